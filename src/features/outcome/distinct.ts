import { tokenOf } from '../../limits/settling/requests.ts'
import type { Claim, Note } from '../../limits/store.ts'

const MAX_PATHS = 10_000

/** Remembers a path for as long as its charge counts. A key has room for as many paths as its limit has units. */
export function distinctNote({ budget, meters }: Pick<Claim, 'budget' | 'meters'>, path: string): Note {
  return {
    kind: 'distinct',
    space: `paths:${budget.name}`,
    token: tokenOf(path),
    lifeMs: Math.max(...meters.map(({ windowMs }) => 2 * windowMs)),
    max: Math.min(Math.max(1, ...meters.map(({ maxCost }) => maxCost)), MAX_PATHS),
  }
}
