import type { Awaitable } from '../../base/awaitable.ts'
import { FOREVER, readDuration } from '../../base/duration.ts'
import { readWhole } from '../../base/fields.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { stepwiseBucket } from '../../limits/algorithms/stepwise-bucket.ts'
import { Counter, type Place } from './counter.ts'
import { WindowCounter } from './window-counter.ts'

type Unit = 'ms' | 's' | 'm' | 'h' | 'd' | 'w'
export type Duration = `${number} ${Unit}` | `${number}${Unit}`

export interface Standing {
  readonly success: boolean
  readonly remaining: number
  readonly reset: number
  readonly degraded: boolean
  /** @internal For a refusal that the original counts: the most that the window's count may then be. */
  readonly ceiling?: number
}

export interface Tally {
  /** Without a rate it only looks. `size` is the dynamic limit, if one is set. */
  limit(identifier: string, rate: number | undefined, now: number, size?: number): Promise<Standing>
  /** @internal */
  countRefusal?(identifier: string, rate: number, now: number, ceiling: number): Awaitable<unknown>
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
    const counter = new WindowCounter(place, 'fixed-window', tokens, windowMs)
    return {
      limit: (key, rate, now, size) => counter.change({ key, now, size }, rate ?? 0),
      countRefusal: (key, rate, now, ceiling) => counter.add(key, rate, now, ceiling),
      reset: async (identifier, now) => counter.reset(identifier, now),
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
    const counter = new WindowCounter(place, 'sliding-window', tokens, windowMs)
    return {
      limit(identifier, rate, now, size) {
        const [key, previousKey] = keysAt(identifier, now)
        return counter.change({ key, previousKey, now, size }, rate ?? 0)
      },
      countRefusal: (identifier, rate, now, ceiling) =>
        counter.add(keysAt(identifier, now)[0], rate, now, ceiling),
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
    const meterOf = (size = burst): Meter => ({
      ...counter.meter,
      algorithm: stepwiseBucket,
      maxCost: size,
      stepwise: true,
    })
    const configured = [meterOf()]
    return {
      async limit(key, rate, now, size) {
        const meters = size === undefined ? configured : [meterOf(size)]
        // A rate of 0 is a refund of nothing, which begins a new bucket's first interval.
        if (rate !== undefined && rate <= 0)
          await counter.send(now, counter.refund(key, Math.abs(rate), meters, FOREVER))
        const [answer] = await counter.send(now, counter.take(key, Math.max(rate ?? 0, 0), meters))
        const { allowed, remaining, resetMs } = answer.claims[0].readings[0]
        const reset = now + Math.min(resetMs || window, window)
        return { success: allowed, remaining, reset, degraded: answer.degraded }
      },
      reset: async (key, now) => counter.send(now, counter.reset(key, configured)),
    }
  })
}
