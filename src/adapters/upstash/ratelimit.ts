import { FieldError, wrongValue } from '../../base/errors.ts'
import { readWhole } from '../../base/fields.ts'
import { sleep } from '../../base/sleep.ts'
import { warnOnce } from '../../base/warn.ts'
import { storedKey } from '../../limits/key.ts'
import {
  cachedFixedWindow,
  fixedWindow,
  type Standing,
  slidingWindow,
  type Tally,
  tokenBucket,
} from './algorithms.ts'
import { DEFAULT_PREFIX, type RatelimitConfig, readConfig } from './config.ts'
import { DynamicLimit } from './dynamic-limit.ts'

export interface RatelimitResponse {
  success: boolean
  limit: number
  remaining: number
  /** In milliseconds since the Unix epoch. */
  reset: number
  /** Already resolved: nothing has to finish in the background. */
  pending: Promise<unknown>
  /** `'timeout'` marks an answer given without the store. `'denyList'` never occurs. */
  reason?: 'timeout' | 'cacheBlock' | 'denyList'
  deniedValue?: string
}

interface LimitOptions {
  /** Whole units to charge; a negative number gives units back, even past the limit. Default 1. */
  rate?: number
  // These serve analytics and deny lists, and are not read.
  geo?: { country?: string; city?: string; region?: string; ip?: string }
  ip?: string
  userAgent?: string
  country?: string
}

interface Charged extends Standing {
  readonly limit: number
  /** Others' first charges may not have been given back yet, so a refusal need not last. */
  readonly isRepeat?: boolean
}

const MAX_CACHED_REFUSALS = 10_000

function keyOf(identifier: string): string {
  const key = String(identifier ?? '')
  if (key === '') {
    warnOnce(
      'EMPTY_IDENTIFIER',
      "Calls with no identifier all share one budget. Pass the client's address or id.",
    )
  }
  return key || '(empty)'
}

/** Takes the place of `Ratelimit` from @upstash/ratelimit. As there, its methods work apart from the instance. */
export class Ratelimit {
  static readonly fixedWindow: typeof fixedWindow = fixedWindow
  static readonly cachedFixedWindow: typeof fixedWindow = cachedFixedWindow
  static readonly slidingWindow: typeof slidingWindow = slidingWindow
  static readonly tokenBucket: typeof tokenBucket = tokenBucket

  readonly #tally: Tally
  readonly #tokens: number
  readonly #prefix: string
  readonly #refusedUntil: Map<string, number> | undefined
  readonly #dynamic: DynamicLimit | undefined
  readonly #followsDynamic: boolean

  constructor(config: RatelimitConfig) {
    const place = readConfig(config)
    this.#tally = config.limiter.open(place)
    this.#tokens = config.limiter.tokens
    this.#prefix = config.prefix ?? DEFAULT_PREFIX
    this.#refusedUntil = (config.ephemeralCache ?? new Map()) || undefined
    this.#dynamic = config.dynamicLimits ? new DynamicLimit(place) : undefined
    this.#followsDynamic = !config.limiter.ignoresDynamicLimit
  }

  limit = async (identifier: string, options?: LimitOptions): Promise<RatelimitResponse> => {
    const rate = options?.rate ?? 1
    if (!Number.isSafeInteger(rate)) wrongValue(['rate'], rate, 'a whole number', 'INVALID_COST')
    const key = keyOf(identifier)
    const now = Date.now()
    const common = { limit: this.#tokens, pending: Promise.resolve() }
    const refusedUntil = this.#refusedUntil?.get(this.#cacheKey(key)) ?? 0
    if (rate > 0 && refusedUntil > now) {
      return { ...common, success: false, remaining: 0, reset: refusedUntil, reason: 'cacheBlock' }
    }
    if (rate !== 0) this.#refusedUntil?.delete(this.#cacheKey(key))
    const { success, limit, remaining, reset, degraded, isRepeat, ceiling } = await this.#charge(
      key,
      rate,
      now,
    )
    const response = { ...common, success, limit, remaining: success ? remaining : 0, reset }
    if (degraded) return { ...response, reason: 'timeout' }
    if (success || isRepeat) return response
    this.#remember(key, reset)
    if (ceiling !== undefined) await this.#tally.countRefusal?.(key, rate, now, ceiling)
    return response
  }

  /** Tries again at each `reset`, for `timeout` milliseconds, and resolves to the last answer. */
  blockUntilReady = async (identifier: string, timeout: number): Promise<RatelimitResponse> => {
    if (!(timeout > 0)) wrongValue(['timeout'], timeout, 'positive')
    const deadline = Date.now() + timeout
    for (;;) {
      const response = await this.limit(identifier)
      if (response.success) return response
      await sleep(Math.max(Math.min(response.reset, deadline) - Date.now(), 1))
      if (Date.now() >= deadline) return response
    }
  }

  getRemaining = async (
    identifier: string,
  ): Promise<Pick<RatelimitResponse, 'remaining' | 'reset' | 'limit'>> => {
    const { remaining, reset, limit } = await this.#charge(keyOf(identifier), undefined, Date.now())
    return { remaining, reset, limit }
  }

  resetUsedTokens = async (identifier: string): Promise<void> => {
    const key = keyOf(identifier)
    this.#refusedUntil?.delete(this.#cacheKey(key))
    await this.#tally.reset(key, Date.now())
  }

  /** Replaces the limit for every identifier, here at once and in other instances within 2 s. `false` restores it. */
  setDynamicLimit: (_options: { limit: number | false }) => Promise<void> = async (options) => {
    const dynamic = this.#requireDynamic('setDynamicLimit')
    await dynamic.write(options?.limit === false ? undefined : readWhole(options?.limit, ['limit']))
  }

  /** Asks the store. */
  getDynamicLimit = async (): Promise<{ dynamicLimit: number | null }> => ({
    dynamicLimit: (await this.#requireDynamic('getDynamicLimit').read()) ?? null,
  })

  #requireDynamic(method: string): DynamicLimit {
    if (this.#dynamic) return this.#dynamic
    throw new FieldError(
      'UNSUPPORTED_OPTION',
      ['dynamicLimits'],
      `must be enabled in the Ratelimit constructor to use ${method}().`,
    )
  }

  /** A check of the dynamic limit travels beside the charge, which is made again in the rare case that it has changed. */
  async #charge(key: string, rate: number | undefined, now: number): Promise<Charged> {
    const dynamic = this.#followsDynamic ? this.#dynamic : undefined
    if (!dynamic) return { ...(await this.#tally.limit(key, rate, now)), limit: this.#tokens }
    await dynamic.load()
    const assumed = dynamic.size
    const [first] = await Promise.all([this.#tally.limit(key, rate, now, assumed), dynamic.check()])
    const { size } = dynamic
    // A charge that the store missed cannot be taken back there.
    if (size === assumed || first.degraded) return { ...first, limit: assumed ?? this.#tokens }
    const isCharge = rate !== undefined && rate > 0
    if (first.success && isCharge) await this.#tally.limit(key, -rate, now, assumed)
    return {
      ...(await this.#tally.limit(key, isCharge ? rate : undefined, now, size)),
      limit: size ?? this.#tokens,
      isRepeat: true,
    }
  }

  #cacheKey(key: string): string {
    return storedKey(`${this.#prefix}:${key}`)
  }

  #remember(key: string, reset: number): void {
    // Whoever is forgotten is only asked about again.
    if (this.#refusedUntil && this.#refusedUntil.size >= MAX_CACHED_REFUSALS) this.#refusedUntil.clear()
    this.#refusedUntil?.set(this.#cacheKey(key), reset)
  }
}
