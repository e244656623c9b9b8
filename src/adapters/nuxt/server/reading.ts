import { joinPath, readPath } from '../../../request/path.ts'
import { readTarget } from '../../../request/target.ts'

// Nuxt serves a page under other URLs than its own. The rules for the page must hold at all of them.

/** What a request stands for. */
export interface Reading {
  /** The path and query that the rules see. */
  readonly path: string
  readonly query: string
  /** Another path that Nuxt may serve for the request. */
  readonly otherPath?: string
  /** A payload, the island of a server page, or any other island. */
  readonly kind?: 'payload' | 'page-island' | 'island'
  /** What a payload's URL adds to its page's. */
  readonly suffix?: string
}

const NO_MOUNT = { base: [], locales: new Map<string, string>() }
/** A first look, which spares most requests the rest. Any escape may hide a letter. */
const MAY_STAND_IN = /_payload|index\.html|__nuxt_island|%/
/** Nuxt 3 takes any character for the payload's dot, and Nitro serves compressed files under their own names. */
const PAGE_FILE = /\/(?:_payload.js(?:on)?|index\.html)(?:\.gz|\.br)?$/s
const PAYLOAD = /\/_payload\.js(?:on)?$/
const ISLAND = /^\/__nuxt_island\/([^/]*)_[^/_]*$/

const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD'

/** The `url` parameter, from a query so plain that every parser reads it alike. */
function pageUrlOf(query: string): string | undefined {
  const pairs = query.slice(1).split('&')
  const urls = pairs.filter((pair) => /^url(?:=|$)/.test(pair))
  if (urls.length !== 1 || !pairs.every((pair) => /^\w+(?:=[^#]*)?$/.test(pair))) return undefined
  try {
    const url = decodeURIComponent(urls[0].slice('url='.length).replaceAll('+', ' '))
    return /^\/\P{Cc}*$/u.test(url) ? url : undefined
  } catch {
    return undefined
  }
}

/** Nuxt takes the page from the query of a GET, and from the body of anything else, where the gate does not look. */
function readPageIsland(method: string, query: string, base: string): Reading | undefined {
  const url = method === 'GET' ? pageUrlOf(query) : undefined
  const page = url === undefined ? undefined : readTarget(base + url)
  return typeof page === 'object' ? { path: page.path, query: page.query, kind: 'page-island' } : undefined
}

/**
 * Nothing for the island of a server page that does not say plainly which page. A target that cannot be read
 * stays as it is, for the gate to refuse.
 */
export function readRequest(method: string, target: string, base: string): Reading | undefined {
  const parts = readTarget(target)
  if (typeof parts === 'string') return { path: target, query: '' }
  const { path, query } = parts
  if (!MAY_STAND_IN.test(path)) return { path, query }
  const canonical = joinPath(readPath(path, NO_MOUNT).segments)
  const own = canonical.startsWith(`${base}/`) ? canonical.slice(base.length) : canonical
  if (own.startsWith('/__nuxt_island/')) {
    const name = ISLAND.exec(own)?.[1]
    if (own.startsWith('/__nuxt_island/page_')) {
      return path.includes('#') ? undefined : readPageIsland(method, query, base)
    }
    if (name) return { path: `${base}/__nuxt_island/${encodeURIComponent(name)}`, query, kind: 'island' }
  }
  if (!PAGE_FILE.test(canonical)) return { path, query }
  const suffix = isRead(method) && !own.startsWith('/api/') ? PAYLOAD.exec(path)?.[0] : undefined
  if (suffix === undefined) return { path, query, otherPath: canonical.replace(PAGE_FILE, '') }
  // Where a page has no payload, the same URL may fill a parameter of some route.
  return { path: path.slice(0, -suffix.length) || '/', query, otherPath: canonical, kind: 'payload', suffix }
}
