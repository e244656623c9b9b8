import type { FieldPath } from '../../base/errors.ts'
import { FieldError, show } from '../../base/errors.ts'
import { foldCase, joinPath, splitPath } from '../../request/path.ts'
import { MAX_PATH_LENGTH } from '../../request/target.ts'
import type { Params } from '../types.ts'

/** One segment of a pattern: fixed text, or any text between `prefix` and `suffix`. */
export interface Part {
  readonly fixed: boolean
  readonly prefix: string
  readonly suffix: string
  readonly foldedPrefix: string
  readonly foldedSuffix: string
  readonly name: string | undefined
}

/** A run of segments. */
interface Rest {
  readonly name: string | undefined
  readonly least: number
  readonly most: number
}

/** With at most one run, whose length the path's own fixes, matching never backtracks. */
export interface Pattern {
  readonly source: string
  readonly head: readonly Part[]
  readonly rest: Rest | undefined
  readonly tail: readonly Part[]
  readonly names: readonly string[]
}

export const NO_PARAMS: Params = Object.freeze({})

const NAME = '([A-Za-z_]\\w*)'
const CAPTURE = new RegExp(
  `^(?::${NAME}([*+?]?)|\\[${NAME}\\]|\\[\\.{3}${NAME}\\]|\\[\\[\\.{3}${NAME}\\]\\])$`,
)

function part(fixed: boolean, prefix: string, suffix: string, name?: string): Part {
  return { fixed, prefix, suffix, foldedPrefix: foldCase(prefix), foldedSuffix: foldCase(suffix), name }
}

export function readPattern(source: unknown, path: FieldPath): Pattern {
  const fail = (problem: string): never => {
    throw new FieldError('INVALID_PATTERN', path, `is ${show(source)}, but ${problem}`)
  }
  if (typeof source !== 'string' || !source.startsWith('/'))
    return fail('a path starts with /, as /api/** does.')
  if (source.length > MAX_PATH_LENGTH) fail('a pattern, like a path, is at most 8 KiB long.')
  if (source.endsWith('/*'))
    fail('a final /* is unclear. Write /** for everything below, or /:name for one segment.')
  const decode = (text: string): string => {
    try {
      return decodeURIComponent(text)
    } catch {
      return fail('its percent-encoding is broken. Write a percent sign as %25.')
    }
  }

  function readSegment(text: string): Part | Rest {
    if (text === '**') return { name: undefined, least: 0, most: Infinity }
    const [captures, plain, count, bracketed, some, any] = CAPTURE.exec(text) ?? []
    if (count || some || any) {
      return {
        name: plain ?? some ?? any,
        least: count === '+' || some ? 1 : 0,
        most: count === '?' ? 1 : Infinity,
      }
    }
    if (captures) return part(false, '', '', plain ?? bracketed)
    const pieces = text.split('*')
    if (pieces.length > 2 || /^:|^\.\.?$|[?#()[\]{}\\]/.test(text)) {
      fail(
        `${show(text)} is not a segment. Use text, *.ext, :name, [name], :name* or **; percent-encode the rest.`,
      )
    }
    return part(pieces.length === 1, decode(pieces[0]), decode(pieces[1] ?? ''))
  }

  const segments = splitPath(source).map(readSegment)
  const runs = segments.filter((each) => 'least' in each)
  if (runs.length > 1) fail('a pattern may hold only one **, :name*, :name+ or :name?.')
  const names = segments.flatMap(({ name }) => name ?? [])
  if (new Set(names).size < names.length || names.includes('__proto__'))
    fail('each parameter needs a name of its own.')
  const split = runs.length > 0 ? segments.indexOf(runs[0]) : segments.length
  const [head, tail] = [segments.slice(0, split), segments.slice(split + 1)] as Part[][]
  return { source, head, rest: runs[0], tail, names }
}

function fits(part: Part, segment: string, folded: boolean): boolean {
  const prefix = folded ? part.foldedPrefix : part.prefix
  if (part.fixed) return segment === prefix
  const suffix = folded ? part.foldedSuffix : part.suffix
  return (
    segment.length >= prefix.length + suffix.length && segment.startsWith(prefix) && segment.endsWith(suffix)
  )
}

/** With `folded`, the segments have been through `foldCase` and case does not count. */
export function matchesPattern(
  { head, rest, tail }: Pattern,
  segments: readonly string[],
  folded = false,
): boolean {
  const spare = segments.length - head.length - tail.length
  if (rest ? spare < rest.least || spare > rest.most : spare !== 0) return false
  for (let index = 0; index < head.length; index++)
    if (!fits(head[index], segments[index], folded)) return false
  for (let index = 0; index < tail.length; index++)
    if (!fits(tail[index], segments[head.length + spare + index], folded)) return false
  return true
}

/** The parameters of a path that matches. A run's segments are joined by slashes. */
export function paramsOf({ head, rest, tail, names }: Pattern, segments: readonly string[]): Params {
  if (names.length === 0) return NO_PARAMS
  const params: Record<string, string> = {}
  const tailStart = segments.length - tail.length
  for (const [index, { name }] of head.entries()) if (name) params[name] = segments[index]
  if (rest?.name) params[rest.name] = segments.slice(head.length, tailStart).join('/')
  for (const [index, { name }] of tail.entries()) if (name) params[name] = segments[tailStart + index]
  return params
}

/** A part as text, with `*` for whatever it leaves open. */
export const spellPart = ({ fixed, prefix, suffix }: Part): string => (fixed ? prefix : `${prefix}*${suffix}`)

/** The route that a matching path stands for: its captured parts stay names, so /items/1 and /items/2 are one. */
export function routeOf(pattern: Pattern | undefined, segments: readonly string[]): string {
  if (!pattern || pattern.names.length === 0) return foldCase(joinPath(segments))
  const { head, rest, tail } = pattern
  const run = rest?.name ? [`:${rest.name}`] : segments.slice(head.length, segments.length - tail.length)
  const spell = (each: Part): string => (each.name ? `:${each.name}` : spellPart(each))
  return foldCase(joinPath([...head.map(spell), ...run, ...tail.map(spell)]))
}

/** Sorts patterns from the most general to the most specific. */
export function specificityOf(pattern: Pattern | undefined): string {
  if (!pattern) return ''
  const rank = ({ fixed, prefix, suffix }: Part): string => (fixed ? '4' : prefix || suffix ? '3' : '2')
  return pattern.head.map(rank).join('') + (pattern.rest ? '0' : '1') + pattern.tail.map(rank).join('')
}
