import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readChoice, readObject, readWhole } from '../../base/fields.ts'
import type { Header } from '../../core/policy/values.ts'
import { readHeaders, readSome, readText } from '../../core/policy/values.ts'
import type { Computed, NamedLimit, StoreOpener } from '../../core/types.ts'
import type { MeteredBudget } from '../../limits/budget.ts'
import { BUDGET_FIELDS, readBudget, readCost } from '../../limits/budget.ts'
import { requireSettling } from '../../limits/settling/usage.ts'
import type { Terms } from '../../limits/store.ts'
import { type Landing, readLanding } from '../redirects/landing.ts'
import { type KeyPart, readKeyPart, readsUser } from './key-parts.ts'
import type { LimitOptions, RefusalFunction, RefusalOptions } from './options.ts'
import { type ComputedSize, readSizes } from './sizes.ts'

export const LIMIT_FIELDS: readonly string[] = [
  ...BUDGET_FIELDS,
  ...['extends', 'by', 'onMissingKey', 'cost', 'mode', 'prefetch', 'store', 'refusal'],
]

export interface FixedRefusal {
  readonly status: number | undefined
  readonly message: string | undefined
  readonly body: string | undefined
  readonly headers: readonly Header[]
  readonly landing: Landing | undefined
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
    readonly sizes: readonly ComputedSize[]
    readonly cost: number | Computed<number>
    readonly tiered: boolean
    /** Whether any of its key, size and cost comes from a function. */
    readonly computed: boolean
    /** Whether it is charged after `identify`. A function may read the user, so one counts. */
    readonly needsUser: boolean
    readonly refusal: FixedRefusal | RefusalFunction | undefined
    /** Where its refusal sends a browser. */
    readonly landing: Landing | undefined
    /** What other features add to its claims: on the way in, and for a reset. */
    readonly terms: Terms | undefined
    readonly resetTerms?: Terms | undefined
    /** What its `ban` events say besides. */
    readonly banFacts?: { readonly scope: 'site' }
    /** Runs before a `reset` or an `unban` of a key, for a feature that keeps something about it elsewhere. */
    readonly beforeLifting?: (policy: CompiledPolicy, key: string) => Promise<void>
  }
}

export function readRefusal(value: LimitOptions['refusal'], path: FieldPath): NamedLimit['refusal'] {
  if (value === undefined || typeof value === 'function') return value
  const options: RefusalOptions = readObject(value, path, [
    'status',
    'message',
    'body',
    'headers',
    'redirect',
  ])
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
    landing: readLanding(options.redirect, [...path, 'redirect']),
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
  const { cost = 1, prefetch = 10 } = options
  const [budgetOptions, sizes] = readSizes(options, path)
  const shadow = readChoice(options.mode ?? 'enforce', at('mode'), ['enforce', 'shadow']) === 'shadow'
  const by = readSome(options.by ?? 'ip', at('by'), readKeyPart)
  const computed =
    sizes.length > 0 || typeof cost === 'function' || by.some(({ kind }) => kind === 'function')
  // A trial keeps its own counts, so that enforcing it later inherits none of its would-be bans.
  const budget = readBudget(budgetOptions, path, shadow ? `${name}~shadow` : name)
  readWhole(prefetch, at('prefetch'))
  const store = openStore(options.store, at('store'))
  if (budget.meters.some(({ history }) => history))
    requireSettling(store, at(budget.historyMeter ? 'history' : 'anchor'))
  const refusal = readRefusal(options.refusal, at('refusal'))
  let prefetchBudget: MeteredBudget | undefined
  return {
    name,
    field: path,
    budget,
    prefetchBudget() {
      if (prefetch === 0) return undefined
      prefetchBudget ??= readBudget(
        { ...budgetOptions, ban: false, history: undefined, tiers: { prefetch } },
        path,
        `${budget.name}~prefetch`,
      )
      return prefetchBudget
    },
    store,
    by,
    misses: earlier?.by.length === by.length ? earlier.misses : by.map(() => 0),
    onMissingKey: readChoice(options.onMissingKey ?? 'ip', at('onMissingKey'), ['ip', 'allow', 'deny']),
    sizes,
    cost: typeof cost === 'function' ? cost : readCost(cost, at('cost')),
    shadow,
    tiered: Boolean(options.tiers),
    holdsLeases: budget.meters.some(({ algorithm }) => algorithm.renew),
    computed,
    needsUser: computed || Boolean(options.tiers) || by.some(readsUser),
    refusal,
    landing: typeof refusal === 'object' ? refusal.landing : undefined,
    followsResponse: false,
    terms: undefined,
  }
}
