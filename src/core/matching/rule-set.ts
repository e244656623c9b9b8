import type { RequestPath } from '../../request/path.ts'
import type { CompiledRule } from '../types.ts'
import type { Subject } from './conditions.ts'
import { HostIndex } from './host-index.ts'
import type { Certainty, PathMatch } from './path-index.ts'
import { NO, PathIndex, SURE } from './path-index.ts'
import type { Pattern } from './pattern.ts'
import { specificityOf } from './pattern.ts'

export interface Match {
  readonly rule: CompiledRule
  readonly pattern: Pattern | undefined
  /** The reading of the path that matched, when the rule has a path. */
  readonly segments: readonly string[] | undefined
  readonly certainty: Certainty
  /** Its place among all rules, from the most general to the most specific. */
  readonly rank: number
}

/** The match of a rule that has no path and no conditions. */
export function matchAlways(rule: CompiledRule, rank = Number.POSITIVE_INFINITY): Match {
  return { rule, pattern: undefined, segments: undefined, certainty: SURE, rank }
}

/**
 * From the general to the specific. Equals are ordered by what they say, so that their places in the list change
 * nothing.
 */
function sortKey(rule: CompiledRule, pattern: Pattern | undefined): string {
  const text = rule.sortedBy ? JSON.stringify(rule.sortedBy) : '~'
  return `${specificityOf(pattern)} ${String(rule.conditions.length).padStart(4, '0')} ${text}`
}

function merge(pathless: readonly Match[], found: readonly PathMatch<Match>[]): readonly Match[] {
  if (found.length === 0) return pathless
  const matches: Match[] = new Array(pathless.length + found.length)
  for (let index = 0; index < pathless.length; index++) matches[index] = pathless[index]
  for (let index = 0; index < found.length; index++) {
    const { value, pattern, segments, certainty } = found[index]
    const { rule, rank } = value
    let place = pathless.length + index
    for (; place > 0 && matches[place - 1].rank > rank; place--) matches[place] = matches[place - 1]
    matches[place] = { rule, pattern, segments, certainty, rank }
  }
  return matches
}

const hasConditions = ({ rule }: Match): boolean => rule.conditions.length > 0

function meetConditions(matches: readonly Match[], subject: Subject): Match[] {
  const met: Match[] = []
  for (const match of matches) {
    let { certainty } = match
    for (const condition of match.rule.conditions) {
      if (certainty !== NO) certainty = Math.min(certainty, condition.test(subject)) as Certainty
    }
    if (certainty !== NO) met.push(certainty === match.certainty ? match : { ...match, certainty })
  }
  return met
}

/** The rules for one list of hosts, or for every host. */
class RuleGroup {
  readonly #pathless: Match[] = []
  #index: PathIndex<Match> | undefined

  /** Rules are added in the order of their ranks. */
  add(match: Match, pattern: Pattern | undefined): void {
    if (!pattern) {
      this.#pathless.push(match)
      return
    }
    this.#index ??= new PathIndex()
    this.#index.add(pattern, match)
  }

  match(subject: Subject, otherPath: RequestPath | undefined): readonly Match[] {
    const index = this.#index
    const path = index && (otherPath ?? subject.path)
    return path ? merge(this.#pathless, index.match(path)) : this.#pathless
  }
}

/** Adds the rules of every host that the request names. Their conditions then say how surely each is met. */
function withHostRules(
  general: readonly Match[],
  byHost: HostIndex<RuleGroup>,
  subject: Subject,
  otherPath: RequestPath | undefined,
): readonly Match[] {
  const { hosts, view } = subject
  const header = view.header('host') ?? ''
  const groups = new Set<RuleGroup>()
  for (const host of hosts.includes(header) ? hosts : [...hosts, header])
    for (const group of byHost.match(host)) groups.add(group)
  if (groups.size === 0) return general
  const matches = [...general]
  for (const group of groups) for (const match of group.match(subject, otherPath)) matches.push(match)
  return matches.sort((a, b) => a.rank - b.rank)
}

export class RuleSet {
  readonly all: readonly CompiledRule[]
  readonly #anyHost = new RuleGroup()
  #byHost: HostIndex<RuleGroup> | undefined

  constructor(rules: readonly CompiledRule[]) {
    this.all = rules
    const groups = new Map<string, RuleGroup>()
    const entries = rules.flatMap((rule) => {
      const group = rule.hosts ? this.#groupFor(rule.hosts, groups) : this.#anyHost
      return (rule.patterns.length > 0 ? rule.patterns : [undefined]).map((pattern) => ({
        rule,
        pattern,
        group,
        key: sortKey(rule, pattern),
      }))
    })
    entries.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0))
    for (const [rank, { rule, pattern, group }] of entries.entries())
      group.add(matchAlways(rule, rank), pattern)
  }

  /**
   * Every rule that the request meets, the most general first, or would meet at `otherPath`. The request's path is read
   * only if a rule has one.
   */
  match(subject: Subject, otherPath?: RequestPath): readonly Match[] {
    let matches = this.#anyHost.match(subject, otherPath)
    if (this.#byHost) matches = withHostRules(matches, this.#byHost, subject, otherPath)
    return matches.some(hasConditions) ? meetConditions(matches, subject) : matches
  }

  /** A rule is in one group however many hosts it lists, so the index grows no faster than the policy. */
  #groupFor(hosts: readonly string[], groups: Map<string, RuleGroup>): RuleGroup {
    const key = hosts.join()
    const known = groups.get(key)
    if (known) return known
    const group = new RuleGroup()
    groups.set(key, group)
    this.#byHost ??= new HostIndex()
    for (const host of hosts) this.#byHost.add(host, group)
    return group
  }
}
