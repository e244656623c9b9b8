import type { Counted } from '../../activity/tops/tally.ts'

export type Measure = 'requests' | 'refused'

/** Those that have any of `by`, most first. */
export function heaviest<Entry extends Counted>(
  entries: readonly Entry[],
  by: Measure,
  count: number,
): Entry[] {
  return entries
    .filter((each) => each[by] > 0)
    .sort((a, b) => b[by] - a[by])
    .slice(0, count)
}
