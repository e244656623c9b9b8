import { LEVELS } from '../write/roll-up.ts'

/** The buckets of one size from `first` up to `after`. */
export interface Run {
  readonly span: number
  readonly first: number
  readonly after: number
}

/** Covers the slots from `start` up to `end` with the fewest buckets. */
export function runsOf(start: number, end: number, level = 0): Run[] {
  if (start >= end) return []
  const { span } = LEVELS[level]
  const first = Math.ceil(start / span)
  const after = Math.floor(end / span)
  if (first >= after) return runsOf(start, end, level + 1)
  return [
    ...runsOf(start, first * span, level + 1),
    { span, first, after },
    ...runsOf(after * span, end, level + 1),
  ]
}
