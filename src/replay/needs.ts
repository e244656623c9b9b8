// What a policy asks of a request that a log may not hold, and what replay does without it.

import type { FieldPath } from '../base/errors.ts'
import type { CompiledPolicy, CompiledRule, NamedLimit } from '../core/types.ts'
import {
  access,
  bots,
  csrf,
  locale,
  maintenance,
  plugins,
  redirects,
  trustProxy,
} from '../features/all-descriptions.ts'
import type { LogContents, Need, Needs } from '../features/description.ts'
import { itemsOf, LEFT_OUT, needsHeader } from '../features/description.ts'
import { DESCRIPTIONS } from '../features/descriptions.ts'

/** No header has this name, so the rule keeps its place and its limits but meets no request. */
const NEVER = { header: { 'headgate-undecided': true } }

/** What changes a replay most is reported first. Features that are not named follow in the gate's order. */
const REPORT_ORDER = [
  ...new Set([trustProxy, access, redirects, maintenance, plugins, bots, csrf, locale, ...DESCRIPTIONS]),
]

function needsOfConditions({ field, conditions }: CompiledRule, part: string, country = ''): Need[] {
  return conditions.flatMap((condition) => {
    const [kind, key] = condition.field.split(':')
    const read = {
      header: key,
      cookie: 'cookie',
      host: 'host',
      country,
      bot: 'user-agent',
      userAgent: 'user-agent',
    }[kind]
    return read ? { part, ...needsHeader(read), instead: LEFT_OUT, change: [field, NEVER] } : []
  })
}

export function needsOf(policy: CompiledPolicy): Need[] {
  const features = REPORT_ORDER.flatMap(({ replay }): Partial<Needs>[] =>
    replay === 'nothing' ? [] : [replay],
  )
  return [
    ...features.flatMap((needs) => itemsOf(needs.policy?.(policy))),
    ...policy.rules.all.flatMap((rule) => [
      ...needsOfConditions(rule, `rule ${rule.name}`, policy.trust?.country),
      ...features.flatMap((needs) => itemsOf(needs.rule?.(rule, `rule ${rule.name}`))),
    ]),
    ...limitsInUse(policy).flatMap((limit) =>
      features.flatMap((needs) => itemsOf(needs.limit?.(limit, `limit ${limit.name}`, policy))),
    ),
  ]
}

/** `headers` are those that the log shows. */
export function isMet(need: Need, headers: ReadonlySet<string>, contents: LogContents): boolean {
  return Boolean(need.headers?.some((header) => headers.has(header)) || need.isMet?.(contents))
}

export function limitsInUse({ rules, limitsOn }: CompiledPolicy): NamedLimit[] {
  return limitsOn ? [...new Set(rules.all.flatMap(({ limits }) => limits))] : []
}

/** A copy of `value` with these fields replaced in the object that `at` leads to. */
export function changed<T extends object>(value: T, at: FieldPath, fields: object): T {
  if (at.length === 0) return { ...value, ...fields }
  const [step, ...rest] = at
  const copy = Array.isArray(value) ? [...value] : { ...value }
  return Object.assign(copy, { [step]: changed(value[step as keyof T] as object, rest, fields) }) as T
}
