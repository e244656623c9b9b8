export const RANGES = ['2m', '1h', '24h'] as const
export type Range = (typeof RANGES)[number]

export interface Steps {
  readonly stepMs: number
  readonly length: number
  /** Top lists are large, so a fleet's summaries keep them in longer steps. */
  readonly sharedTopsMs: number
}

export const STEPS: Readonly<Record<Range, Steps>> = {
  '2m': { stepMs: 2000, length: 60, sharedTopsMs: 30_000 },
  '1h': { stepMs: 60_000, length: 60, sharedTopsMs: 600_000 },
  '24h': { stepMs: 1_800_000, length: 48, sharedTopsMs: 10_800_000 },
}

export const floorTo = (time: number, stepMs: number): number => Math.floor(time / stepMs) * stepMs

/** Where the first step of a range begins. Its last step holds `now`. */
export function startOf(range: Range, now: number): number {
  const { stepMs, length } = STEPS[range]
  return floorTo(now, stepMs) - (length - 1) * stepMs
}

export function byRange<T>(make: (range: Range) => T): Record<Range, T> {
  return Object.fromEntries(RANGES.map((range) => [range, make(range)])) as Record<Range, T>
}
