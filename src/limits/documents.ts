/** How many characters a revision has. They are lower-case hex digits. */
export const REVISION_LENGTH = 16
/** The most that a document's text may take as UTF-8. It fits an item of Memcached, and a request to Upstash. */
export const MAX_DOCUMENT_BYTES = 700_000

export interface StoredDocument {
  /** Chosen by the writer, and new with every write. */
  readonly revision: string
  /** Well-formed Unicode without NUL, as `JSON.stringify` gives it. */
  readonly text: string
}

export interface DocumentWrite extends StoredDocument {
  /** 1 to 100 lower-case letters, digits, `-` or `/`. */
  readonly id: string
  /** Writes only if the document has this revision or, for `null`, does not exist. Without it, always. */
  readonly ifRevision?: string | null | undefined
  /** After this long the document no longer exists. Without it, it is kept. */
  readonly keepMs?: number | undefined
}

/**
 * Named texts beside the counts, on which a fleet keeps its overrides, range bans, audit log and summaries. Each
 * method rejects when the store does not answer. A value that headgate did not write reads as a document with any
 * text, and with a revision by which it can be replaced.
 */
export interface Documents {
  /** Every server asks this once a second, so it is the cheapest read that the store has. */
  revisionOf(id: string): Promise<string | undefined>
  /** At most 100 ids. The documents need not be of one moment. */
  read(ids: readonly string[]): Promise<(StoredDocument | undefined)[]>
  /** Atomic for the one document. False when `ifRevision` did not hold. */
  write(write: DocumentWrite): Promise<boolean>
  /** At most 100 ids. */
  remove(ids: readonly string[]): Promise<void>
  /** The time by the clock that the store counts by, in Unix milliseconds. */
  now(): Promise<number>
}

export function newRevision(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(REVISION_LENGTH / 2))
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('')
}
