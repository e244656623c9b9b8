import { readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import { readText } from '../../core/policy/values.ts'
import { userOf, viewOf } from '../question.ts'
import { Recorder } from '../recorder.ts'
import type { LiveExplanation, LiveQuestion } from '../types.ts'
import { listAssumptions } from './assumptions.ts'
import { NamedClient } from './client.ts'
import { DryStores } from './dry-stores.ts'
import { summarise } from './summary.ts'

function checkUser({ user }: LiveQuestion): void {
  if (user === undefined || user === null || user === 'identify') return
  const { id } = readObject(user, ['user'])
  if (typeof id !== 'number') readText(id, ['user', 'id'])
}

/** Answers as the gate's next request would be answered. It changes and emits nothing, but the policy's functions do run. */
export async function explainLive(engine: Engine, given: LiveQuestion): Promise<LiveExplanation> {
  checkUser(given)
  const client = new NamedClient(engine.policy, given)
  const { question } = client
  const stores = new DryStores()
  const recorder = new Recorder(question)
  const context = await engine.dryRun(viewOf(question), {
    user: userOf(question),
    trace: recorder.trace,
    laterWriter: stores.write,
    dryRun: { ask: stores.ask, standIn: client.standIn },
  })
  const time = context.now ?? Date.now()
  return {
    summary: summarise(context, time, stores.bansFromSite),
    assumptions: [...client.assumptions, ...listAssumptions(question, context, client.standsInFor)],
    doubts: stores.doubts,
    ...recorder.explanationOf(context),
    delayMs: context.charges.delayMs,
    time,
  }
}
