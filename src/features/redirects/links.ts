import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { NO_PARAMS } from '../../core/matching/pattern.ts'
import type { Destination } from '../../core/policy/destination.ts'
import type { Params } from '../../core/types.ts'
import type { Mount, Unmounted } from '../../request/path.ts'
import { joinPath, readPath, splitPath, unmount } from '../../request/path.ts'
import { readTarget, type Target } from '../../request/target.ts'
import { acceptsHtml, hostName, isPreflight } from '../../request/view.ts'

// Every location that the gate makes on its own site is joined here from segments that are not empty, so none
// can start with two slashes and leave the site.

const ownTarget = (context: RequestContext): Target | undefined =>
  context.beforeRewrite?.target ?? context.target

/** The request's path as it can be sent back to a browser: tidied, but still encoded. */
export function ownPath(context: RequestContext): Unmounted & { readonly endsInSlash: boolean } {
  const { pathname } = new URL(`http://host${ownTarget(context)?.path ?? '/'}`)
  return { ...unmount(splitPath(pathname), context.mount), endsInSlash: pathname.endsWith('/') }
}

/** The request's query, with anything that a Location header cannot hold encoded. */
export function ownQuery(context: RequestContext): string {
  return new URL(`http://host/${ownTarget(context)?.query ?? ''}`).search
}

/** The canonical path of a destination. One that cannot be decoded is nobody's. */
export function segmentsOf(to: Destination, mount: Mount, params = NO_PARAMS): readonly string[] {
  const { path } = to.fill(params)
  return typeof readTarget(path) === 'string' ? [path] : readPath(path, mount).segments
}

/** Whether the request is for the page that a destination names, in any locale and with any query. */
export function isAt(context: RequestContext, to: Destination, params?: Params): boolean {
  const { mount, hosts } = context
  const host = to.origin && hostName(to.origin.slice(to.origin.indexOf('//') + 2))
  if (host && !hosts.some((each) => hostName(each) === host)) return false
  const own = readPath(ownTarget(context)?.path ?? '/', mount)
  const there = segmentsOf(to, host ? mount : { base: [], locales: mount.locales }, params)
  return (own.inBase || Boolean(host)) && joinPath(own.segments) === joinPath(there)
}

export const isReading = ({ view }: RequestContext): boolean =>
  view.method === 'GET' || view.method === 'HEAD'
export const isNavigation = ({ view, pipeline }: RequestContext): boolean =>
  !pipeline.mode.isCall && (view.navigation ?? acceptsHtml(view))

/** Anything but a read gets 303, so that the browser does not send its body again. */
export function redirectTo(
  context: RequestContext,
  location: string,
): Pick<EarlyResponse, 'status' | 'location'> {
  return { status: isReading(context) ? 307 : 303, location }
}

const FIXED_FOLDERS = ['_next', '_nuxt', '.well-known']

/** Whether a framework or a standard fixes the path. */
export const isInFixedFolder = (segments: readonly string[]): boolean => FIXED_FOLDERS.includes(segments[0])

/** It gets no trailing slash. Any extension counts, since Next.js takes the slash off such a path again. */
export function looksLikeFile(segments: readonly string[]): boolean {
  return isInFixedFolder(segments) || /\.[a-z][a-z\d]{0,10}$/i.test(segments.at(-1) ?? '')
}

/** Joins a path, with the trailing slash that the policy asks for. */
export function pathFrom(
  context: RequestContext,
  { segments, inBase, locale }: Unmounted,
  endsInSlash: boolean,
): string {
  const { trailingSlash } = context.policy
  const all = [...(inBase ? context.mount.base : []), ...(locale ? [locale] : []), ...segments]
  const slash =
    trailingSlash === 'always'
      ? endsInSlash || !looksLikeFile(segments)
      : trailingSlash === 'ignore' && endsInSlash
  return joinPath(all) + (slash && all.length > 0 ? '/' : '')
}

function joinQueries(first: string, second: string): string {
  return first && second ? `${first}&${second.slice(1)}` : first || second
}

export interface LinkOptions {
  params?: Params
  /** Added to the destination's own query. */
  query?: string
  /** The locale prefix, unless the destination spells one. */
  locale?: string
}

/** A destination as a location: under the base path, and in the locale given. */
export function linkTo(context: RequestContext, destination: Destination, options: LinkOptions = {}): string {
  const { path, query, fragment } = destination.fill(options.params ?? NO_PARAMS)
  const rest = joinQueries(query, options.query ?? '') + fragment
  if (destination.origin) return destination.origin + path + rest
  const { segments, locale = options.locale } = unmount(splitPath(path), {
    base: [],
    locales: context.mount.locales,
  })
  return pathFrom(context, { segments, inBase: true, locale }, path.length > 1 && path.endsWith('/')) + rest
}

/** A browser fails a preflight that is redirected, and a log line may have no path to redirect. */
export const canRedirect = ({ view, target, usesPolicyRules, pipeline: { mode } }: RequestContext): boolean =>
  target !== undefined && usesPolicyRules && !mode.guardsOnly && !mode.keepsUrl && !isPreflight(view)

export function redirectResponse(status: number, location: string): EarlyResponse {
  return { reason: 'redirect', status, location, routine: true }
}
