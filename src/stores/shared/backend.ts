import type { Duration } from '../../base/duration.ts'
import type { DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import type { Ban, StoreAnswer, StoreEvent, StoreRequest } from '../../limits/store.ts'

/** How long the callers of a batch are still waiting for it. */
export interface Deadline {
  /** Once true, the callers have had another answer: send nothing more for this batch, and charge nothing. */
  readonly passed: boolean
  readonly remainingMs: number
  /** Aborts when the deadline passes. It is made on first use. */
  readonly signal: AbortSignal
  /** @internal One command is leaving on an open connection. Until its reply, a busy process explains no silence. */
  roundTrip?(): void
  /** @internal The server answered, but the work must be done again: gives the timeout anew, and `extraMs` more. */
  extend?(extraMs: number): void
  /** @internal Hands over requests that the back end made of its own accord and that failed, to be followed up. */
  unsettled?(requests: readonly StoreRequest[], error: Error): void
}

/** An `Error` in place of an answer fails that request alone, as damaged state does. */
export type Outcome = StoreAnswer | Error

export type Decide = (requests: readonly StoreRequest[], deadline: Deadline) => Promise<Outcome[]>

/**
 * `Documents` as a back end keeps them. The arguments have been checked, a list of ids is never empty, and `keepMs` is
 * whole. Once the deadline has passed the caller has been told of a failure, so nothing more may be written.
 */
export interface BackendDocuments {
  revisionOf(id: string, deadline: Deadline): Promise<string | undefined>
  read(ids: readonly string[], deadline: Deadline): Promise<(StoredDocument | undefined)[]>
  write(write: DocumentWrite, deadline: Deadline): Promise<boolean>
  remove(ids: readonly string[], deadline: Deadline): Promise<void>
  now(deadline: Deadline): Promise<number>
  /** Where the back end has `shardOf`, the part that holds a document. */
  shardOf?(id: string): number
}

/** What a back end adds to `sharedStore`, which does the batching, time-outs, fallback and refusal cache. */
export interface Backend {
  /** Names the server in reports, without a password. */
  readonly label: string
  /** The default for the `timeout` option. Default 250. */
  readonly timeoutMs?: number
  /** The most requests in one batch. Default 256. */
  readonly maxBatch?: number
  /** True when `decide` carries out `settle`, `history`, a claim's `terms` and a meter's `history`, as `applyRequest` does. */
  readonly settles?: boolean
  /** Where overrides, range bans and the audit log are kept. `fleet` needs it. */
  readonly documents?: BackendDocuments | undefined
  /** Where parts of a store fail apart, the part that a request goes to. Each has its own batches and breaker. */
  shardOf?(request: StoreRequest): number
  /** @internal Whether the first connection is being made, for which requests wait before their timeout starts. */
  isConnecting?(): boolean
  /** Decides a batch in order. A rejection fails all its requests, and counts as an outage. */
  decide(requests: readonly StoreRequest[], deadline: Deadline): Promise<Outcome[]>
  /** This and `clear` fail after 5 s, or the time-out if longer, without a call of `progress`. */
  bans(name: string, now: number | undefined, progress: () => void): Promise<Ban[]>
  clear(name: string, progress: () => void): Promise<void>
  /** The keys that have a count or a history under one budget, in pages. Each page, even an empty one, is progress. */
  keys?(name: string): AsyncIterable<readonly string[]>
  close?(): Promise<void>
}

/** The options that every shared store takes. */
export interface SharedStoreOptions {
  /** Keeps this app's state apart from others' on one server. Default `'headgate'`. */
  prefix?: string
  /** Refuses a client that is known to be refused without asking the server. Default true. */
  refusalCache?: boolean
  /** How long the store may leave a call unanswered before `onStoreFailure` decides. Default 250 ms, and 1 s over HTTP. */
  timeout?: Duration
  /** Told once when an outage begins and once when it ends. Default: a line on the console. */
  onEvent?: (event: StoreEvent) => void
}
