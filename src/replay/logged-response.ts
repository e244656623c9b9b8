import { type Awaitable, andThen } from '../base/awaitable.ts'
import type { Charge } from '../core/charges.ts'
import type { RequestContext } from '../core/context.ts'
import type { VerdictReason } from '../core/events.ts'
import { CLIENT_LEFT_STATUS, LEFT } from '../core/lifecycle/watch.ts'
import { bareHead } from '../core/observer.ts'
import type { NamedLimit } from '../core/types.ts'
import { costInText } from '../features/outcome/cost.ts'
import { settleRequest } from '../features/outcome/settle.ts'
import { counted } from '../page/words.ts'
import type { Log } from './log.ts'
import { fieldOf, isFromProxy, type LogRecord } from './record.ts'
import type { Undecided } from './report/report.ts'

export const REASON_FIELD = 'reason'

/** The app answered these, or `require` did, which replay leaves out but whose answer a limit sees too. */
const ANSWERED: readonly string[] = [
  'ok',
  'skipped',
  'sign-in',
  'guests-only',
  'forbidden',
] satisfies VerdictReason[]
/** What a firewall or another limiter answers in the app's place. */
const USUAL_REFUSALS = [403, 429]

type Gap = 'refused' | 'no-status' | 'maybe-refused' | 'no-cost'

function describe(gap: Gap, { count, costSource }: NamedLimit, requests: string): Omit<Undecided, 'part'> {
  const instead =
    costSource || !count ? 'the estimate stands' : count.hold ? 'each is counted' : 'none is counted'
  if (gap === 'refused') return { needs: `the app's answer to ${requests} that the proxy refused`, instead }
  if (gap === 'no-status') return { needs: `the status of ${requests}`, instead }
  if (gap === 'no-cost') return { needs: `a valid cost for ${requests}`, instead }
  return { needs: `the sender of the 403 or 429 on ${requests}`, instead: 'it is taken to be the app' }
}

/** Shows each check that passes what the log has of its response, and keeps count of what the log could not tell. */
export class LoggedResponses {
  readonly #log: Log
  readonly #costFields: ReadonlyMap<string, readonly string[]>
  readonly #gaps = new Map<NamedLimit, Map<Gap, number>>()

  /** `costFields` has only the limits for which the log shows a cost. */
  constructor(log: Log, costFields: ReadonlyMap<string, readonly string[]>) {
    this.#log = log
    this.#costFields = costFields
  }

  show(context: RequestContext, record: LogRecord): Awaitable<unknown> {
    const { observer } = context.charges
    const gap = this.#gapIn(record)
    const status = gap === 'refused' || record.status === CLIENT_LEFT_STATUS ? undefined : record.status
    // The status comes first, since a request that does not count has no cost.
    if (status !== undefined) observer?.head(bareHead(status))
    const { charges } = context.state
    if (gap !== 'refused') for (const charge of charges) this.#settle(context, charge, record)
    const ended = observer?.end(status === undefined ? LEFT : { status, aborted: false })
    return andThen(ended, () => {
      for (const charge of charges) this.#noteGaps(charge, record, gap)
    })
  }

  undecided(): Undecided[] {
    return [...this.#gaps].flatMap(([limit, gaps]) =>
      Array.from(gaps, ([gap, requests]) => ({
        part: `limit ${limit.name}`,
        ...describe(gap, limit, counted(requests, 'request')),
      })),
    )
  }

  #gapIn(record: LogRecord): Gap | undefined {
    if (isFromProxy(record))
      return ANSWERED.includes(fieldOf(record, REASON_FIELD) ?? 'ok') ? undefined : 'refused'
    if (record.status !== undefined)
      return USUAL_REFUSALS.includes(record.status) ? 'maybe-refused' : undefined
    // Where no file has a status, the policy's needs say so. In a file that has, this is a client that left.
    const { filesWithStatus } = this.#log
    return filesWithStatus.size > 0 && !filesWithStatus.has(record.file) ? 'no-status' : undefined
  }

  #costOf(charge: Charge, record: LogRecord): ReturnType<typeof costInText> | undefined {
    const fields = this.#costFields.get(charge.limit.name)
    return fields && costInText(fields.map((key) => fieldOf(record, key)).find(Boolean), charge)
  }

  #settle(context: RequestContext, charge: Charge, record: LogRecord): void {
    const cost = this.#costOf(charge, record)
    if (cost === undefined || cost === 'missing') return
    settleRequest(context, cost === 'invalid' ? charge.claim.cost : cost, charge.limit.name)
  }

  #noteGaps(charge: Charge, record: LogRecord, gap: Gap | undefined): void {
    const { limit, settled } = charge
    const cost = this.#costOf(charge, record)
    if (!charge.decision.allowed || !(limit.followsResponse || cost !== undefined)) return
    // The proxy found no cost either, so the replay lacks nothing.
    const lacksCost = cost === 'invalid' ? !isFromProxy(record) : cost === 'missing' && !settled
    const needsStatus = limit.count || (limit.followsResponse && typeof cost !== 'number')
    // A 403 that the limit does not count could hardly have hidden an answer that it does.
    const isIdle = gap === 'maybe-refused' && record.status === 403 && !(limit.count && settled?.cost)
    const found = gap === 'refused' || (gap && needsStatus && !isIdle) ? gap : lacksCost && 'no-cost'
    if (!found) return
    const gaps = this.#gaps.get(limit) ?? new Map<Gap, number>()
    this.#gaps.set(limit, gaps.set(found, (gaps.get(found) ?? 0) + 1))
  }
}
