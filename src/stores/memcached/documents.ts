import { FOREVER } from '../../base/duration.ts'
import type { StoredDocument } from '../../limits/documents.ts'
import type { FirstConnection } from '../drivers/first-connection.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { DAMAGED, decodeDocument, encodeDocument, mayWrite } from '../shared/document-value.ts'
import { tooLate } from '../shared/errors.ts'
import type { Items, RawItem } from './items.ts'

/** Few, so that a batch behind them on the connection is not kept waiting. */
const IDS_PER_READ = 4
/** Memcached counts whole seconds, and may drop an item up to one early. */
const EXPIRY_SPARE_MS = 1000

/** The exact end of a document's life comes before its text. */
function documentIn(item: RawItem | undefined): StoredDocument | undefined {
  if (!item) return undefined
  const { revision, text } = decodeDocument(item.value)
  const [start, keepUntil] = /^(\d{1,16}):/.exec(text) ?? []
  if (start === undefined) return DAMAGED
  return Number(keepUntil) > Date.now() ? { revision, text: text.slice(start.length) } : undefined
}

/**
 * Memcached cannot enforce a deadline. So every change follows a read, and is sent only when that was answered in
 * time: it then never waits in the driver for a connection.
 */
export function memcachedDocuments(items: Items, first: FirstConnection): BackendDocuments {
  const idOf = (id: string): string => items.idOf('doc', id)

  async function fetch(ids: readonly string[], deadline: Deadline): Promise<(RawItem | undefined)[]> {
    const wanted = ids.map(idOf)
    const found = await first.during(items.readRaw(wanted))
    if (deadline.passed) throw tooLate()
    return wanted.map((id) => found.get(id))
  }

  return {
    revisionOf: async (id, deadline) => documentIn((await fetch([id], deadline))[0])?.revision,

    async read(ids, deadline) {
      const documents: (StoredDocument | undefined)[] = []
      for (let from = 0; from < ids.length; from += IDS_PER_READ) {
        documents.push(...(await fetch(ids.slice(from, from + IDS_PER_READ), deadline)).map(documentIn))
        deadline.extend?.(0)
      }
      return documents
    },

    async write(write, deadline) {
      const { id, revision, text, keepMs } = write
      // A swap that is lost is tried again, since the condition may hold for the winner's document too.
      for (;;) {
        const [item] = await fetch([id], deadline)
        if (!mayWrite(write, documentIn(item)?.revision)) return false
        const keepUntil = keepMs === undefined ? FOREVER : Date.now() + keepMs
        const value = encodeDocument({ revision, text: `${keepUntil}:${text}` })
        checkDeadline(deadline)
        if (await items.swapRaw(idOf(id), item?.revision, value, keepUntil + EXPIRY_SPARE_MS)) return true
      }
    },

    async remove(ids, deadline) {
      // No document has the empty id, so this read is small.
      await fetch([''], deadline)
      await Promise.all(ids.map((id) => items.expire(idOf(id))))
    },

    now: async () => Date.now(),
  }
}
