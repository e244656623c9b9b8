/** A `warnAt` share as a percentage. The rounding keeps 0.07 from reading 7.000000000000001%. */
export const shareInWords = (share: number): string => `${Number((100 * share).toPrecision(12))}%`
