import { FOREVER } from '../../base/duration.ts'
import type { Attribution } from './control.ts'

/** What a change was about, beside its key and limit. */
export interface ChangeFacts extends Attribution {
  /** How long it lasts. `Infinity` for ever. */
  durationMs?: number | undefined
  /** Of an override. */
  size?: number | readonly number[] | undefined
  mode?: 'enforce' | 'shadow' | undefined
  /** Of maintenance. */
  on?: boolean | undefined
}

/** One change that an operator or the app made. */
export interface AuditEntry extends ChangeFacts {
  /** In Unix milliseconds. */
  time: number
  /** `'repair'` is headgate's own, after it found the stored controls damaged or lost. */
  action: 'ban' | 'unban' | 'reset' | 'override' | 'clear-override' | 'maintenance' | 'repair'
  /** As the limit counts it, so a secret appears as its digest. */
  key?: string | undefined
  limit?: string | undefined
}

/** The event of a change other than a ban or an unban. */
export interface ChangeEvent extends ChangeFacts {
  type: 'reset' | 'override' | 'clear-override' | 'maintenance'
  key?: string | undefined
  limit?: string | undefined
}

/** Stored numbers have `FOREVER` for `Infinity`. */
export function unpacked<T extends number | readonly number[] | undefined>(stored: T): T {
  if (Array.isArray(stored)) return stored.map(unpacked) as unknown as T
  return (stored === FOREVER ? Infinity : stored) as T
}

/** The fields that have a value. */
export function present<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T
}

export function unpackEntry(stored: AuditEntry): AuditEntry {
  return present({ ...stored, durationMs: unpacked(stored.durationMs), size: unpacked(stored.size) })
}
