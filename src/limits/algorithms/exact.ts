// A byte quota times a month in milliseconds passes 2^53, where doubles begin to round.

/** floor((a × b + add) / divisor) for whole numbers whose sum is not negative, without rounding. */
export function divideProduct(a: number, b: number, add: number, divisor: number): number {
  if (a * b + Math.abs(add) <= Number.MAX_SAFE_INTEGER) return Math.floor((a * b + add) / divisor)
  return Number((BigInt(a) * BigInt(b) + BigInt(add)) / BigInt(divisor))
}

/** (a × b + add) mod divisor, without rounding. */
export function productRemainder(a: number, b: number, add: number, divisor: number): number {
  if (a * b + add <= Number.MAX_SAFE_INTEGER) return (a * b + add) % divisor
  return Number((BigInt(a) * BigInt(b) + BigInt(add)) % BigInt(divisor))
}
