import type { Counts } from '../../activity/counts.ts'
import type { BotCounts } from '../../activity/snapshot.ts'

export interface BotRow extends BotCounts {
  name: string
  class: string
  verification: string
}

/** The busiest first. */
export function botRowsOf(counts: Counts): BotRow[] {
  const rows = new Map<string, BotRow>()
  for (const [text, count] of counts) {
    const [, field, id, kind, name, verification] =
      /^bot (requests|refused|wouldRefuse) ((\S+) (\S+) (\S+))$/.exec(text) ?? []
    if (!field) continue
    const row = rows.get(id) ?? { name, class: kind, verification, requests: 0, refused: 0, wouldRefuse: 0 }
    row[field as keyof BotCounts] += count
    rows.set(id, row)
  }
  return [...rows.values()].sort((a, b) => b.requests - a.requests)
}
