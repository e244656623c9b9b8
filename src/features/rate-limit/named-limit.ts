import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readChoice, readObject, readWhole } from '../../base/fields.ts'
import type { Header } from '../../core/policy/values.ts'
import { readHeaders, readSome, readText } from '../../core/policy/values.ts'
import type { Computed, NamedLimit, StoreOpener } from '../../core/types.ts'
import type { BudgetOptions, MeteredBudget } from '../../limits/budget.ts'
import { BUDGET_FIELDS, readBudget, readCost } from '../../limits/budget.ts'
import { readHeaderName } from '../../request/trust.ts'
import type { KeySource, LimitOptions, RefusalFunction, RefusalOptions } from './options.ts'

export const LIMIT_FIELDS: readonly string[] = [
  ...BUDGET_FIELDS,
  ...['extends', 'by', 'onMissingKey', 'cost', 'mode', 'prefetch', 'store', 'refusal'],
]

export type KeyPart =
  | { readonly kind: 'ip' | 'user' | 'global' | 'route' }
  | { readonly kind: 'header' | 'cookie' | 'param'; readonly name: string }
  | { readonly kind: 'function'; readonly compute: Computed<unknown> }

export interface FixedRefusal {
  readonly status: number | undefined
  readonly message: string | undefined
  readonly body: string | undefined
  readonly headers: readonly Header[]
}

declare module '../../core/types.ts' {
  interface NamedLimit {
    /** Where the policy defines it. */
    readonly field: FieldPath
    /** The budget that prefetches draw on in its place. Its one tier, `prefetch`, sets its size. */
    readonly prefetchBudget: () => MeteredBudget | undefined
    readonly by: readonly KeyPart[]
    readonly onMissingKey: 'ip' | 'allow' | 'deny'
    /** For each part of `by`, how many requests have lacked it. Minus infinity once one has had it. */
    readonly misses: number[]
    readonly size: Computed<number> | undefined
    readonly cost: number | Computed<number>
    readonly tiered: boolean
    /** Whether any of its key, size and cost comes from a function. */
    readonly computed: boolean
    /** Whether it is charged after `identify`. A function may read the user, so one counts. */
    readonly needsUser: boolean
    readonly refusal: FixedRefusal | RefusalFunction | undefined
  }
}

function readKeyPart(source: KeySource, path: FieldPath): KeyPart {
  if (typeof source === 'function') return { kind: 'function', compute: source }
  if (source === 'ip' || source === 'user' || source === 'global' || source === 'route')
    return { kind: source }
  const [, kind, name] =
    /^(header|cookie|param): ?(\S+)$/.exec(typeof source === 'string' ? source : '') ?? []
  if (!kind)
    wrongValue(
      path,
      source,
      "ip, user, global, route, 'header:NAME', 'cookie:NAME', 'param:NAME' or a function",
    )
  return { kind: kind as 'header', name: kind === 'header' ? readHeaderName(name, path) : name }
}

export function readRefusal(value: LimitOptions['refusal'], path: FieldPath): NamedLimit['refusal'] {
  if (value === undefined || typeof value === 'function') return value
  const options: RefusalOptions = readObject(value, path, ['status', 'message', 'body', 'headers'])
  const { status, message, body } = options
  if (status !== undefined && !(Number.isInteger(status) && status >= 400 && status <= 599)) {
    wrongValue([...path, 'status'], status, 'a status from 400 to 599')
  }
  const headers = readHeaders(options.headers, [...path, 'headers'])
  if (body !== undefined && !headers.some(([name]) => name === 'content-type')) {
    headers.push([
      'content-type',
      typeof body === 'string' ? 'text/plain; charset=utf-8' : 'application/json',
    ])
  }
  return {
    status,
    message: message === undefined ? undefined : readText(message, [...path, 'message']),
    body: body === undefined || typeof body === 'string' ? body : JSON.stringify(body),
    headers,
  }
}

/** `options` already holds what it inherits. `earlier` is the limit that a handler last declared under this name. */
export function readNamedLimit(
  name: string,
  options: LimitOptions,
  path: FieldPath,
  openStore: StoreOpener,
  earlier?: NamedLimit,
): NamedLimit {
  const at = (field: string): FieldPath => [...path, field]
  const { limit, cost = 1, prefetch = 10 } = options
  const size = typeof limit === 'function' ? limit : undefined
  const shadow = readChoice(options.mode ?? 'enforce', at('mode'), ['enforce', 'shadow']) === 'shadow'
  const by = readSome(options.by ?? 'ip', at('by'), readKeyPart)
  const computed = Boolean(size) || typeof cost === 'function' || by.some(({ kind }) => kind === 'function')
  const budgetOptions = { ...options, limit: size ? 1 : limit } as BudgetOptions
  // A trial keeps its own counts, so that enforcing it later inherits none of its would-be bans.
  const budget = readBudget(budgetOptions, path, shadow ? `${name}~shadow` : name)
  readWhole(prefetch, at('prefetch'))
  let prefetchBudget: MeteredBudget | undefined
  return {
    name,
    field: path,
    budget,
    prefetchBudget() {
      if (prefetch === 0) return undefined
      prefetchBudget ??= readBudget(
        { ...budgetOptions, ban: false, tiers: { prefetch } },
        path,
        `${budget.name}~prefetch`,
      )
      return prefetchBudget
    },
    store: openStore(options.store, at('store')),
    by,
    misses: earlier?.by.length === by.length ? earlier.misses : by.map(() => 0),
    onMissingKey: readChoice(options.onMissingKey ?? 'ip', at('onMissingKey'), ['ip', 'allow', 'deny']),
    size,
    cost: typeof cost === 'function' ? cost : readCost(cost, at('cost')),
    shadow,
    tiered: Boolean(options.tiers),
    holdsLeases: budget.meters.some(({ algorithm }) => algorithm.renew),
    computed,
    needsUser: computed || Boolean(options.tiers) || by.some(({ kind }) => kind === 'user'),
    refusal: readRefusal(options.refusal, at('refusal')),
  }
}
