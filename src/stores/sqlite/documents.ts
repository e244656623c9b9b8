import { sleep } from '../../base/sleep.ts'
import type { StoredDocument } from '../../limits/documents.ts'
import type { SqliteDatabase } from '../drivers/sqlite.ts'
import type { DocumentTable } from '../records/document-table.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { inTransaction } from './open.ts'

/** Reading blocks the process, so requests get a turn after this many characters. */
const READ_AT_ONCE = 500_000

/** Runs `work` once the file is free, unless the deadline passes first. */
type WhenFree = <T>(
  deadline: Deadline,
  work: (connection: { database: SqliteDatabase; documents: DocumentTable }) => T,
) => Promise<T>

export function sqliteDocuments(prefix: string, whenFree: WhenFree): BackendDocuments {
  const change = <T>(deadline: Deadline, work: (documents: DocumentTable) => T): Promise<T> =>
    whenFree(deadline, ({ database, documents }) =>
      inTransaction(database, () => {
        checkDeadline(deadline)
        return work(documents)
      }),
    )

  return {
    revisionOf: (id, deadline) =>
      whenFree(deadline, ({ documents }) => documents.revisionOf(prefix, id, Date.now())),

    async read(ids, deadline) {
      const found: (StoredDocument | undefined)[] = []
      let length = 0
      for (const id of ids) {
        if (length > READ_AT_ONCE) {
          length = 0
          await sleep(0)
        }
        const document = await whenFree(deadline, ({ documents }) => documents.read(prefix, id, Date.now()))
        length += document?.text.length ?? 0
        found.push(document)
      }
      return found
    },

    write: (write, deadline) => change(deadline, (documents) => documents.write(prefix, write, Date.now())),
    remove: (ids, deadline) => change(deadline, (documents) => documents.remove(prefix, ids)),
    now: async () => Date.now(),
  }
}
