import { type Duration, readDuration } from '../base/duration.ts'
import { wrongValue } from '../base/errors.ts'
import { readFunction, readList, readObject, readWhole } from '../base/fields.ts'
import { readCost } from '../limits/budget.ts'
import { storedKey } from '../limits/key.ts'

export type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>

/** A value, or a function that is given a copy of the request. */
export type PerRequest<T> = T | ((request: Request) => T | Promise<T>)

export interface LimitedFetchOptions {
  /** Calls with the same key share a budget and a pause. Default: the URL's host. */
  key?: PerRequest<string>
  /** Whole units to charge for each attempt. Default 1. */
  cost?: PerRequest<number>
  /** How often a safe request is sent again after a 429 or 503. Default 2, and 0 under an SDK that retries by itself. */
  retries?: number
  /** The methods that are safe to send again. Default: GET, HEAD, OPTIONS, PUT and DELETE. */
  retryMethods?: readonly string[]
  /** The longest pause that a response can ask for. Default `'5m'`. */
  maxPause?: Duration
  /** The longest that a call takes to reach the API. Its place is held that much longer at most. Default `'2s'`. */
  maxTransit?: Duration
  /** What sends the requests. Default: the global `fetch`. */
  fetch?: Fetch
}

export interface Settings extends Pick<LimitedFetchOptions, 'key' | 'retries' | 'fetch'> {
  readonly cost: PerRequest<number>
  readonly retryMethods: readonly string[]
  readonly maxPauseMs: number
  readonly maxTransitMs: number
}

const FIELDS = ['key', 'cost', 'retries', 'retryMethods', 'maxPause', 'maxTransit', 'fetch']
const IDEMPOTENT_METHODS = ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']

export function readOptions(options: LimitedFetchOptions): Settings {
  const {
    key,
    cost = 1,
    retries,
    retryMethods,
    maxPause = '5m',
    maxTransit = '2s',
    fetch,
  } = readObject(options, [], FIELDS)
  if (key !== undefined && typeof key !== 'function') storedKey(key)
  return {
    key,
    cost: typeof cost === 'function' ? cost : readCost(cost, ['cost']),
    retries: retries === undefined ? undefined : readWhole(retries, ['retries']),
    retryMethods: readList(retryMethods ?? IDEMPOTENT_METHODS, ['retryMethods'], (method, path) =>
      typeof method === 'string' && /^[a-z-]+$/i.test(method)
        ? method.toUpperCase()
        : wrongValue(path, method, "a method, such as 'POST'"),
    ),
    maxPauseMs: readDuration(maxPause, ['maxPause']),
    maxTransitMs: readDuration(maxTransit, ['maxTransit'], 0),
    fetch: readFunction(fetch, ['fetch']),
  }
}
