import type { Claim, ClaimAnswer, Operation, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import type { Deadline, Decide, Outcome } from './backend.ts'
import { Countdown } from './deadline.ts'
import { asError } from './errors.ts'
import { causeOf, Interrupted } from './interrupted.ts'
import { isDecision } from './operations.ts'

/** A refund is worth doing after the caller has stopped waiting, so it has a deadline of its own. */
const REFUND_TIMEOUT_MS = 1000

/** The claims of a request that can be decided atomically, with the latest answer for them. */
interface Part {
  claims: Claim[]
  answer: StoreAnswer
}

/** Sends the requests that are asked for in one stretch of synchronous code as one batch. */
function gathering(decide: Decide, deadline: Deadline): (request: StoreRequest) => Promise<Outcome> {
  let batch: { requests: StoreRequest[]; outcomes: Promise<Outcome[]> } | undefined
  return async (request) => {
    if (!batch) {
      const requests: StoreRequest[] = []
      const outcomes = Promise.resolve().then(() => {
        batch = undefined
        return decide(requests, deadline)
      })
      batch = { requests, outcomes }
    }
    const at = batch.requests.push(request) - 1
    return (await batch.outcomes)[at]
  }
}

/** The back end knows only the parts of a request, so a part that fails, alone or with its batch, is handed over here. */
async function followUp(part: StoreRequest, pending: Promise<Outcome>, deadline: Deadline): Promise<void> {
  const outcome = await pending.catch(asError)
  if (outcome instanceof Error) deadline.unsettled?.([part], outcome)
}

/** A split decision that fails has charged nothing, but for the parts that are followed up by themselves. */
function ofWhole(request: StoreRequest, outcome: Outcome): Outcome {
  if (!(outcome instanceof Error) || !isDecision(request.operation)) return outcome
  return new Interrupted(causeOf(outcome), [request])
}

function merged({ claims }: StoreRequest, parts: Part[], ok: boolean): StoreAnswer {
  const answers = new Map<Claim, ClaimAnswer>()
  for (const part of parts)
    for (const [at, claim] of part.claims.entries()) answers.set(claim, part.answer.claims[at])
  const { decidedAt } = (parts.find(({ answer }) => !answer.ok) ?? parts[0]).answer
  return { ok, claims: claims.map((claim) => answers.get(claim) as ClaimAnswer), degraded: false, decidedAt }
}

/** `trials` are the dry runs of the parts in `again`. Should a store have ignored one, the whole is a plain peek. */
function mergedDryRun(request: StoreRequest, parts: Part[], again: Part[], trials: Outcome[]): Outcome {
  const fault = trials.find((outcome) => outcome instanceof Error)
  if (fault) return fault
  const answers = trials as StoreAnswer[]
  const dryRun = answers.every((answer) => answer.dryRun)
  if (dryRun) for (const [at, part] of again.entries()) part.answer = answers[at]
  const ok = parts.every(({ answer }) => answer.ok)
  return { ...merged(request, parts, ok), dryRun }
}

/** Whether a request lost a race for a limit that bans, which leaves it refused with no ban started. */
function owesBan({ operation, claims }: StoreRequest, outcome: Outcome): boolean {
  if (operation !== 'take' || outcome instanceof Error || outcome.ok) return false
  if (outcome.claims.some(({ bannedMs }) => bannedMs > 0)) return false
  return claims.some(
    ({ budget }, at) =>
      budget.banSteps.length > 0 && outcome.claims[at].readings.some(({ reason }) => reason === 'limit'),
  )
}

/**
 * Extends a store that is atomic within a group of keys to requests that span groups. It looks at every part
 * first, so that a refusal usually charges nothing, then charges them all, and refunds when it lost a race
 * for one. Meanwhile others may be refused too much; nobody passes too much.
 */
export function acrossKeys(groupOf: (key: string) => unknown, decide: Decide): Decide {
  function split({ claims }: StoreRequest): Claim[][] {
    const groups = new Map<unknown, Claim[]>()
    for (const claim of claims) {
      const group = groupOf(claim.key)
      groups.set(group, [...(groups.get(group) ?? []), claim])
    }
    return [...groups.values()]
  }

  async function refundParts({ now }: StoreRequest, charged: Part[], batch: Deadline): Promise<void> {
    if (charged.length === 0) return
    const refunds = charged.map(({ claims, answer }): StoreRequest => {
      const marked = claims.map((claim, at) => ({ ...claim, marks: answer.claims[at].marks }))
      return { operation: 'refund', claims: marked, now }
    })
    const deadline = new Countdown(REFUND_TIMEOUT_MS, () => {})
    // A failure does not change this request's answer.
    const pending = decide(refunds, deadline)
    await Promise.all(
      refunds.map((refund, at) =>
        followUp(
          refund,
          pending.then((all) => all[at]),
          batch,
        ),
      ),
    )
    deadline.stop()
  }

  async function decideSplit(
    request: StoreRequest,
    groups: Claim[][],
    ask: ReturnType<typeof gathering>,
    deadline: Deadline,
  ): Promise<Outcome> {
    function askPart(operation: Operation, claims: Claim[], dryRun?: true): Promise<Outcome> {
      const part = { ...request, operation, claims, dryRun }
      const outcome = ask(part)
      followUp(part, outcome, deadline)
      return outcome
    }
    const deciding = isDecision(request.operation)
    const firsts = await Promise.all(
      groups.map((claims) => askPart(deciding ? 'peek' : request.operation, claims)),
    )
    const fault = firsts.find((outcome) => outcome instanceof Error)
    if (fault) return fault
    const parts = groups.map((claims, at) => ({ claims, answer: firsts[at] as StoreAnswer }))
    if (!deciding) return { ok: parts.some(({ answer }) => answer.ok), claims: [], degraded: false }

    const fits = parts.every(({ answer }) => answer.ok)
    const banned = parts.some(({ answer }) => answer.claims.some(({ bannedMs }) => bannedMs > 0))
    const isPlainPeek = request.operation === 'peek' && !request.dryRun
    if (isPlainPeek || (!fits && request.operation === 'try')) return merged(request, parts, fits)
    // What was refused is asked again only so that its ban starts.
    const mayBan = ({ claims, answer }: Part): boolean =>
      !answer.ok && claims.some(({ budget }) => budget.banSteps.length > 0)
    const again = fits ? parts : banned ? [] : parts.filter(mayBan)
    if (request.dryRun) {
      const trials = await Promise.all(again.map(({ claims }) => askPart('peek', claims, true)))
      return mergedDryRun(request, parts, again, trials)
    }
    const seconds = await Promise.allSettled(
      again.map(({ claims }) => askPart(fits ? 'try' : 'take', claims)),
    )
    const outcomes = seconds.map((each) =>
      each.status === 'fulfilled' ? each.value : (each.reason as Error),
    )
    const ok = fits && outcomes.every((outcome) => !(outcome instanceof Error) && outcome.ok)
    const charged: Part[] = []
    outcomes.forEach((answer, at) => {
      if (answer instanceof Error) return
      if (answer.ok && !ok) charged.push({ claims: again[at].claims, answer })
      else again[at].answer = answer
    })
    await refundParts(request, charged, deadline)
    for (const each of seconds) if (each.status === 'rejected') throw each.reason
    return outcomes.find((outcome) => outcome instanceof Error) ?? merged(request, parts, ok)
  }

  async function decideMixed(
    requests: readonly StoreRequest[],
    groups: Claim[][][],
    deadline: Deadline,
  ): Promise<Outcome[]> {
    const ask = gathering(decide, deadline)
    const decideOne = (request: StoreRequest, at: number): Promise<Outcome> =>
      groups[at].length > 1 ? decideSplit(request, groups[at], ask, deadline) : ask(request)
    const ends = await Promise.allSettled(requests.map(decideOne))
    const outcomes = ends.map((end, at) => {
      const outcome = end.status === 'fulfilled' ? end.value : asError(end.reason)
      return groups[at].length > 1 ? ofWhole(requests[at], outcome) : outcome
    })
    const failure = ends.find((end) => end.status === 'rejected')
    if (failure) throw new Interrupted(causeOf(asError(failure.reason)), requests, outcomes)
    // Only now has the batch refunded all that it will, so that a client is not banned for charges that did not last.
    return Promise.all(
      outcomes.map(async (outcome, at) => {
        if (!owesBan(requests[at], outcome)) return outcome
        const second = await decideOne(requests[at], at).catch(() => outcome)
        return second instanceof Error ? outcome : second
      }),
    )
  }

  return (requests, deadline) => {
    const groups = requests.map((request) => (request.claims.length > 1 ? split(request) : []))
    if (groups.every(({ length }) => length <= 1)) return decide(requests, deadline)
    return decideMixed(requests, groups, deadline)
  }
}
