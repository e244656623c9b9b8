import { type Awaitable, andThen } from '../../base/awaitable.ts'
import { isQueue } from '../algorithms/buckets.ts'
import { partOf } from '../claim-parts.ts'
import { reading } from '../decision.ts'
import { type Claim, createClaim, type Store, type StoreAnswer, type StoreRequest } from '../store.ts'
import type { Place, Vacancies } from './vacancies.ts'
import { VacancyTable } from './vacancy-table.ts'

/** One leaky bucket of a request, in whose queue this process holds vacancies. */
interface Offer {
  /** The positions of the claim in the request, and of the meter in the claim. */
  readonly at: number
  readonly index: number
  readonly vacancies: Vacancies
  /** What the store said of the queue just now. */
  seen?: StoreAnswer
  /** The vacancy that the request is to have, in place of one at the end. */
  place?: Place
}

/** One place on its way back to the store. */
interface Refund {
  readonly claim: Claim
  readonly place: Place
  readonly vacancies: Vacancies | undefined
}

const timeOf = ({ now }: StoreRequest): number => now ?? Date.now()

function refundOf({ claim, place }: Refund, now: number | undefined): StoreRequest {
  return { operation: 'refund', claims: [{ ...claim, cost: place.cost, marks: [place.mark] }], now }
}

/**
 * Stands before a store for requests that meet a leaky bucket, so that no place in a queue is wasted.
 *
 * A store knows only where a queue ends, so it can take back only the last place. This process keeps any other
 * that it was refunded. It gives that place to its next request for the key, or back to the store once it has
 * become the last. A place has one holder at a time, which is why spacing holds among any number of servers.
 */
export class Queues {
  readonly #store: Store
  readonly #table = new VacancyTable()
  /** The places behind a charge's marks, where the marks alone do not tell. */
  readonly #placesOf = new WeakMap<readonly number[], (Place | undefined)[]>()

  constructor(store: Store) {
    this.#store = store
  }

  /** While this is true, a `take` may go straight to a memory store. */
  get isEmpty(): boolean {
    return this.#table.isEmpty
  }

  /** As `Store.decide`, for one request. It is synchronous where the store is. */
  decide(request: StoreRequest): Awaitable<StoreAnswer[]> {
    const { operation } = request
    if (operation === 'refund') return this.#refund(request)
    if (operation !== 'take' && operation !== 'try' && operation !== 'peek')
      return this.#store.decide([request])
    const offers = this.isEmpty ? undefined : this.#offersFor(request)
    if (offers?.length) return this.#decideWith(offers, request)
    const answers = this.#store.decide([request])
    if (!this.#hasOwnClock(request)) return answers
    return andThen(answers, (all) => {
      this.#notePlaces(request, all[0], [])
      return all
    })
  }

  #hasOwnClock({ now }: StoreRequest): boolean {
    return this.#store.shared && now === undefined
  }

  #offersFor(request: StoreRequest): Offer[] {
    const offers: Offer[] = []
    request.claims.forEach(({ meters, key, terms }, at) => {
      // A deferred claim takes no place, and a reservation's marks must all be the store's own.
      if (terms?.deferred || terms?.note?.kind === 'reservation') return
      meters.forEach((meter, index) => {
        const vacancies = isQueue(meter) && this.#table.find(meter, key, timeOf(request))
        if (vacancies) offers.push({ at, index, vacancies })
      })
    })
    return offers
  }

  /** Looks at each queue first, since it may have been reset. Bans and other limits are still the store's to decide. */
  #decideWith(offers: Offer[], request: StoreRequest): Awaitable<StoreAnswer[]> {
    const looks = offers.map(({ at, index }): StoreRequest => {
      const { budget, key, meters } = request.claims[at]
      const claims = [createClaim(budget, key, 0, [meters[index]])]
      return { operation: 'peek', claims, now: request.now, dryRun: request.dryRun }
    })
    return andThen(this.#store.decide(looks), (seen) => {
      for (const [at, offer] of offers.entries()) this.#choosePlace(offer, seen[at], request)
      const claims = request.claims.map((claim, at) => {
        const isPlaced = (index: number): boolean =>
          offers.some((offer) => offer.place && offer.at === at && offer.index === index)
        return { ...claim, meters: claim.meters.filter((_, index) => !isPlaced(index)) }
      })
      return andThen(this.#store.decide([{ ...request, claims }]), ([answer]) => [
        this.#complete(answer, offers, request),
      ])
    })
  }

  #choosePlace(offer: Offer, seen: StoreAnswer, request: StoreRequest): void {
    const { vacancies } = offer
    if (seen.degraded !== vacancies.degraded) return
    const { cost } = request.claims[offer.at]
    const now = timeOf(request)
    offer.seen = seen
    vacancies.trim(now, seen.claims[0].readings[0].resetMs)
    offer.place = cost > 0 ? vacancies.find(cost, now) : undefined
    if (!offer.place || request.operation === 'peek') return
    vacancies.remove(offer.place)
    vacancies.expect(offer.place)
  }

  /** Puts the readings and marks of the places that came from vacancies among the store's own. */
  #complete(answer: StoreAnswer, offers: readonly Offer[], request: StoreRequest): StoreAnswer {
    const now = timeOf(request)
    const claims = answer.claims.map((each) => ({
      ...each,
      readings: [...each.readings],
      marks: [...each.marks],
    }))
    for (const { at, index, vacancies, seen, place } of offers) {
      if (!seen) continue
      const { readings, marks } = claims[at]
      if (place) {
        const { limit, remaining, resetMs } = seen.claims[0].readings[0]
        const delayMs = Math.max(0, vacancies.turnOf(place) - now)
        readings.splice(index, 0, { ...reading(limit, remaining, resetMs, 0), delayMs })
        if (request.operation !== 'peek') {
          vacancies.pending--
          // A place in one queue means nothing in the other, so after a change between them its mark matches none.
          if (answer.ok) marks.splice(index, 0, answer.degraded === seen.degraded ? place.mark : 0)
          else vacancies.add(place)
        }
      }
      // A dry run leaves in the list the place that it would take.
      const open = vacancies.countOpen(now) - (place && answer.ok && request.dryRun ? 1 : 0)
      readings[index] = { ...readings[index], remaining: readings[index].remaining + open }
    }
    const completed = { ...answer, claims }
    this.#notePlaces(request, completed, offers)
    return completed
  }

  #notePlaces(request: StoreRequest, answer: StoreAnswer, offers: readonly Offer[]): void {
    answer.claims.forEach(({ marks, readings }, at) => {
      const { cost, meters } = request.claims[at]
      if (marks.length === 0 || !meters.some(isQueue)) return
      const places = marks.map((mark, index): Place => {
        const reused = offers.find((offer) => offer.at === at && offer.index === index)?.place
        if (reused) return { ...reused, mark }
        const skewMs = this.#hasOwnClock(request) ? mark - readings[index].resetMs - Date.now() : 0
        return { mark, cost, skewMs }
      })
      this.#placesOf.set(marks, places)
    })
  }

  /** Each place goes in a request of its own, since an answer says only whether anything changed. */
  #refund(request: StoreRequest): Awaitable<StoreAnswer[]> {
    const refunds = request.claims.flatMap((claim) => this.#refundsOf(claim, timeOf(request)))
    if (refunds.length === 0) return this.#store.decide([request])
    const others = request.claims.flatMap((claim) => {
      const rest = partOf(claim, (meter) => !isQueue(meter))
      return rest.meters.length > 0 ? [rest] : []
    })
    const requests = refunds.map((refund) => refundOf(refund, request.now))
    if (others.length > 0) requests.push({ ...request, claims: others })
    return andThen(this.#store.decide(requests), (answers) => {
      const reusable = refunds.filter((refund, at) => this.#settle(refund, answers[at], request))
      const ok = reusable.length > 0 || answers.some((answer) => answer.ok)
      const degraded = answers.some((answer) => answer.degraded)
      return andThen(this.#refundTails(refunds, request), () => [{ ok, claims: [], degraded }])
    })
  }

  #refundsOf(claim: Claim, now: number): Refund[] {
    const { key, cost, meters, marks = [], degraded } = claim
    return marks.flatMap((mark, index) => {
      const meter = meters[index]
      if (!isQueue(meter)) return []
      const place = this.#placesOf.get(marks)?.[index] ?? { mark, cost, skewMs: 0 }
      const vacancies = this.#table.reserve(meter, key, degraded, now)
      vacancies?.expect(place)
      return [{ claim: { ...claim, meters: [meter] }, place, vacancies }]
    })
  }

  /** Keeps a place that the store has turned down. True when another request can have it. */
  #settle({ place, vacancies }: Refund, answer: StoreAnswer, request: StoreRequest): boolean {
    if (!vacancies) return false
    vacancies.pending--
    if (answer.ok) vacancies.noteRefund(place)
    // A store that gave no answer may have taken the place back, or may yet.
    if (answer.ok || answer.degraded !== vacancies.degraded) return false
    vacancies.add(place)
    return vacancies.turnOf(place) >= timeOf(request)
  }

  /** Gives back the vacancies that those refunds have left at the end of their queues. */
  #refundTails(settled: readonly Refund[], request: StoreRequest): Awaitable<void> {
    const refunds = settled.flatMap(({ claim, vacancies }) =>
      (vacancies?.takeTail() ?? []).map((place) => ({ claim, place, vacancies })),
    )
    if (refunds.length === 0) return
    for (const { place, vacancies } of refunds) vacancies?.expect(place)
    return andThen(this.#store.decide(refunds.map((refund) => refundOf(refund, request.now))), (answers) => {
      for (let at = refunds.length - 1; at >= 0; at--) {
        const { place, vacancies } = refunds[at]
        if (!vacancies) continue
        vacancies.pending--
        if (answers[at].ok) continue
        vacancies.forgetTail()
        if (answers[at].degraded === vacancies.degraded) vacancies.add(place)
      }
    })
  }
}

const queuesByStore = /* @__PURE__ */ new WeakMap<Store, Queues>()

/** All the limiters and gates that use a store share its vacancies. */
export function queuesOf(store: Store): Queues {
  const queues = queuesByStore.get(store) ?? new Queues(store)
  if (!queuesByStore.has(store)) queuesByStore.set(store, queues)
  return queues
}
