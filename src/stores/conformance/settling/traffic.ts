import { type BudgetOptions, type MeteredBudget, readBudget } from '../../../limits/budget.ts'
import { MemoryStore } from '../../../limits/memory/store.ts'
import { settlementOf } from '../../../limits/settling/requests.ts'
import {
  type Claim,
  createClaim,
  type Note,
  type Operation,
  type StoreAnswer,
  type Terms,
} from '../../../limits/store.ts'
import { type Check, MINUTE, START } from '../check.ts'
import { Draws } from '../draws.ts'
import { compareBatch, type Twins } from '../traffic.ts'

export interface SettlingTraffic {
  /** A decision makes a claim on the first of these, and on some of the others. */
  budgets: readonly BudgetOptions[]
  costs?: readonly number[]
  /** How far the clock may move before a request. Work may be dated back by a few such steps. */
  stepsMs?: readonly number[]
  /** In place of moving by `stepsMs`, each request falls anywhere in this span, so the clock often steps back. */
  scatterMs?: number
  /** Sizes that a request may give to every limit of the first budget. */
  sizes?: readonly number[]
  /** Days on which a request may start the month. */
  anchors?: readonly number[]
  /** The longest that a note is kept. */
  noteLifeMs?: number
  /** Gives the claims of one request different keys. */
  acrossKeys?: boolean
}

const ROUNDS = 40
const KEYS = ['ann', 'ann', 'bob']
const COSTS = [0, 1, 1, 1, 2, 3, 5, 30]
const STEPS_MS = [0, 0, 0, 1, 333, 2500, 7001, 20_000]
/** Few, so that a token is often found again; and unlike in every byte, or in the last alone. */
const TOKENS = [0, 1, 2 ** 52 - 1, 2 ** 52 - 2, 0x3_1415_9265_3589]
const DEFERRED: Terms = { deferred: true }

const MOVES = [
  ...['take', 'take', 'take', 'reserve', 'reserve', 'reserve', 'defer', 'again', 'again', 'peek', 'refund'],
  ...['settle', 'settle', 'redeem', 'redeem', 'redeem', 'charge', 'distinct', 'distinct', 'once', 'history'],
] as const

/** Draws requests from a seed, and remembers the charges and reservations that can still be settled. */
class Generator extends Draws {
  readonly #traffic: SettlingTraffic
  readonly #budgets: readonly MeteredBudget[]
  readonly #charges: Twins[] = []
  readonly #reservations: Claim[] = []
  #now = START
  #edge = 0
  #lastDecision: Claim[] = []

  constructor(traffic: SettlingTraffic, name: string, seed: number) {
    super(seed)
    this.#traffic = traffic
    this.#budgets = traffic.budgets.map((options, index) => readBudget(options, [], `${name}-${index}`))
  }

  next(): Twins {
    const move = this.below(40) === 0 ? 'reset' : this.pick(MOVES)
    if (move === 'again' && this.#lastDecision.length > 0) return this.#again()
    this.#moveClock()
    if ((move === 'settle' || move === 'refund') && this.#charges.length > 0) return this.#amend(move)
    const claim = this.#claim(0, this.pick(KEYS))
    const settle = (charged: Claim, terms: Terms): Twins =>
      this.#both('settle', [settlementOf(charged, terms)])
    switch (move) {
      case 'redeem': {
        const reserved = this.#reservations.at(-1 - this.below(4)) ?? claim
        return settle(reserved, { ...this.#work(), note: reserved.terms?.note ?? this.#note('reservation') })
      }
      case 'charge':
        return settle(claim, this.#work())
      case 'distinct':
        return settle(claim, { actual: claim.cost, note: this.#note('distinct') })
      case 'once':
        return settle({ ...claim, meters: [] }, { note: { ...this.#note('once'), owner: this.pick(TOKENS) } })
      case 'reset':
        return this.#both('reset', [
          { ...claim, terms: { note: this.#note(this.pick(['distinct', 'once'])) } },
        ])
      case 'history':
        return this.historyOf(claim.key) ?? settle(claim, this.#work())
      case 'reserve':
        this.#reservations.push({ ...claim, terms: { note: this.#note('reservation') } })
        return this.#both('take', this.#reservations.slice(-1))
      default:
        this.#lastDecision = [
          move === 'defer' ? { ...claim, terms: DEFERRED } : claim,
          ...this.#others(claim),
        ]
        return this.#both(move === 'peek' ? move : this.pick(['take', 'take', 'try']), this.#lastDecision)
    }
  }

  historyOf(key: string): Twins | undefined {
    const [budget] = this.#budgets
    return budget.historyMeter && this.#both('history', [createClaim(budget, key, 0, [budget.historyMeter])])
  }

  learn({ reference: request }: Twins, expected: StoreAnswer, actual: StoreAnswer): void {
    const [first] = expected.claims
    const waits = first?.readings.flatMap(({ resetMs, retryAfterMs }) => [resetMs, retryAfterMs]) ?? []
    const longestMs = 20 * Math.max(...(this.#traffic.stepsMs ?? STEPS_MS))
    const near = waits.filter((ms) => ms > 0 && ms < longestMs)
    if (near.length > 0) this.#edge = (request.now as number) + this.pick(near)
    if (request.operation === 'settle' || !first?.marks.length || request.claims[0].terms) return
    const charged = ({ claims }: StoreAnswer): Twins['tested'] => ({
      ...request,
      claims: request.claims.map((claim, index) => ({ ...claim, marks: claims[index].marks })),
    })
    this.#charges.push({ reference: charged(expected), tested: charged(actual) })
  }

  #both(operation: Operation, claims: Claim[]): Twins {
    const request = { operation, claims, now: this.#now }
    return { reference: request, tested: request }
  }

  /** The last decision at the same instant, changed in its terms or not at all, for stores that group alike requests. */
  #again(): Twins {
    const [first, ...rest] = this.#lastDecision
    return this.#both('take', [{ ...first, terms: this.pick([undefined, DEFERRED]) }, ...rest])
  }

  #amend(operation: 'settle' | 'refund'): Twins {
    const [{ reference, tested }] = this.#charges.splice(-1 - this.below(4), 1)
    const terms = this.#work()
    const amended = ({ claims }: Twins['tested']): Twins['tested'] => ({
      operation,
      claims: operation === 'settle' ? [settlementOf(claims[0], terms)] : claims,
      now: this.#now,
    })
    return { reference: amended(reference), tested: amended(tested) }
  }

  #moveClock(): void {
    const { scatterMs, stepsMs = STEPS_MS } = this.#traffic
    if (scatterMs) this.#now = START + this.below(scatterMs)
    // Faults hide at the edges: the very millisecond at which a window ends, and the one before it.
    else if (this.#edge > this.#now && this.below(12) === 0) this.#now = this.#edge - this.below(2)
    else this.#now += this.pick(stepsMs)
  }

  #claim(index: number, key: string): Claim {
    const { costs = COSTS, sizes, anchors } = this.#traffic
    const budget = this.#budgets[index]
    const size = sizes && this.pick(sizes)
    const limits = size === undefined ? undefined : budget.meters.map(() => size)
    const meters =
      index > 0 ? budget.meters : budget.metersFor(limits, undefined, anchors && this.pick(anchors))
    return createClaim(budget, key, this.pick(costs), meters)
  }

  #others({ key }: Claim): Claim[] {
    return this.#budgets.slice(1).flatMap((_, index) => {
      const claim = this.#claim(index + 1, this.#traffic.acrossKeys ? this.pick(KEYS) : key)
      return this.pick([[], [claim], [claim], [{ ...claim, terms: DEFERRED }]])
    })
  }

  /** A true cost, for work that was done now, a while ago, or by a clock that is ahead. */
  #work(): Terms {
    const { costs = COSTS, stepsMs = STEPS_MS } = this.#traffic
    const agoMs = this.pick([-1, 1, 3, 9]) * this.pick(stepsMs)
    return { actual: this.pick(costs), at: this.below(2) === 0 ? this.#now - agoMs : undefined }
  }

  #note(kind: Note['kind']): Note {
    const { noteLifeMs = MINUTE } = this.#traffic
    const space = `${kind}:${this.#budgets[0].name}`
    return { kind, space, token: this.pick(TOKENS), lifeMs: noteLifeMs / this.pick([1, 4]), max: 2 }
  }
}

/** Like `sameAsMemory`, for settling, deferred claims, notes and history. */
export function settlesAsMemory(traffic: SettlingTraffic, seed: number): Check {
  return async (store, name) => {
    const reference = new MemoryStore()
    const generator = new Generator(traffic, name, seed)
    for (let round = 1; round <= ROUNDS; round++) {
      const size = traffic.acrossKeys ? 1 : 1 + generator.below(6)
      const batch = Array.from({ length: size }, () => generator.next())
      await compareBatch(store, reference, batch, `Seed ${seed}, batch ${round}`, generator)
    }
    const histories = [...new Set(KEYS)].flatMap((key) => generator.historyOf(key) ?? [])
    if (histories.length > 0) await compareBatch(store, reference, histories, `Seed ${seed}, end`, generator)
  }
}
