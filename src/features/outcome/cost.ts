import type { Charge } from '../../core/charges.ts'

/** A cost above this, and above the whole allowance, is taken for a fault. */
const LARGEST_USUAL_COST = 1e9

export function costIn(value: unknown, { claim }: Charge): number | 'missing' | 'invalid' {
  if (value === undefined || value === null) return 'missing'
  const sizes = claim.meters.map(({ maxCost, unlimited }) =>
    unlimited ? 1000 * LARGEST_USUAL_COST : maxCost,
  )
  const cost = value as number
  return Number.isSafeInteger(cost) && cost >= 0 && cost <= Math.max(LARGEST_USUAL_COST, ...sizes)
    ? cost
    : 'invalid'
}

/** Reads a header, or a field of a log. */
export function costInText(text: string | undefined, charge: Charge): number | 'missing' | 'invalid' {
  return costIn(/^\s*\d+\s*$/.test(text ?? '') ? Number(text) : text, charge)
}
