import { sleep } from '../../base/sleep.ts'
import type { StoreRequest } from '../../limits/store.ts'
import { acrossKeys } from '../shared/across-keys.ts'
import type { Deadline, Decide, Outcome } from '../shared/backend.ts'
import { checkDeadline, LONGEST_CONTENTION_MS } from '../shared/deadline.ts'
import { storeBusy } from '../shared/errors.ts'
import { Interrupted } from '../shared/interrupted.ts'
import { coalesce } from './coalesce.ts'
import { FORMAT, type StoredRecord } from './format.ts'
import { shedNotes } from './shed-notes.ts'
import { type Change, WriteSet } from './write-set.ts'

const LONGEST_BACK_OFF_MS = 8

/** A record within a document, which holds the format for all of them. */
export interface NamedRecord extends Omit<StoredRecord, 'format'> {
  name: string
  /** Where a store cannot delete a budget's records, which clearing of the budget this one came after. */
  generation?: string
}

/** Every budget's record of one client key, so that one compare-and-swap covers a whole request. */
export interface KeyDocument {
  format: number
  /** Absent when the document cannot be read. */
  records: NamedRecord[] | undefined
  /** Changes with every write. */
  revision: unknown
}

export interface Update {
  key: string
  /** What was read. The write must fail if anyone has written since. */
  old: KeyDocument | undefined
  records: NamedRecord[]
  keepUntil: number
  changes: Change[]
}

export interface Snapshot {
  now: number
  documents: Map<string, KeyDocument>
  /** Tells for each update whether it was written, or lost a race. */
  write(updates: Update[]): Promise<boolean[]>
}

export type ReadDocuments = (keys: string[], names: string[], deadline: Deadline) => Promise<Snapshot>

const isRecord = (record: NamedRecord | undefined): boolean =>
  typeof record?.name === 'string' && typeof record.states === 'string' && Number.isFinite(record.keepUntil)

/** Checks what a server gave. */
export function readDocument(stored: Record<string, unknown> | undefined, revision: unknown): KeyDocument {
  const { format, records } = stored ?? {}
  const readable = format === FORMAT && Array.isArray(records) && records.every(isRecord)
  return {
    format: typeof format === 'number' ? format : 0,
    records: readable ? records : undefined,
    revision,
  }
}

function recordIn(document: KeyDocument | undefined, name: string): StoredRecord | undefined {
  if (!document) return undefined
  const { format, records } = document
  const record = records ? records.find((each) => each.name === name) : { states: '', keepUntil: Infinity }
  return record && { ...record, format }
}

function updatesFor(changes: Change[], { documents, now }: Snapshot, maxLength: number): Update[] {
  const byKey = new Map<string, Change[]>()
  for (const change of changes) byKey.set(change.key, [...(byKey.get(change.key) ?? []), change])
  return Array.from(byKey, ([key, own]) => {
    const old = documents.get(key)
    const records = (old?.records ?? []).filter(
      ({ name, keepUntil }) => keepUntil >= now && own.every((change) => change.name !== name),
    )
    for (const { name, record } of own) {
      if (!record) continue
      const { format: _, ...rest } = record
      records.push({ name, ...rest })
    }
    shedNotes(records, maxLength)
    return {
      key,
      old,
      records,
      keepUntil: Math.max(now, ...records.map((each) => each.keepUntil)),
      changes: own,
    }
  })
}

/**
 * Decides on a server that offers compare-and-swap: read, apply, write, and again for the keys that lost. A document
 * has room for `maxLength` characters.
 */
export function decideBySwapping(maxLength: number, read: ReadDocuments): Decide {
  const keyOf = ({ claims }: StoreRequest): string => claims[0].key

  const decide: Decide = async (requests, deadline) => {
    const giveUpAt = performance.now() + deadline.remainingMs + LONGEST_CONTENTION_MS
    const outcomes: Outcome[] = []
    let pending = [...requests.entries()]
    /** Gives the requests that are still undecided this error for an outcome. */
    const ending = (error: Error): Outcome[] => {
      for (const [at] of pending) outcomes[at] = error
      return outcomes
    }
    let isWriting = false
    try {
      for (let attempt = 0; pending.length > 0; attempt++) {
        // A random pause keeps the losers of one race from meeting again in the next.
        if (attempt > 1) await sleep(Math.random() * Math.min(attempt, LONGEST_BACK_OFF_MS))
        checkDeadline(deadline)
        const keys = new Set(pending.map(([, request]) => keyOf(request)))
        const names = new Set(pending.flatMap(([, { claims }]) => claims.map(({ budget }) => budget.name)))
        const snapshot = await read([...keys], [...names], deadline)
        const writeSet = new WriteSet(snapshot.now, (name, key) =>
          recordIn(snapshot.documents.get(key), name),
        )
        for (const [at, request] of pending) outcomes[at] = writeSet.apply(request)
        const updates = updatesFor(writeSet.changes(), snapshot, maxLength)
        if (updates.length === 0) break
        checkDeadline(deadline)
        isWriting = true
        const written = await snapshot.write(updates)
        isWriting = false
        const lost = new Set(updates.filter((_, at) => !written[at]).map(({ key }) => key))
        pending = pending.filter(([, request]) => lost.has(keyOf(request)))
        if (pending.length === 0) break
        if (performance.now() >= giveUpAt)
          return ending(new Interrupted(storeBusy('Other processes keep changing a key first.'), requests))
        // A lost race is an answer, not an outage.
        if (!deadline.passed) deadline.extend?.(0)
      }
    } catch (error) {
      const fate = ending(
        isWriting ? new Error('The reply to a write was lost.') : new Interrupted(error, requests),
      )
      throw new Interrupted(error, requests, fate)
    }
    return outcomes
  }

  return acrossKeys((key) => key, coalesce(1, decide))
}
