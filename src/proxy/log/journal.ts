import { type Awaitable, andThen } from '../../base/awaitable.ts'
import {
  costField,
  ESTIMATE_STANDS,
  NO_BAN,
  SITE_BAN_FIELD,
  settledField,
  TRAP_FIELD,
} from '../../base/log-fields.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { type LaterWrite, type LaterWriter, writeNow } from '../../core/later-write.ts'
import type { StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { type PLACES, SharedMoment } from './shared-order.ts'
import { newStamp, type Stamp, withStamp } from './stamp.ts'

function placeOf({ operation, claims: [{ cost, terms }] }: StoreRequest): keyof typeof PLACES {
  if (operation === 'ban') return 'ban'
  return (terms?.actual as number) < cost ? 'refund' : 'charge'
}

/** What one check does to the counts and bans after its decision, and when, for the access log. */
export class Journal {
  readonly #holdsCounts: boolean
  readonly #hasOwnClock: boolean
  readonly #moments = new Map<string, Readonly<Stamp>>()
  readonly #writes: Promise<unknown>[] = []
  #costs: readonly Charge[] = []
  #trap = ''

  constructor(holdsCounts: boolean, hasOwnClock: boolean) {
    this.#hasOwnClock = hasOwnClock
    this.#holdsCounts = holdsCounts
  }

  get hasBanned(): boolean {
    return this.#moments.has(SITE_BAN_FIELD)
  }

  readonly write: LaterWriter = (write) => {
    const { limit, request } = write
    const field = request.operation === 'ban' ? SITE_BAN_FIELD : settledField(limit?.name as string)
    const stamp = newStamp()
    const answered = andThen(this.#ask(write, stamp), (answer) => {
      const { decidedAt } = answer
      const moment =
        decidedAt === undefined ? stamp : new SharedMoment(decidedAt, stamp.seq, placeOf(request))
      this.#moments.set(field, moment)
      return answer
    })
    if (answered instanceof Promise) this.#writes.push(answered.catch(() => {}))
    return answered
  }

  decided({ allowed, state, rule, reason }: RequestContext): void {
    if (allowed) this.#costs = state.charges.filter(({ limit }) => limit.costSource && limit.followsResponse)
    else if (rule?.banMs && (reason === 'trap' || reason === 'banned'))
      this.#trap = ` ${TRAP_FIELD}=${reason === 'trap' ? NO_BAN : 'ban'}`
  }

  /** Resolves once the fields are final. `observed` is that of a response which the check follows. */
  whenDone(observed: Promise<void> | undefined): Awaitable<unknown> {
    if (observed) return observed.then(() => Promise.all(this.#writes))
    return this.#writes.length > 0 ? Promise.all(this.#writes) : undefined
  }

  fields(): string {
    let text = this.#trap
    for (const { limit, settled } of this.#costs)
      text += ` ${costField(limit.name)}=${settled?.cost ?? ESTIMATE_STANDS}`
    for (const [field, { at, seq }] of this.#moments) text += ` ${field}=${at}/${seq}`
    return text
  }

  /** Makes the stamp's time the very one that the counts see, unless a shared store keeps to its server's clock. */
  #ask(write: LaterWrite, stamp: Stamp): Awaitable<StoreAnswer> {
    const { store, request } = write
    if (!this.#holdsCounts) return withStamp(stamp, () => writeNow(write))
    return writeNow(
      store.shared || this.#hasOwnClock ? write : { store, request: { ...request, now: stamp.at } },
    )
  }
}
