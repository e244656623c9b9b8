// The stored form of the controls. docs/fleet.md describes it.
import { HeadgateError } from '../../../base/errors.ts'
import { newRevision } from '../../../limits/documents.ts'
import type { AuditEntry } from '../audit-entry.ts'
import type { Control } from '../control.ts'

export const FORMAT = 1
export const HEAD = 'controls/head'
/** A tail of this many entries is sealed into a page before the next are added. */
export const PAGE_ENTRIES = 32

export interface LogPlace {
  readonly page: number
  readonly entry: number
}

/** All controls, with every change before `from` and perhaps some after it. */
export interface Snapshot {
  readonly id: string
  readonly parts: number
  readonly from: LogPlace
}

/** The pages from `first` up to `next` are sealed, and `tail` is the start of page `next`. */
export interface Log {
  readonly first: number
  readonly next: number
  readonly tail: readonly Control[]
  /** How many entries have been added since the snapshot. */
  readonly added: number
}

export interface AuditLog {
  readonly id: string
  readonly first: number
  /** The number of entries in each sealed page, from `first` on. */
  readonly sizes: readonly number[]
  readonly tail: readonly AuditEntry[]
}

/** The one document that is ever changed. Each write to it is one step in the history of the controls. */
export interface Head {
  /** Names that history. A head that is made anew starts another. */
  readonly epoch: string
  readonly writes: number
  /** The revisions of the latest writes, this one last. */
  readonly recent: readonly string[]
  /** For lost histories, up to which write their controls have been put back. */
  readonly restored: readonly (readonly [epoch: string, writes: number])[]
  readonly snapshot?: Snapshot | undefined
  readonly log: Log
  readonly audit: AuditLog
  /** Changes whose event no gate has emitted yet. */
  readonly untold?: readonly AuditEntry[] | undefined
  /** A server could not read all the controls, and asks one that knows them for a snapshot. */
  readonly isSnapshotWanted?: true | undefined
  /** Until then, one server is writing a snapshot. */
  readonly snapshotClaimedUntil?: number | undefined
  /** When a server last began to list the store's bans, and when the last list that was finished began. */
  readonly listingBeganAt?: number | undefined
  readonly bansListedAt?: number | undefined
}

export function emptyHead(): Head {
  const epoch = newRevision()
  return {
    epoch,
    writes: 0,
    recent: [],
    restored: [],
    log: { first: 0, next: 0, tail: [], added: 0 },
    audit: { id: epoch, first: 0, sizes: [], tail: [] },
  }
}

export const endOfLog = ({ log }: Head): LogPlace => ({ page: log.next, entry: log.tail.length })

function ids(start: string, from: number, to: number): string[] {
  return Array.from({ length: Math.max(0, to - from) }, (_, index) => `controls/${start}/${from + index}`)
}

export const logIds = ({ epoch }: Head, from: number, to: number): string[] => ids(`log/${epoch}`, from, to)
export const auditIds = ({ id }: AuditLog, from: number, to: number): string[] => ids(`audit/${id}`, from, to)
export const partIds = (id: string, from: number, to: number): string[] => ids(`snapshot/${id}`, from, to)

/** FNV-1a. It shows damage, and is no defence against someone who can write to the store. */
function checksumOf(text: string): string {
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  return (hash >>> 0).toString(16).padStart(8, '0')
}

const wrap = (body: string): string => `{"format":${FORMAT},"checksum":"${checksumOf(body)}","body":${body}}`
const BODY_START = /* @__PURE__ */ wrap('').length - 1

export const encode = (body: unknown): string => wrap(JSON.stringify(body))

/** Nothing for damaged text. It throws at a newer format, which must stay untouched. */
export function decode<T>(text: string): T | undefined {
  const format = Number(/^\{"format":(\d+)[,}]/.exec(text)?.[1])
  if (format > FORMAT) {
    const problem = `The store holds controls in format ${format}, and this release knows format ${FORMAT}.`
    throw new HeadgateError('CONTROLS_TOO_NEW', `${problem} Nothing was changed. Upgrade headgate.`)
  }
  const body = text.slice(BODY_START, -1)
  return wrap(body) === text ? JSON.parse(body) : undefined
}
