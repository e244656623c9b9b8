import { FOREVER } from '../../base/duration.ts'

/** Who made a change, and why. */
export interface Attribution {
  /** At most 300 characters. */
  reason?: string | undefined
  /** At most 100 characters. */
  actor?: string | undefined
}

export type ControlKind = 'override' | 'range' | 'address' | 'maintenance' | 'overflow'

/** One thing that an operator has set, as it is stored. Its kind, limit and key name it. */
export interface Control extends Readonly<Attribution> {
  /** An `address` says that the store may hold a ban on it, and `overflow` that not all such addresses are listed. */
  readonly kind: ControlKind
  /** Empty for one that is about the whole site. */
  readonly limit: string
  readonly key: string
  readonly setAt: number
  /** When it ends, or `FOREVER`. In the log, 0 removes it. */
  readonly until: number
  /** An override's size for the longest window, or one for each. `FOREVER` is unlimited. */
  readonly size?: number | readonly number[] | undefined
  readonly mode?: 'enforce' | 'shadow' | undefined
  /** Of maintenance: what visitors read, and further paths that stay open. */
  readonly message?: string | undefined
  readonly except?: readonly string[] | undefined
}

/** The most controls of each kind. */
export const MAX_CONTROLS = 100_000
export const WHOLE_SITE = ''
export const EVERY_KEY = '*'

export const endOf = (now: number, ms: number): number => Math.min(now + ms, FOREVER)

export const remainingMsOf = ({ until }: Control, now: number): number =>
  until === FOREVER ? Infinity : until - now

export const removalOf = ({ kind, limit, key }: Control): Control => ({
  kind,
  limit,
  key,
  setAt: 0,
  until: 0,
})
