import type { RequestContext } from '../../core/context.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { headerMatches } from '../rule-headers/matches.ts'
import type { ComputedHeader } from './sources.ts'

/** For each name, the most specific rule that has it, if that rule computes it. */
export function wantedHeaders(context: RequestContext): [ComputedHeader, Match][] {
  const wanted = new Map<string, [ComputedHeader, Match]>()
  for (const match of headerMatches(context)) {
    for (const [name] of match.rule.requestHeaders) wanted.delete(name)
    for (const header of match.rule.computedHeaders) wanted.set(header.name, [header, match])
  }
  return [...wanted.values()]
}
