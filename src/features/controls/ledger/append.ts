import type { Draft } from './draft.ts'
import { type AuditLog, auditIds, type Head, type Log, logIds, PAGE_ENTRIES } from './format.ts'
import type { Shelf } from './shelf.ts'

export const MAX_AUDIT_ENTRIES = 10_000
const MAX_UNTOLD = 50

// Only what has been written is sealed, so servers that race put the same text into the same page.

async function appendToLog(shelf: Shelf, head: Head, { controls }: Draft): Promise<Log> {
  let { log } = head
  if (log.tail.length >= PAGE_ENTRIES) {
    await shelf.put(logIds(head, log.next, log.next + 1)[0], log.tail)
    log = { ...log, next: log.next + 1, tail: [] }
  }
  return { ...log, tail: [...log.tail, ...controls.values()], added: log.added + controls.size }
}

async function appendToAudit(shelf: Shelf, audit: AuditLog, { entries }: Draft): Promise<AuditLog> {
  if (audit.tail.length < PAGE_ENTRIES) return { ...audit, tail: [...audit.tail, ...entries] }
  const next = audit.first + audit.sizes.length
  await shelf.put(auditIds(audit, next, next + 1)[0], audit.tail)
  const sizes = [...audit.sizes, audit.tail.length]
  let kept = sizes.reduce((sum, size) => sum + size)
  while (kept - sizes[0] >= MAX_AUDIT_ENTRIES) kept -= sizes.shift() as number
  const first = next + 1 - sizes.length
  // They lie past the bound already, whether or not this write succeeds.
  await shelf.remove(auditIds(audit, audit.first, first))
  return { ...audit, first, sizes, tail: entries }
}

/** The head with a draft's changes and their audit entries. */
export async function append(shelf: Shelf, head: Head, draft: Draft): Promise<Head> {
  const [log, audit] = await Promise.all([
    appendToLog(shelf, head, draft),
    appendToAudit(shelf, head.audit, draft),
  ])
  const untold = [...(head.untold ?? []), ...draft.untold].slice(-MAX_UNTOLD)
  return { ...head, log, audit, untold: untold.length > 0 ? untold : undefined }
}
