import { readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { readText } from '../../core/policy/values.ts'
import { refreshControls } from '../../features/controls/changes.ts'
import { controlsHealth } from '../../features/fleet/health.ts'
import { askingOf } from '../message.ts'
import { userOf } from '../question.ts'
import { Recorder } from '../recorder.ts'
import type { LiveExplanation, LiveQuestion, Question } from '../types.ts'
import { listAssumptions } from './assumptions.ts'
import { NamedClient } from './client.ts'
import { DryStores } from './dry-stores.ts'
import { summarise } from './summary.ts'

function checkUser({ user }: Question): void {
  if (user === undefined || user === null || user === 'identify') return
  const { id } = readObject(user, ['user'])
  if (typeof id !== 'number') readText(id, ['user', 'id'])
}

/** Reads the controls as the next request would, without joining the fleet. Gives the doubts about them. */
async function catchUp(engine: Engine): Promise<string[]> {
  const { fleet } = engine.policy
  if (!fleet) return []
  const reading = fleet.member?.hasArrived ? fleet.member.attend(undefined) : refreshControls(engine)
  const isRead = await Promise.resolve(reading).then(
    () => true,
    () => false,
  )
  const { failure, isComplete } = await controlsHealth(engine)
  if (isRead && !failure && isComplete) return []
  return [
    'The overrides, range bans and maintenance switch could not all be read, so only those already known apply.',
  ]
}

/** Shedding turns on the very moment at which a request arrives, and on the process that gets it. */
function overloadDoubts({ policy, state, reason }: RequestContext): string[] {
  if (reason === 'overloaded')
    return ['Only some requests of this priority are being shed, so the next may pass.']
  const isEnforced = policy.overload?.isShadow === false && state.rank !== undefined
  return isEnforced ? ['A process that is overloaded at that moment may shed it.'] : []
}

/** Answers as the gate's next request would be answered. It changes and emits nothing, but the policy's functions do run. */
export async function explainLive(engine: Engine, given: LiveQuestion): Promise<LiveExplanation> {
  const client = new NamedClient(engine.policy, given)
  const { question } = client
  checkUser(question)
  const stale = await catchUp(engine)
  const stores = new DryStores()
  const recorder = new Recorder(question)
  const { view, route, input, newState } = askingOf(engine, question)
  const extras = {
    input,
    user: userOf(question),
    verification: question.bot,
    trace: recorder.trace,
    laterWriter: stores.write,
    dryRun: { ask: stores.ask, standIn: client.standIn },
  }
  const context = await engine.dryRun(view, extras, route, newState())
  const time = context.now ?? Date.now()
  return {
    summary: summarise(context, time, stores.bansFromSite),
    assumptions: [...client.assumptions, ...listAssumptions(question, context)],
    doubts: [...stale, ...stores.doubts, ...overloadDoubts(context)],
    ...recorder.explanationOf(context),
    delayMs: context.charges.delayMs,
    time,
  }
}
