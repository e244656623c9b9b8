import { foldCase, splitPath } from '../../request/path.ts'
import { routedPath } from '../common/routed-path.ts'
import { asSegment, type Params } from '../hooks/routes.ts'

/** The path of a route such as `/en?/blog/:slug`, which a request for `pathname` has matched. */
export function fillPattern(pattern: string, params: Params, pathname: string): string | undefined {
  const [parts, asked] = [splitPath(pattern), splitPath(foldCase(routedPath(pathname)))]
  // The pattern of a child whose path is absolute has its parent's twice.
  if (parts.filter((part) => !/[?*]$/.test(part)).length > asked.length) return undefined
  const filled = parts.map((part) => {
    if (part === '*') return params['*'] ?? ''
    if (part.startsWith(':')) return part.replace(/^:([\w-]+)\??/, (_, name) => asSegment(params[name]))
    if (!part.endsWith('?')) return part
    return asked.includes(foldCase(part.slice(0, -1))) ? part.slice(0, -1) : ''
  })
  return `/${filled.join('/')}`
}
