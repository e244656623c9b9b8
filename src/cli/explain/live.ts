import { FieldError } from '../../base/errors.ts'
import type { Engine } from '../../core/engine.ts'
import { explainLive } from '../../explain/live/explain-live.ts'
import type { LiveExplanation, LiveQuestion } from '../../explain/types.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import type { Policy } from '../../policy/types.ts'
import { callAdmin } from '../admin-api.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { ASK_SERVER, missingFile, NO_SECRETS, withStores } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'

interface Place {
  readonly policy?: string
  readonly store?: string
  readonly admin?: string
}

/** Secrets are read only where there are headers to find a user in. */
function secretsLeftOut({ user, headers = {} }: LiveQuestion): Policy {
  const identifies = user === 'identify' || (user === undefined && Object.keys(headers).length > 0)
  return identifies ? { proxy: undefined } : { ...NO_SECRETS, identify: () => null }
}

async function explainOn(engine: Engine, question: LiveQuestion): Promise<LiveExplanation> {
  const { store, limits, source } = engine.policy
  const all = [...limits.byName.values()]
  if (!store.shared && all.every((limit) => !limit.store.shared)) {
    const problem = 'The counts and bans are in memory, which this command cannot see.'
    throw new UsageError(`${problem} Name a shared store, or ${ASK_SERVER}.`, 'STORE_REQUIRED')
  }
  const missing = [undefined, ...all].map((limit) => missingFile(source, limit)).find(Boolean)
  if (missing) throw missing
  const explanation = await explainLive(engine, question).catch((error) => {
    throw error instanceof FieldError && error.path[0] in question
      ? new UsageError(error.message, error.code)
      : error
  })
  const unseen = [
    ...(store.shared ? [] : ['the manual bans']),
    ...all.filter((limit) => !limit.store.shared).map(({ name }) => `limit ${name}`),
  ]
  const doubts = [...explanation.doubts]
  if (doubts.length > 0 || unseen.length > 0) {
    const what = unseen.length > 0 ? `, such as ${unseen.join(' and ')}` : ''
    doubts.push(`This command cannot see what a server keeps in its memory${what}. For that, ${ASK_SERVER}.`)
  }
  return { ...explanation, doubts }
}

/** Asks the server that `--admin` names, or else reads the policy's store. */
export async function askLive(
  question: LiveQuestion,
  { admin, policy: file, store }: Place,
): Promise<LiveExplanation> {
  if (admin !== undefined)
    return callAdmin<LiveExplanation>(admin, {
      route: 'explain',
      body: question,
      expected: 'explanation of the next request',
      isAnswer: ({ summary, stages }, status) =>
        status === 200 && typeof summary === 'string' && Array.isArray(stages),
    })
  if ((file ?? findPolicyFile()) === undefined)
    throw new UsageError(
      `There is no headgate.yaml here. Name a policy with --policy FILE, or ${ASK_SERVER}.`,
    )
  const { policy } = await policyFromFlags(
    { policy: file, store },
    { replace: secretsLeftOut(question), readsNoPass: question.headers?.cookie === undefined },
  )
  return withStores({ ...policy, onEvent: undefined }, (engine) => explainOn(engine, question))
}
