import { FieldError, wrongValue } from '../../base/errors.ts'
import { readObject, readWhole } from '../../base/fields.ts'
import { warnOnce } from '../../base/warn.ts'
import { digest } from '../../limits/key.ts'
import { readStore } from '../../limits/limiter.ts'
import { memoryStore } from '../../limits/memory/store.ts'
import type { Store, StoreFailureMode } from '../../limits/store.ts'
import { isUpstashClient, type UpstashClient } from '../../stores/upstash/connection.ts'
import { upstashStore } from '../../stores/upstash/index.ts'
import type { Algorithm } from './algorithms.ts'
import type { Place } from './counter.ts'

export interface RatelimitConfig {
  limiter: Algorithm
  /** A client from `@upstash/redis`. Without it or `store`, this instance counts in memory. */
  redis?: UpstashClient
  /** Any headgate store, in place of `redis`. */
  store?: Store
  /** Instances with the same prefix, algorithm and window share their counts. Default `'@upstash/ratelimit'`. */
  prefix?: string
  /** Remembers who is refused until their `reset`. Default: a map of its own. */
  ephemeralCache?: Map<string, number> | false
  /** Milliseconds to wait for `redis`; 0 for no end. Default 5000. */
  timeout?: number
  /** What to do while the store does not answer. Default `'local'`: go on limiting in this process. */
  onStoreFailure?: StoreFailureMode
  /** Not supported: `true` gives a warning. */
  analytics?: boolean
  /** Not supported: `true` gives a warning. */
  enableTelemetry?: boolean
  /** Not supported: `true` is an error. */
  enableProtection?: boolean
  /** Not supported: it gives a warning. */
  denyListThreshold?: number
  /** Lets `setDynamicLimit` replace the limit of every instance that has this prefix. */
  dynamicLimits?: boolean
  /** Scripts are always cached, as in @upstash/ratelimit 2. */
  cacheScripts?: boolean
}

export const DEFAULT_PREFIX = '@upstash/ratelimit'

/** To go on without one of these would let through requests that the app means to refuse. */
const REFUSED = {
  enableProtection: "Use a policy's deny list, or gate.ban().",
} as const

const IGNORED = {
  analytics: "Nothing is written for Upstash's dashboard.",
  enableTelemetry: 'headgate sends no telemetry.',
  denyListThreshold: 'There is no automatic deny list.',
} as const

const FIELDS = [
  ...['limiter', 'redis', 'store', 'prefix', 'ephemeralCache', 'timeout', 'onStoreFailure', 'cacheScripts'],
  'dynamicLimits',
  ...Object.keys({ ...REFUSED, ...IGNORED }),
]

function unsupported(option: keyof typeof REFUSED): FieldError {
  return new FieldError('UNSUPPORTED_OPTION', [option], `is not supported by headgate. ${REFUSED[option]}`)
}

function storeOf({ redis, store, timeout }: RatelimitConfig): Store {
  if (redis === undefined) {
    if (timeout !== undefined) {
      warnOnce('IGNORED_OPTION', 'timeout applies only to redis. A store has a timeout option of its own.')
    }
    return store === undefined ? memoryStore() : readStore(store, ['store'])
  }
  if (store !== undefined) {
    throw new FieldError('INVALID_OPTION', ['store'], 'takes the place of redis. Give one or the other.')
  }
  if (!isUpstashClient(redis)) {
    // The value is not shown, since it may be a token or a URL with a password.
    const expected = 'one client from @upstash/redis (for another Redis, give store: redisStore({ client }))'
    throw new FieldError('INVALID_OPTION', ['redis'], `must be ${expected}.`)
  }
  // ephemeralCache does the work of the store's own refusal cache.
  return upstashStore({
    client: redis,
    timeout: readWhole(timeout ?? 5000, ['timeout']) || '1d',
    refusalCache: false,
  })
}

export function readConfig(config: RatelimitConfig): Place {
  const { limiter, prefix = DEFAULT_PREFIX, ephemeralCache, onStoreFailure } = readObject(config, [], FIELDS)
  if (typeof limiter?.open !== 'function') {
    wrongValue(
      ['limiter'],
      limiter,
      "made by headgate's own Ratelimit, such as Ratelimit.slidingWindow(10, '10 s')",
    )
  }
  if (typeof prefix !== 'string') wrongValue(['prefix'], prefix, 'text')
  if (ephemeralCache && !(ephemeralCache instanceof Map))
    wrongValue(['ephemeralCache'], ephemeralCache, 'a Map or false')
  for (const option of Object.keys(REFUSED) as (keyof typeof REFUSED)[])
    if (config[option]) throw unsupported(option)
  for (const [option, effect] of Object.entries(IGNORED)) {
    if (config[option as keyof typeof IGNORED])
      warnOnce('IGNORED_OPTION', `${option} is ignored. ${effect} Remove it.`)
  }
  const name = /^[\w.:/@-]{1,64}$/.test(prefix) ? prefix : digest(prefix).slice(0, 32)
  const store = storeOf(config)
  if (config.dynamicLimits && store.shared && !store.documents)
    throw new FieldError(
      'UNSUPPORTED_OPTION',
      ['dynamicLimits'],
      'needs a store that keeps documents, as every built-in one does.',
    )
  if (config.dynamicLimits && limiter.ignoresDynamicLimit)
    warnOnce(
      'IGNORED_OPTION',
      'dynamicLimits is ignored by cachedFixedWindow, as in @upstash/ratelimit. Use fixedWindow.',
    )
  return { store, name, onStoreFailure }
}
