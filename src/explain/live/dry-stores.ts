import { HeadgateError } from '../../base/errors.ts'
import type { LaterWriter } from '../../core/later-write.ts'
import { isQueue } from '../../limits/algorithms/buckets.ts'
import { queuesOf } from '../../limits/queues/queues.ts'
import type { Claim, Store, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { estimateTake } from './estimate.ts'

/** The budget of a shadow limit or of prefetches has the limit's name, a tilde and a suffix. */
const nameOf = ({ budget }: Claim): string => `limit ${budget.name.split('~')[0]}`

const WITHOUT_STORE = {
  local: "this server's own counts decide",
  allow: 'requests pass uncounted',
  deny: 'requests are refused',
}

function describeOutage(claims: readonly Claim[], { claims: [first] }: StoreAnswer): string[] {
  if (first.readings[0]?.reason === 'store-busy')
    return ['The store has too many calls waiting, so nothing was read from it.']
  const counted = claims.filter(({ meters }) => meters.length > 0)
  if (counted.length === 0)
    return ['The store did not answer, so only the bans that this server has already seen are known.']
  return counted.map((claim) => {
    const mode = claim.budget.onStoreFailure
    return `The store of ${nameOf(claim)} did not answer, so ${WITHOUT_STORE[mode]} (onStoreFailure: ${mode}).`
  })
}

/** Stands between one dry run and the gate's stores. All that it ever sends them is a `peek`. */
export class DryStores {
  readonly #doubts = new Set<string>()
  readonly #down = new Set<Store>()
  /** Whether the request would ban its address from the site. */
  bansFromSite = false

  get doubts(): string[] {
    return [...this.#doubts]
  }

  readonly ask = async (store: Store, { claims, now }: StoreRequest): Promise<StoreAnswer[]> => {
    const request: StoreRequest = { operation: 'peek', claims, now, dryRun: true }
    const hasQueue = claims.some(({ meters }) => meters.some(isQueue))
    const [answer] = await (hasQueue ? queuesOf(store).decide(request) : store.decide([request]))
    if (answer.degraded) {
      this.#down.add(store)
      for (const doubt of describeOutage(claims, answer)) this.#doubts.add(doubt)
    }
    if (answer.dryRun) return [answer]
    const estimate = estimateTake(claims, answer, now ?? Date.now())
    for (const [claim, what] of estimate.guesses)
      this.#doubts.add(`The store of ${nameOf(claim)} has no dry run, so ${what}.`)
    return [estimate.answer]
  }

  readonly write: LaterWriter = ({ store, request }) => {
    if (request.operation !== 'ban') return undefined
    if (this.#down.has(store)) throw new HeadgateError('STORE_FAILED', 'The store does not answer.')
    this.bansFromSite = true
    return undefined
  }
}
