import type { SecurityKind } from '../../core/events.ts'
import { type EventGroup, type PlainEvent, TOPICS } from '../event-log.ts'
import { type Check, flag, list, text, time } from './shapes.ts'

/** JSON has null for Infinity. */
const amount: Check = (value) => value === null || Number.isFinite(value)
/** It may be added to the event's time, to make a date. */
const span: Check = (value) => value === null || time(value)

const FIELDS: Record<Exclude<keyof PlainEvent, 'type' | 'time'>, Check> = {
  account: text,
  actor: text,
  address: text,
  bot: text,
  botClass: text,
  cause: text,
  client: text,
  cost: amount,
  delayMs: span,
  downMs: span,
  durationMs: span,
  error: text,
  key: text,
  kind: text,
  limit: text,
  list: text,
  method: text,
  mode: text,
  on: flag,
  path: text,
  reason: text,
  resetMs: span,
  retryAfterMs: span,
  rule: text,
  scope: text,
  share: amount,
  size: (value) => amount(value) || list(amount)(value),
  status: amount,
  store: text,
  upstream: text,
  used: amount,
  user: text,
  verification: text,
}

const SECURITY_KINDS: Record<SecurityKind, true> = {
  'sign-in': true,
  failure: true,
  lock: true,
  'sign-out': true,
  revocation: true,
  'new-device': true,
}

const isKnown = ({ type, kind = '' as SecurityKind }: EventGroup): boolean =>
  Object.hasOwn(TOPICS, type) && (type !== 'security' || (text(kind) && Object.hasOwn(SECURITY_KINDS, kind)))

/** Events from the store, without the kinds and fields that this release does not know. */
export function knownEvents(groups: readonly EventGroup[]): EventGroup[] {
  return groups.filter(isKnown).map((group) => {
    const fields = Object.entries(group).filter(
      ([name, value]) => Object.hasOwn(FIELDS, name) && FIELDS[name as keyof typeof FIELDS](value),
    )
    const { type, count } = group
    return { ...Object.fromEntries(fields), type, time: group.time, count, topic: TOPICS[type] }
  })
}
