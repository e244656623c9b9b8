export { type UpstashStoreOptions, upstashStore } from '../../stores/upstash/index.ts'
export type { Algorithm, Duration } from './algorithms.ts'
export type { RatelimitConfig } from './config.ts'
export { Ratelimit, type RatelimitResponse } from './ratelimit.ts'
