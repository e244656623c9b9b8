import type { RequestContext } from '../../core/context.ts'
import type { Pattern } from '../../core/matching/pattern.ts'
import { matchesPattern } from '../../core/matching/pattern.ts'
import type { Destination } from '../../core/policy/destination.ts'
import { cookieOf } from '../../request/cookies.ts'
import { splitPath } from '../../request/path.ts'
import type { RequestView } from '../../request/view.ts'
import type { LinkOptions } from '../redirects/links.ts'
import { linkTo } from '../redirects/links.ts'
import { bestAccepted, type Languages } from './accepted.ts'
import { isFile } from './files.ts'

export interface Locales {
  /** Each locale by its lower-case form. */
  readonly known: ReadonlyMap<string, string>
  readonly languages: Languages
  readonly fallback: string
  readonly alwaysPrefix: boolean
  readonly cookies: readonly string[]
  readonly except: readonly Pattern[]
}

/** The locale of a request whose path names none: from a cookie, then Accept-Language, else the default. */
export function preferredLocale(view: RequestView, locales: Locales): string {
  for (const name of locales.cookies) {
    const chosen = locales.known.get(cookieOf(view, name)?.toLowerCase() ?? '')
    if (chosen) return chosen
  }
  return (
    bestAccepted(view.header('accept-language') ?? '', locales.known, locales.languages) ?? locales.fallback
  )
}

/** The locale that a path should start with for this request, if any. */
export function localePrefix(context: RequestContext, segments: readonly string[]): string | undefined {
  const { locales } = context.policy
  if (!locales || isFile(context, segments)) return undefined
  if (locales.except.some((pattern) => matchesPattern(pattern, segments))) return undefined
  // A default locale that the visitor spelled out is kept, or their browser's language would take over.
  const needed = locales.alwaysPrefix || context.locale !== locales.fallback || context.path?.locale
  return needed ? context.locale : undefined
}

/** A destination as a location that keeps the visitor's locale. */
export function localLink(
  context: RequestContext,
  destination: Destination,
  options: LinkOptions = {},
): string {
  const { path } = destination.fill(options.params ?? {})
  return linkTo(context, destination, { ...options, locale: localePrefix(context, splitPath(path)) })
}
