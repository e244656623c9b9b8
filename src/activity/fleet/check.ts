// Anyone who can write to the store can write a summary, and its contents go to a page. So every field is checked.

import { RANGES } from '../ranges.ts'
import { DISTINCT_TEXT } from '../tops/distinct.ts'
import { LISTS } from '../tops/tops.ts'
import { type Archive, FORMAT, type Recent } from './format.ts'
import { knownEvents } from './known-events.ts'
import {
  type Check,
  count,
  flag,
  isRecord,
  list,
  optional,
  record,
  same,
  table,
  text,
  time,
  tuple,
} from './shapes.ts'

export type Unreadable = 'damaged' | 'newer'

const rows = list(tuple(text, count, count))
const distinct: Check = (value) => typeof value === 'string' && DISTINCT_TEXT.test(value)
const tops = record({
  ...same(['requests', 'refused'], count),
  ...same(LISTS, record({ rows, shortBy: count })),
  agents: record({ rows: list(tuple(text, count, count, distinct, rows, rows)), shortBy: count }),
})

const historyFields = record({
  names: list(text),
  counts: list(Array.isArray),
  tops: list(tuple(time, tops)),
})
const history: Check = (value) => {
  if (!historyFields(value)) return false
  const { names, counts } = value as { names: unknown[]; counts: unknown[][] }
  const index: Check = (each) => typeof each === 'number' && each in names
  return counts.every(
    (step) =>
      step.length % 2 === 1 && step.every((each, at) => (at === 0 ? time : at % 2 ? index : count)(each)),
  )
}

const events = list((value) => isRecord(value) && text(value.type) && time(value.time) && count(value.count))

const outages = table(record(same(['down', 'outages'], count)))
const server = record({
  ...same(['id', 'name', 'release', 'policy'], text),
  ...same(['heardAt', 'dueAt', 'startedAt'], time),
  ...same(['stopped', 'controlsCurrent'], flag),
  batch: count,
  kind: (value) => value === 'process' || value === 'proxy',
  health: record({
    stores: outages,
    upstreams: outages,
    lists: optional(table(record(same(['down', 'outages', 'loaded', 'ranges'], count)))),
    analytics: optional(record(same(['recorded', 'queued', 'dropped', 'failures'], count))),
    alerts: optional(record(same(['sent', 'failed', 'dropped'], count))),
  }),
})

const format: Check = (value) => value === FORMAT
const parcels = list(record({ id: time, history, events }))
const recent = record({
  format,
  ...same(['since', 'replacedAt', 'forgottenAt', 'archived'], time),
  servers: list(server),
  marks: list(tuple(text, count, time)),
  parcels: (value) => parcels(value) && [1, 2].includes((value as unknown[]).length),
})
const archive = record({
  format,
  ...same(['replacedAt', 'upTo'], time),
  histories: record(same(RANGES, history)),
  events,
})

function parse<T>(json: string, check: Check): T | Unreadable {
  try {
    const value = JSON.parse(json)
    if (Number.isInteger(value.format) && value.format > FORMAT) return 'newer'
    return check(value) ? value : 'damaged'
  } catch {
    return 'damaged'
  }
}

export function readRecent(json: string): Recent | Unreadable {
  const read = parse<Recent>(json, recent)
  if (typeof read === 'string') return read
  return { ...read, parcels: read.parcels.map((each) => ({ ...each, events: knownEvents(each.events) })) }
}

export function readArchive(json: string): Archive | Unreadable {
  const read = parse<Archive>(json, archive)
  return typeof read === 'string' ? read : { ...read, events: knownEvents(read.events) }
}
