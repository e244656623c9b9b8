import type { FieldPath } from '../../base/errors.ts'
import { readChoice, readList, readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import { GATE_HEADERS } from '../../core/headers.ts'
import { readPattern } from '../../core/matching/pattern.ts'
import { readMatching, readSome, readText } from '../../core/policy/values.ts'
import type { OneOrMany, Policy } from '../../core/types.ts'
import { acceptsHtml } from '../../request/view.ts'
import { asks } from '../access/requirement.ts'
import { canRedirect, ownPath, ownQuery, pathFrom, redirectResponse } from '../redirects/links.ts'
import { readLanguages } from './accepted.ts'
import type { Locales } from './choice.ts'
import { localePrefix, preferredLocale } from './choice.ts'
import { describeUnlistedLocale, mayLackLocales } from './unlisted.ts'

export interface LocaleOptions {
  list: readonly string[]
  /** Default: the first of the list. */
  default?: string
  /** `'as-needed'`, the default, leaves the default locale's paths bare. */
  prefix?: 'always' | 'as-needed'
  /** The cookie that holds a visitor's choice. Default `locale`, then `NEXT_LOCALE`. */
  cookie?: OneOrMany<string>
  /** Paths that never get a prefix. Default `/api/**`. */
  except?: OneOrMany<string>
}

declare module '../../core/types.ts' {
  interface Policy {
    locales?: LocaleOptions
  }
  interface CompiledPolicy {
    readonly locales: Locales | undefined
  }
}

function readLocales(value: Policy['locales'], path: FieldPath): Locales | undefined {
  if (value === undefined) return undefined
  const options = readObject(value, path, ['list', 'default', 'prefix', 'cookie', 'except'])
  const list = readSome(options.list ?? [], [...path, 'list'], (tag: string, at) =>
    readMatching(tag, at, /^[a-z]{2,8}(?:[-_][a-z\d]{1,8}){0,4}$/i, 'a language tag such as en or pt-BR'),
  )
  return {
    known: new Map(list.map((tag) => [tag.toLowerCase(), tag])),
    languages: readLanguages(list),
    fallback: readChoice(options.default ?? list[0], [...path, 'default'], list),
    alwaysPrefix:
      readChoice(options.prefix ?? 'as-needed', [...path, 'prefix'], ['always', 'as-needed']) === 'always',
    cookies: readList(options.cookie ?? ['locale', 'NEXT_LOCALE'], [...path, 'cookie'], readText),
    except: readList(options.except ?? '/api/**', [...path, 'except'], readPattern),
  }
}

function mayBePage({ view }: RequestContext): boolean {
  if (view.method !== 'GET' && view.method !== 'HEAD') return false
  return view.navigation ?? (acceptsHtml(view) || (view.header('accept') ?? '*/*') === '*/*')
}

export const detectLocale: Feature = {
  name: 'request',
  policyFields: ['locales'],
  readPolicy(source, { mount }) {
    const locales = readLocales(source.locales, ['locales'])
    return { locales, mount: { ...mount, locales: locales?.known ?? mount.locales } }
  },
  lint({ rules, mount }, warn) {
    for (const rule of rules.all) {
      const { patterns, field, skip, without, redirect, rewrite } = rule
      const needsSureMatch = skip || without.length > 0 || redirect || rewrite || asks(rule, 'public')
      const hasLocale = patterns.some(({ head }) => head[0]?.fixed && mount.locales.has(head[0].foldedPrefix))
      if (!needsSureMatch || !hasLocale) continue
      const problem =
        'starts with a locale, which rules do not see, so it cannot exempt, redirect or rewrite.'
      warn('LOCALE_IN_PATH', [...field, 'path'], `${problem} Leave the locale out.`)
    }
  },
  isUsed: (policy) => policy.locales !== undefined,
  run: ({ path, view, policy: { locales } }) =>
    locales && { locale: path?.locale ?? preferredLocale(view, locales) },
  requestHeaders({ locale }, changes) {
    if (locale) changes.push([GATE_HEADERS.locale, locale])
  },
}

export const unlistedLocale: Feature = {
  name: 'request',
  isUsed: mayLackLocales,
  run(context): undefined {
    const { reporter, usesPolicyRules } = context
    const message =
      usesPolicyRules && !reporter.hasWarned('LOCALES_NOT_SET') && describeUnlistedLocale(context)
    if (message) reporter.warn('LOCALES_NOT_SET', message)
  },
}

export const localeRedirect: Feature = {
  name: 'locale',
  isUsed: (policy) => policy.locales !== undefined,
  run(context) {
    const { path } = context
    if (!path?.inBase || path.locale || !mayBePage(context) || !canRedirect(context)) return
    const locale = localePrefix(context, path.segments)
    if (!locale) return
    const own = ownPath(context)
    const location = pathFrom(context, { ...own, locale }, own.endsInSlash && own.segments.length > 0)
    return redirectResponse(307, location + ownQuery(context))
  },
}
