/** JSON has no Infinity. `null` is a size that only a user's request can tell. */
export type Size = number | 'unlimited' | null

interface Row {
  limit: string
  key: string
  /** Whether the key, or a part of it, is stored as a digest of the real value. */
  digest: boolean
  used: number
  size: Size
}

/** What a key has in use of one window now. */
export interface WindowRow extends Row {
  /** `day`, `week` or `month` for a calendar quota, else a length such as `1 minute`, or `at once`. */
  window: string
  remaining: Size
  resetMs: number
}

/** What a key used from `from` up to `to`, in Unix milliseconds. */
export interface PeriodRow extends Row {
  from: number
  to: number
  running: boolean
}

export interface UsageReport {
  /** When the reading began. */
  time: number
  /** The time zone of each limit that was read. */
  timeZones: Record<string, string>
  /** What a reader must know before billing from it. */
  notes: string[]
  /** Present unless a period was asked for. */
  windows?: WindowRow[]
  /** Present for one key, or when a period was asked for. */
  periods?: PeriodRow[]
}

export interface UsageQuery {
  /** Default: every key. */
  key?: string | undefined
  /** Default: every limit, or with `period` the only one that keeps a history. */
  limit?: string | undefined
  /** A month, a day, `current` or `all`. */
  period?: string | undefined
  /** Only this many of each limit's heaviest keys. */
  top?: number | undefined
}
