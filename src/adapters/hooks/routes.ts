import type { Engine } from '../../core/engine.ts'
import { foldCase, joinPath, splitPath, unmount } from '../../request/path.ts'
import { routedPath } from '../common/routed-path.ts'

// None of the three frameworks tells a hook its base, but each names the route that it chose, which has none.

export type Params = Readonly<Record<string, string | undefined>>

/** A parameter that holds a slash is still one segment. */
export const asSegment = (value = ''): string => value.replaceAll('/', '%2F')

const BRACKETS = /\[[xu]\+([\da-f]+)\]|\[\[?(\.{3})?([\w$]+)(?:=\w+)?\]\]?/gi

/** Astro 5 writes its routes in lower case, and the names of its parameters as they are. */
const paramNamed = (params: Params, name: string): string | undefined =>
  params[name] ?? Object.entries(params).find(([key]) => key.toLowerCase() === name)?.[1]

/** The path of a route such as `/blog/[slug]`. */
export function fillBrackets(route: string, params: Params): string {
  return route.replace(BRACKETS, (_, code: string | undefined, rest: string | undefined, name: string) => {
    if (code) return String.fromCodePoint(Number.parseInt(code, 16))
    return rest ? (paramNamed(params, name) ?? '') : asSegment(paramNamed(params, name))
  })
}

function warnOfPrefix({ policy, reporter }: Engine, pathname: string, route: readonly string[]): void {
  const all = splitPath(routedPath(pathname))
  const length = all.length - route.length
  if (route.length === 0 || unmount(all, policy.mount).segments.length <= route.length) return
  if (foldCase(joinPath(all.slice(length))) !== foldCase(joinPath(route))) return
  if (policy.rules.all.every(({ patterns }) => patterns.length === 0)) return
  const prefix = joinPath(splitPath(pathname).slice(0, length))
  reporter.warn(
    'BASE_PATH_MISSING',
    `The app serves its routes below ${prefix}, so rules that lack this prefix restrict but never exempt, redirect ` +
      `or rewrite. Set basePath: '${prefix}' in the policy, or list it in locales if it is a locale.`,
  )
}

/** The `otherPath` of a request for `pathname` that the framework gave to the route whose path is `route`. */
export function otherPathOf(engine: Engine, pathname: string, route: string): string | undefined {
  const segments = splitPath(route)
  const path = joinPath([...engine.policy.mount.base, ...segments])
  if (path === pathname) return undefined
  warnOfPrefix(engine, pathname, segments)
  return path
}
