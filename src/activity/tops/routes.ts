import { routeOf } from '../../core/matching/pattern.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { shorten } from '../shorten.ts'
import { type Counted, type Cut, largestOf, split } from './tally.ts'

const MAX_ROUTE = 100
const EVERYWHERE = '/**'

const ID_SIGNS = [
  /\d+(?:\/|$)/,
  // item-7, page_2.html
  /[^/]*[-_]\d+(?:[/.]|$)/,
  // Two digits in five or more characters: a UUID, a hash or a date, but not v2 or oauth2.
  /(?=[^/]{5})[^/\d]*\d[^/\d]*\d/,
  /[^/]{32}/,
  /[^/]*(?:@|%40)/,
]
const ID = new RegExp(`/(?=${ID_SIGNS.map(({ source }) => source).join('|')})[^/]+`, 'g')

/** `/orders/:id` for `/orders/17`. */
export const foldIds = (path: string): string => shorten(path.replace(ID, '/:id'), MAX_ROUTE)

/** The most specific match whose pattern names a part of the path. */
export function namingMatch(matches: readonly Match[]): Match | undefined {
  for (let index = matches.length - 1; index >= 0; index--)
    if (matches[index].pattern?.names.length) return matches[index]
  return undefined
}

export function routeFor(path: string, match: Match | undefined): string {
  return foldIds(match?.segments ? routeOf(match.pattern, match.segments) : path)
}

/** `/wiki/**` for `/wiki/Apple`. */
function sectionOf(route: string): string {
  const end = route.indexOf('/', 1)
  return end < 0 ? EVERYWHERE : route.slice(0, end) + EVERYWHERE
}

const isSection = (route: string): boolean => route.endsWith(EVERYWHERE) && sectionOf(route) === route

/** Routes that lose their rows are added up by their first segment, which shows a crawler that asks for no page twice. */
export const foldLightest: Cut = (entries, size) => {
  const named = entries.filter(({ name }) => !isSection(name))
  const [kept, rest] = split(named, size)
  const sections = new Map<string, Counted>()
  function fold(name: string, { requests, refused }: Counted): void {
    const section = sections.get(name) ?? { name, requests: 0, refused: 0 }
    section.requests += requests
    section.refused += refused
    sections.set(name, section)
  }
  for (const entry of entries) if (isSection(entry.name)) fold(entry.name, entry)
  for (const entry of rest) fold(sectionOf(entry.name), entry)
  const narrow = [...sections.values()].filter(({ name }) => name !== EVERYWHERE)
  for (const section of split(narrow, Math.max(2, size >> 2))[1]) {
    sections.delete(section.name)
    fold(EVERYWHERE, section)
  }
  return { kept: [...kept, ...sections.values()], shortBy: largestOf(rest) }
}
