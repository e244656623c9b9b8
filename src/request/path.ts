import { isDecodable } from './target.ts'

/** What stands before an app's own routes in a path. */
export interface Mount {
  readonly base: readonly string[]
  /** Each locale by its lower-case form. */
  readonly locales: ReadonlyMap<string, string>
}

/** A path's segments with the base path and the locale taken off the front. */
export interface Unmounted {
  readonly segments: readonly string[]
  /** False for a path outside the base path. */
  readonly inBase: boolean
  readonly locale: string | undefined
}

export interface RequestPath extends Unmounted {
  /** Spelled in a way that apps read differently, so that no rule may exempt it. */
  readonly doubtful: boolean
  /** What else an app might take the path for. Rules that restrict match these too. */
  readonly otherReadings: readonly (readonly string[])[]
  /** The segments with the base path and locale still on, when it has either. */
  readonly mounted: readonly string[] | undefined
}

const UNUSUAL = /[^!-~]|[%\\#;]|\/[/.]/
const DOUBTFUL = new RegExp(
  [
    // Repeated slashes and dot segments.
    '//|/\\.\\.?(?:/|$)',
    // What some routers cut a path at, drop, or take for a slash.
    '[\\\\#;\\0- ]',
    // Slashes and dots that are encoded, once or twice.
    '%(?:25)?(?:2[ef]|5c)',
    // An encoded ? or #, where a router that decodes first ends the path.
    '%3f|%23',
    // Letters, digits, -, _ and ~, which no browser encodes and only some routers decode.
    '%(?:2d|5f|7e|3\\d|[46][1-9a-f]|[57][\\da])',
    // The raw bytes of a UTF-8 character.
    '[\\xc2-\\xf4][\\x80-\\xbf]',
  ].join('|'),
  'i',
)

export function splitPath(path: string): string[] {
  const segments: string[] = []
  for (let start = 0; start < path.length; ) {
    const slash = path.indexOf('/', start)
    const end = slash < 0 ? path.length : slash
    if (end > start) segments.push(path.slice(start, end))
    start = end + 1
  }
  return segments
}

export function joinPath(segments: readonly string[]): string {
  return `/${segments.join('/')}`
}

/** A quick test for text that `foldCase` would leave as it is: ASCII with no capital. */
export function isFolded(text: string): boolean {
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code > 126 || (code >= 65 && code <= 90)) return false
  }
  return true
}

/** The form in which segments compare without case. It also folds letters such as ſ, and the two spellings of é. */
export function foldCase(text: string): string {
  return /[^ -~]/.test(text) ? text.normalize().toUpperCase().toLowerCase() : text.toLowerCase()
}

function resolveDots(segments: readonly string[]): string[] {
  const resolved: string[] = []
  for (const segment of segments) {
    if (segment === '..') resolved.pop()
    else if (segment !== '.') resolved.push(segment)
  }
  return resolved
}

const decodeThenSplit = (path: string): string[] => splitPath(decodeURIComponent(path).replaceAll('\\', '/'))
const splitThenDecode = (path: string): string[] => splitPath(path).map(decodeURIComponent)

export function unmount(all: readonly string[], { base, locales }: Mount): Unmounted {
  let inBase = base.length <= all.length
  for (let index = 0; inBase && index < base.length; index++)
    inBase = foldCase(base[index]) === foldCase(all[index])
  const start = inBase ? base.length : 0
  const locale = locales.size > 0 && start < all.length ? locales.get(foldCase(all[start])) : undefined
  const taken = locale ? start + 1 : start
  return { segments: taken > 0 ? all.slice(taken) : all, inBase, locale }
}

/** Routers differ in whether they decode before splitting, resolve dots, and heed `\`, `#`, `;` and `//host`. */
function everyReading(path: string): string[][] {
  const spellings = new Set([
    path,
    ...[/#.*/s, /%3f.*/is, /(?:%3f|%23).*/is].map((end) => path.replace(end, '')),
  ])
  // Node gives each raw byte as a character, where the server behind a proxy may read them as UTF-8.
  const asBytes = path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`)
  if (asBytes !== path && isDecodable(asBytes)) spellings.add(asBytes)
  for (const each of [...spellings]) {
    spellings
      .add(each.replace(/;[^/]*/g, ''))
      .add(each.replace(/;.*/s, ''))
      .add(each.replaceAll('\\', '/'))
  }
  for (const url of [`http://host${path}`, path]) {
    if (URL.canParse(url, 'http://host')) spellings.add(new URL(url, 'http://host').pathname)
  }
  const readings = [...spellings].flatMap((each) => [splitThenDecode(each), decodeThenSplit(each)])
  return [...readings, ...readings.map(resolveDots)]
}

function readingsBeside(canonical: readonly string[], path: string, mount: Mount): (readonly string[])[] {
  const readings = everyReading(path).flatMap((each) => [unmount(each, mount).segments, each])
  const distinct = new Map(readings.map((each) => [JSON.stringify(each), each]))
  distinct.delete(JSON.stringify(canonical))
  return [...distinct.values()]
}

function startsWith(segments: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((segment, index) => segment === segments[index])
}

/** Reads a path that `readTarget` has accepted. */
export function readPath(path: string, mount: Mount, otherPath?: string): RequestPath {
  const unusual = UNUSUAL.test(path)
  const all = unusual ? resolveDots(decodeThenSplit(path.replace(/#.*/s, ''))) : splitPath(path)
  const { segments, inBase, locale } = unmount(all, mount)
  const mounted = segments === all ? undefined : all
  let doubtful = unusual && DOUBTFUL.test(path)
  const otherReadings = doubtful ? readingsBeside(segments, path, mount) : []
  if (otherPath !== undefined) otherReadings.push(unmount(splitPath(otherPath), mount).segments)
  if (mounted) doubtful ||= !startsWith(all, [...(inBase ? mount.base : []), ...(locale ? [locale] : [])])
  return { segments, inBase, locale, doubtful, otherReadings, mounted }
}
