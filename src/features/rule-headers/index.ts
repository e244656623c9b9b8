import type { FieldPath } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { Feature } from '../../core/feature.ts'
import { mergeHeaders } from '../../core/headers.ts'
import type { Header, HeaderChange } from '../../core/policy/values.ts'
import { readHeaders, readHeaderValue } from '../../core/policy/values.ts'
import { readHeaderName } from '../../request/trust.ts'
import { type HeaderSource, isComputed } from '../computed-headers/sources.ts'
import { headerMatches } from './matches.ts'

declare module '../../core/types.ts' {
  interface RuleEffects<AppUser extends User = User, PathParams = Params> {
    /** Headers to set on the request that the app gets; `null` removes one. A client's own never passes for a computed one. */
    requestHeaders?: Readonly<Record<string, string | null | HeaderSource<AppUser, PathParams>>>
    responseHeaders?: Readonly<Record<string, string>>
  }
  interface CompiledRule {
    readonly requestHeaders: readonly HeaderChange[]
    readonly responseHeaders: readonly Header[]
  }
}

function readHeaderChanges(value: object | undefined, path: FieldPath): HeaderChange[] {
  return Object.entries(value === undefined ? {} : readObject(value, path))
    .filter(([, text]) => !isComputed(text))
    .map(([name, text]) => [
      readHeaderName(name, [...path, name]),
      text === null ? undefined : readHeaderValue(text, [...path, name]),
    ])
}

export const ruleHeaders: Feature = {
  name: 'rule headers',
  ruleFields: ['requestHeaders', 'responseHeaders'],
  readRule: (source, { at }) => ({
    requestHeaders: readHeaderChanges(source.requestHeaders, at('requestHeaders')),
    responseHeaders: readHeaders(source.responseHeaders, at('responseHeaders')),
  }),
  isUsed: (_, rules) =>
    rules.some(
      (rule) => rule.requestHeaders.length + rule.computedHeaders.length + rule.responseHeaders.length > 0,
    ),
  responseHeaders(context, headers) {
    // A rule's headers describe the app's answer: its Cache-Control, for one, must not reach a refusal.
    if (!context.allowed) return
    const own = headerMatches(context).flatMap(({ rule }) => rule.responseHeaders)
    headers.push(...mergeHeaders([...headers.splice(0), ...own]))
  },
  requestHeaders(context, changes) {
    for (const { rule } of headerMatches(context)) {
      changes.push(...rule.requestHeaders)
      for (const { name } of rule.computedHeaders)
        changes.push([name, context.state.computedHeaders?.get(name)])
    }
  },
}
