import type { Charge } from '../../core/charges.ts'
import type { NamedLimit } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { digest } from '../../limits/key.ts'

// A limit counts a request once. A reload, a handler or another bundle may have compiled the limit anew, but a name
// alone does not make two limits one: they may differ in size, or in what their functions return.

const sizesOf = (meters: readonly Meter[]): unknown =>
  meters.map(({ space, limit, maxCost }) => [space, limit, maxCost])

const definitionOf = ({ by, cost, onMissingKey, budget, store }: NamedLimit): string =>
  JSON.stringify([by, cost, onMissingKey, store.shared, sizesOf(budget.meters)])

/** Equal for two charges that ask the same of the same counter. */
export function fingerprintOf(charge: Charge): string {
  const { fingerprint, limit, claim } = charge.standsFor ?? charge
  const facts = [limit.store.shared, claim.key, claim.cost, sizesOf(claim.meters)]
  return fingerprint ?? digest(JSON.stringify(facts)).slice(0, 32)
}

/** For a request whose user has changed: a limit that needs the user is charged again if its key, size or cost then differs. */
export function doubtUserCharges(charges: readonly Charge[]): void {
  for (const charge of charges)
    if (charge.limit.needsUser)
      Object.assign(charge.standsFor ?? charge, { fingerprint: fingerprintOf(charge) })
}

/** Whether one of `charges` is known to be this limit's, without a call to any function of the policy. */
export function isCharged(limit: NamedLimit, charges: readonly Charge[]): boolean {
  for (let index = 0; index < charges.length; index++) {
    const { limit: other, fingerprint } = charges[index].standsFor ?? charges[index]
    if (other.name !== limit.name || fingerprint !== undefined) continue
    if (other === limit) return true
    if (!other.needsUser && !limit.needsUser && definitionOf(other) === definitionOf(limit)) return true
  }
  return false
}

/** Leaves out the charges that, now that their key, size and cost are known, repeat one of `earlier`. */
export function withoutRepeats(charges: readonly Charge[], earlier: readonly Charge[]): readonly Charge[] {
  if (earlier.length === 0 || charges.length === 0) return charges
  const repeats = (charge: Charge, other: Charge): boolean =>
    other.limit.name === charge.limit.name && fingerprintOf(other) === fingerprintOf(charge)
  return charges.filter((charge) => !earlier.some((other) => repeats(charge, other)))
}
