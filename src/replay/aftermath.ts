import type { Awaitable } from '../base/awaitable.ts'
import { SITE_BAN_FIELD, settledField, TRAP_FIELD } from '../base/log-fields.ts'
import type { CheckExtras, RequestContext } from '../core/context.ts'
import { hasLaterWrites, type LaterWrite, writeNow } from '../core/later-write.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { storedKey } from '../limits/key.ts'
import { type CostField, costFieldsOf } from './cost-fields.ts'
import { momentIn, WaitingWrites } from './later-writes.ts'
import type { Log } from './log.ts'
import { LoggedResponses, REASON_FIELD } from './logged-response.ts'
import { limitsInUse } from './needs.ts'
import type { LogRecord } from './record.ts'
import type { Undecided } from './report/report.ts'
import { ByClient } from './tally/by-client.ts'
import type { Outcome } from './tally/tally.ts'

/** The fields of a log that tell what followed a decision. None for a policy under which nothing does. */
export function aftermathFields(policy: CompiledPolicy, given: readonly CostField[]): string[] {
  const limits = limitsInUse(policy)
  const costs = [...costFieldsOf(limits, given).values()].flat()
  if (costs.length === 0 && !hasLaterWrites(policy)) return []
  return [REASON_FIELD, TRAP_FIELD, SITE_BAN_FIELD, ...limits.map(({ name }) => settledField(name)), ...costs]
}

/** Replays what follows a decision: the response, the settling of its charges, and a ban from the site. */
export class Aftermath {
  readonly #responses: LoggedResponses
  readonly #waiting = new WaitingWrites()
  /** What banned each client from the site last, by its key. The ban itself does not say. */
  readonly #banners = new ByClient<Pick<Outcome, 'limit' | 'rule'>>()

  constructor(log: Log, costFields: ReadonlyMap<string, readonly string[]>) {
    this.#responses = new LoggedResponses(log, costFields)
  }

  /** Catches up with a request's moment, and gives what its check needs. */
  before(record: LogRecord): CheckExtras {
    this.#waiting.catchUp(record)
    return { laterWriter: (write) => this.#write(write, record) }
  }

  /** Completes the outcome of a check. */
  after(context: RequestContext, record: LogRecord, outcome: Outcome): Awaitable<unknown> {
    if (context.allowed) return this.#responses.show(context, record)
    const { reason, rule } = context
    if (reason !== 'banned') return
    if (rule?.banMs) outcome.reason = 'trap'
    else if (!rule) Object.assign(outcome, this.#banners.get(storedKey(outcome.client)))
  }

  undecided(): Undecided[] {
    return this.#responses.undecided()
  }

  #write(write: LaterWrite, record: LogRecord): undefined {
    const { request, limit, rule } = write
    const isBan = request.operation === 'ban'
    if (isBan)
      this.#banners.set(request.claims[0].key, { limit: limit?.name, rule: limit ? undefined : rule?.name })
    const moment = momentIn(record, isBan ? SITE_BAN_FIELD : settledField(limit?.name as string))
    if (moment) this.#waiting.add(write, moment)
    else writeNow(write)
  }
}
