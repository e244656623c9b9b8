import type { Awaitable } from '../../base/awaitable.ts'
import { FieldError, type FieldPath, wrongValue } from '../../base/errors.ts'
import { readChoice, readObject } from '../../base/fields.ts'
import { readFlag, readSome } from '../../core/policy/values.ts'
import type { OneOrMany, RuleContext, User } from '../../core/types.ts'
import { readHeaderName } from '../../request/trust.ts'

/** What a `count` or `settle` function sees of the app's response. */
export interface SeenResponse {
  readonly status: number
  readonly ok: boolean
  readonly headers: Headers
  /** The body, if it is not compressed and at most 1 MiB. Call it before the function's first `await`. */
  text(): Promise<string>
  // biome-ignore lint/suspicious/noExplicitAny: as on a Response
  json(): Promise<any>
}

export type ResponseFunction<T, AppUser extends User = User> = (
  response: SeenResponse,
  context: RuleContext<AppUser>,
) => Awaitable<T>

export interface CountOptions<AppUser extends User = User> {
  /** Codes, or classes such as `'4xx'`, or a function of the response. */
  status: OneOrMany<number | `${1 | 2 | 3 | 4 | 5}xx`> | ResponseFunction<boolean, AppUser>
  /** Charges on the way in, and refunds when the status does not match, so that parallel requests cannot pass the limit. */
  hold?: boolean
  /** A path that is already counted in the client's window is not charged again. */
  distinct?: 'path'
}

export type SettleOption<AppUser extends User = User> =
  'llm' | 'handler' | `header:${string}` | ResponseFunction<number | null | undefined, AppUser>

export interface Count {
  /** The statuses that count, as patterns in which `x` is any digit. */
  readonly statuses: readonly string[]
  readonly test: ResponseFunction<unknown> | undefined
  readonly hold: boolean
  readonly distinct: boolean
}

export type CostSource =
  | { readonly kind: 'llm' | 'handler' }
  | { readonly kind: 'header'; readonly name: string }
  | { readonly kind: 'function'; readonly compute: ResponseFunction<unknown> }

export const STATUS_PATTERN = /^[1-5](?:\d\d|xx)$/

function readStatus(value: unknown, path: FieldPath): string {
  const text = typeof value === 'number' || typeof value === 'string' ? String(value).toLowerCase() : ''
  return STATUS_PATTERN.test(text)
    ? text
    : wrongValue(path, value, 'a status such as 401, or a class such as 4xx')
}

/** A cost that is settled later needs its estimate charged first, so `settles` implies `hold`. */
export function readCount(
  value: CountOptions | ResponseFunction<boolean>,
  path: FieldPath,
  settles: boolean,
): Count {
  if (typeof value !== 'function' && (typeof value !== 'object' || Array.isArray(value)))
    wrongValue(path, value, 'an object such as { status: [401, 403] }, or a function')
  const options = typeof value === 'function' ? { status: value } : value
  const { status, hold, distinct }: CountOptions = readObject(options, path, ['status', 'hold', 'distinct'])
  if (distinct !== undefined) readChoice(distinct, [...path, 'distinct'], ['path'])
  if (settles && (distinct || hold === false))
    throw new FieldError(
      'INVALID_OPTION',
      [...path, distinct ? 'distinct' : 'hold'],
      'does not go with settle.',
    )
  return {
    statuses:
      typeof status === 'function' ? [] : readSome(status ?? [undefined], [...path, 'status'], readStatus),
    test: typeof status === 'function' ? status : undefined,
    hold: readFlag(hold, [...path, 'hold']) ?? settles,
    distinct: distinct !== undefined,
  }
}

export function readCostSource(value: SettleOption, path: FieldPath): CostSource {
  if (typeof value === 'function') return { kind: 'function', compute: value }
  if (value === 'llm' || value === 'handler') return { kind: value }
  const name = typeof value === 'string' ? /^header: ?(\S+)$/.exec(value)?.[1] : undefined
  if (!name) wrongValue(path, value, "llm, handler, 'header:NAME' or a function")
  return { kind: 'header', name: readHeaderName(name, path) }
}

export function hasStatus({ statuses }: Count, status: number): boolean {
  return statuses.includes(`${status}`) || statuses.includes(`${Math.floor(status / 100)}xx`)
}
