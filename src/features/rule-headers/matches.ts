import type { RequestContext } from '../../core/context.ts'
import { CANONICAL } from '../../core/matching/path-index.ts'
import type { Match } from '../../core/matching/rule-set.ts'

/** The rules whose headers apply, the most specific last so that it wins. */
export function headerMatches({ matches, beforeRewrite, pipeline }: RequestContext): Match[] {
  if (pipeline.mode.guardsOnly) return []
  return (beforeRewrite?.matches ?? matches).filter(({ certainty }) => certainty >= CANONICAL)
}
