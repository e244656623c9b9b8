import { type DocumentWrite, REVISION_LENGTH, type StoredDocument } from '../../limits/documents.ts'

/** What any value that headgate did not write reads as. A write on this revision replaces it. */
export const DAMAGED: StoredDocument = { revision: '0'.repeat(REVISION_LENGTH), text: '' }

/** A document is stored as `r:REVISION:TEXT`, so its first characters tell whether it has changed. It is never JSON. */
export const HEADER_LENGTH: number = REVISION_LENGTH + 3

/** For a server's own regular expressions. */
export const REVISION_PATTERN: string = `[0-9a-f]{${REVISION_LENGTH}}`

export const headerOf = (revision: string): string => `r:${revision}:`

export function isRevision(value: unknown): value is string {
  return typeof value === 'string' && value.length === REVISION_LENGTH && /^[\da-f]+$/.test(value)
}

export function encodeDocument({ revision, text }: StoredDocument): string {
  return headerOf(revision) + text
}

/** Given only the header, it gives the revision and no text. */
export function decodeDocument(value: unknown): StoredDocument {
  if (typeof value !== 'string') return DAMAGED
  const revision = value.slice(2, HEADER_LENGTH - 1)
  const isSound = isRevision(revision) && value.startsWith(headerOf(revision))
  return isSound ? { revision, text: value.slice(HEADER_LENGTH) } : DAMAGED
}

/** Whether a write's condition holds for a document with this revision, or for none. */
export function mayWrite({ ifRevision }: DocumentWrite, found: string | undefined): boolean {
  return ifRevision === undefined || ifRevision === (found ?? null)
}
