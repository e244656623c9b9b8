import { FOREVER, readDuration } from '../../base/duration.ts'
import { readWhole } from '../../base/fields.ts'
import { windowEnd } from '../../limits/algorithms/fixed-window.ts'
import { Counter, type Place } from './counter.ts'

type Unit = 'ms' | 's' | 'm' | 'h' | 'd' | 'w'
export type Duration = `${number} ${Unit}` | `${number}${Unit}`

export interface Standing {
  readonly success: boolean
  readonly remaining: number
  readonly reset: number
  readonly degraded: boolean
}

export interface Tally {
  /** A rate of 0 only looks. `size` is the dynamic limit, if one is set. */
  limit(identifier: string, rate: number, now: number, size?: number): Promise<Standing>
  reset(identifier: string, now: number): Promise<unknown>
}

/** What `Ratelimit.slidingWindow` and its like return. Its fields are not for use. */
export interface Algorithm {
  readonly tokens: number
  /** @internal */
  readonly ignoresDynamicLimit?: boolean
  open(place: Place): Tally
}

function counted(tokens: number, open: (place: Place) => Tally): Algorithm {
  return { tokens: readWhole(tokens, ['tokens']), open }
}

export function fixedWindow(tokens: number, window: Duration): Algorithm {
  const windowMs = readDuration(window, ['window'])
  return counted(tokens, (place) => {
    const counter = new Counter(place, { algorithm: 'fixed-window', limit: tokens, window: windowMs })
    return {
      async limit(identifier, rate, now, size) {
        const reset = windowEnd(now, windowMs)
        const { allowed, remaining, degraded } = await counter.change(identifier, rate, now, reset, size)
        return { success: allowed, remaining, reset, degraded }
      },
      reset: (identifier, now) => counter.reset(identifier, now),
    }
  })
}

export function cachedFixedWindow(tokens: number, window: Duration): Algorithm {
  return { ...fixedWindow(tokens, window), ignoresDynamicLimit: true }
}

/**
 * Upstash rounds the previous window's share down, where headgate rounds it up; at a limit of 1 that is a whole window
 * of waiting. So each window counts under a key of its own, and the share is worked out here.
 */
export function slidingWindow(tokens: number, window: Duration): Algorithm {
  const windowMs = readDuration(window, ['window'])
  const keysAt = (identifier: string, now: number): string[] =>
    [0, 1].map((back) => `${identifier}:${Math.floor(now / windowMs) - back}`)
  return counted(tokens, (place) => {
    const counter = new Counter(place, { algorithm: 'sliding-window', limit: tokens, window: windowMs })
    return {
      async limit(identifier, rate, now, size) {
        const reset = windowEnd(now, windowMs)
        const [key, previousKey] = keysAt(identifier, now)
        // Asked in one turn, the two share a round trip. At a window's start the previous one still counts in full.
        const [{ allowed, remaining, degraded }, previous] = await Promise.all([
          counter.change(key, rate, now, reset + windowMs, size),
          counter.used(previousKey, reset - windowMs),
        ])
        const left = remaining - Math.floor((1 - (now % windowMs) / windowMs) * previous)
        if (allowed && left < 0 && rate > 0) await counter.refund(key, rate, now, reset + windowMs, degraded)
        return { success: allowed && left >= 0, remaining: Math.max(left, 0), reset, degraded }
      },
      reset: (identifier, now) => Promise.all(keysAt(identifier, now).map((key) => counter.reset(key, now))),
    }
  })
}

export function tokenBucket(refillRate: number, interval: Duration, maxTokens: number): Algorithm {
  const limit = readWhole(refillRate, ['refillRate'], 1)
  const window = readDuration(interval, ['interval'])
  const burst = readWhole(maxTokens, ['maxTokens'], 1)
  return counted(burst, (place) => {
    const counter = new Counter(place, { algorithm: 'token-bucket', limit, window, burst })
    return {
      async limit(identifier, rate, now, size) {
        const { allowed, remaining, retryAfterMs, degraded } = await counter.change(
          identifier,
          rate,
          now,
          FOREVER,
          size,
        )
        return {
          success: allowed,
          remaining,
          reset: now + Math.min(retryAfterMs || window, window),
          degraded,
        }
      },
      reset: (identifier, now) => counter.reset(identifier, now),
    }
  })
}
