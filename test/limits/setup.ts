import { type AlgorithmName, createLimiter, type Limiter, type LimiterOptions } from '../../src/index.ts'

export const ALGORITHMS: AlgorithmName[] = [
  'sliding-log',
  'sliding-window',
  'fixed-window',
  'token-bucket',
  'leaky-bucket',
  'concurrency',
]

/** A limiter whose time is `clock.now`, from 0. */
export function clocked(options: LimiterOptions) {
  const clock = { now: 0 }
  return { clock, limiter: createLimiter({ ...options, clock: () => clock.now }) }
}

/** Sends requests at one instant and counts those that pass. */
export function passing(limiter: Limiter, requests: number, key = 'k', options?: { tier?: string }) {
  return Array.from({ length: requests }).filter(() => limiter.limitSync(key, options).allowed).length
}
