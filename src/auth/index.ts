export { createLockout } from './lockout.ts'
export type { LockoutOptions } from './lockout-options.ts'
export type { AttemptResult, Lockout, Reservation, SignInAttempt } from './lockout-types.ts'
