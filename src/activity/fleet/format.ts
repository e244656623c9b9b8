// What a fleet's summaries look like in the store.
//
// Servers share out a fixed number of slots, so a reader needs no directory and no document grows with the fleet.
// A slot has two documents. `recent` is small and written often: its servers' rows, and the parcel of traffic that they
// are adding to. A parcel is closed after half a minute and then moved to `archive`, which holds the three ranges.
// Each write is a compare-and-swap that also notes what it added, so nothing is added twice.

import type { EventGroup } from '../event-log.ts'
import type { HistoryData } from '../history.ts'
import type { Range } from '../ranges.ts'
import type { MetricsSnapshot } from '../snapshot.ts'

export const FORMAT = 1
export const SLOTS = 64
/** A little longer than the longest range. */
export const KEEP_MS = 25 * 3_600_000

/** Written anew when a slot comes into use, so that a reader need not ask for the empty ones each time. */
export const NEWS_ID = 'activity/news'

export const recentId = (slot: number): string => `activity/recent/${slot}`
export const archiveId = (slot: number): string => `activity/archive/${slot}`

/** A store's or an upstream's `down` is 0 or 1. */
export type Health = Pick<MetricsSnapshot, 'stores' | 'upstreams' | 'lists' | 'analytics' | 'alerts'>

/** Every time is by the store's clock. */
export interface ServerFacts {
  readonly id: string
  /** The number of its last batch. */
  readonly batch: number
  readonly heardAt: number
  /** It counts as silent after this. */
  readonly dueAt: number
  readonly stopped: boolean
  readonly name: string
  readonly kind: 'process' | 'proxy'
  readonly release: string
  readonly startedAt: number
  readonly policy: string
  readonly controlsCurrent: boolean
  readonly health: Health
}

/** What is left of a server that has lost its row. */
export type Mark = readonly [id: string, batch: number, heardAt: number]

export interface Traffic {
  readonly history: HistoryData
  readonly events: readonly EventGroup[]
}

export interface ParcelData extends Traffic {
  /** When it was opened. It is greater than that of any parcel before it. */
  readonly id: number
}

export interface Recent {
  readonly format: typeof FORMAT
  readonly since: number
  /** When it took the place of a damaged document, or 0. */
  readonly replacedAt: number
  readonly servers: readonly ServerFacts[]
  readonly marks: readonly Mark[]
  /** When the last server that has lost its mark too was heard, or 0. */
  readonly forgottenAt: number
  /** The last parcel that has left for the archive, or 0. */
  readonly archived: number
  /** The open one, after any that is closed. */
  readonly parcels: readonly ParcelData[]
}

export interface Archive {
  readonly format: typeof FORMAT
  readonly replacedAt: number
  /** The last parcel that it holds. */
  readonly upTo: number
  readonly histories: Readonly<Record<Range, HistoryData>>
  readonly events: readonly EventGroup[]
}

/** What a server adds in one write. It stays as it is until the store is known to have it. */
export interface Batch extends Traffic {
  readonly server: string
  readonly number: number
  readonly madeAt: number
}

export type Roll = Pick<Recent, 'servers' | 'marks' | 'forgottenAt'>

/** Where the slot can no longer tell, a batch is taken to be there: a count may be too low, but never too high. */
export function holds({ servers, marks, forgottenAt }: Roll, { server, number, madeAt }: Batch): boolean {
  const last = servers.find(({ id }) => id === server)?.batch ?? marks.find(([id]) => id === server)?.[1]
  return last === undefined ? forgottenAt >= madeAt : last >= number
}

export const isRunning = ({ stopped, dueAt }: ServerFacts, now: number): boolean => !stopped && now <= dueAt
