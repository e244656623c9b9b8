export { limitedFetch } from './limited-fetch.ts'
export type { LimitedFetchOptions } from './options.ts'
