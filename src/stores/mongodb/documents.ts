import type { DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import { documentId, FORMAT } from '../records/format.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { DAMAGED, isRevision, REVISION_PATTERN } from '../shared/document-value.ts'
import { type Collection, DUPLICATE_KEY, type Fields, within } from './collection.ts'

/** Matches what `isRevision` refuses. In MongoDB a pattern also matches an array's elements, and `$` a last line break. */
const DAMAGED_REVISIONS = [
  { revision: { $not: { $regex: `^${REVISION_PATTERN}\\z` } } },
  { revision: { $type: 'array' } },
  { revision: DAMAGED.revision },
]

/** The format's number, or an error once the server's clock has reached `endsAt`. Only a failed cast can raise one. */
function formatIfBefore(endsAt: number): Fields {
  const isInTime = { $lt: ['$$NOW', new Date(endsAt)] }
  return { $toInt: { $cond: [isInTime, `${FORMAT}`, 'headgate: this write came too late'] } }
}

/** The TTL index removes a document a minute or more after it has expired, so every call checks that too. */
function conditionOf({ ifRevision }: DocumentWrite, now: number): Fields {
  if (ifRevision === undefined) return {}
  const expired = { $lte: new Date(now) }
  if (ifRevision === null) return { expiresAt: expired }
  const revision = ifRevision === DAMAGED.revision ? { $or: DAMAGED_REVISIONS } : { revision: ifRevision }
  return { ...revision, expiresAt: { $not: expired } }
}

/** `clock` gives the server's time, once the indexes are in place. */
export function mongoDocuments(
  collection: Collection,
  prefix: string,
  clock: () => Promise<number>,
): BackendDocuments {
  async function find(
    ids: readonly string[],
    projection: Fields,
    deadline: Deadline,
  ): Promise<(StoredDocument | undefined)[]> {
    const now = await clock()
    checkDeadline(deadline)
    const wanted = ids.map((id) => documentId(prefix, id))
    const filter = { _id: { $in: wanted }, expiresAt: { $not: { $lte: new Date(now) } } }
    const options = { projection, batchSize: ids.length + 1, ...within(deadline) }
    const found = new Map<unknown, StoredDocument>()
    for (const { _id, revision, text } of await collection.find(filter, options).toArray())
      found.set(
        _id,
        isRevision(revision) ? { revision, text: typeof text === 'string' ? text : '' } : DAMAGED,
      )
    return wanted.map((id) => found.get(id))
  }

  return {
    revisionOf: async (id, deadline) => (await find([id], { revision: 1 }, deadline))[0]?.revision,
    read: (ids, deadline) => find(ids, { revision: 1, text: 1 }, deadline),

    async write(write, deadline) {
      const { id, revision, text, ifRevision, keepMs } = write
      const now = await clock()
      checkDeadline(deadline)
      const _id = documentId(prefix, id)
      const replacement = {
        _id: '$_id',
        format: formatIfBefore(now + deadline.remainingMs),
        revision,
        text: { $literal: text },
        expiresAt: keepMs === undefined ? null : new Date(now + keepMs),
      }
      try {
        const { matchedCount, upsertedCount } = await collection.updateOne(
          { _id, ...conditionOf(write, now) },
          [{ $replaceWith: replacement }],
          { upsert: typeof ifRevision !== 'string', ...within(deadline) },
        )
        return matchedCount + upsertedCount > 0
      } catch (error) {
        // An upsert whose condition does not hold collides with the document.
        if (ifRevision === null && (error as { code?: unknown }).code === DUPLICATE_KEY) return false
        throw error
      }
    },

    async remove(ids, deadline) {
      const now = await clock()
      checkDeadline(deadline)
      const _id = { $in: ids.map((id) => documentId(prefix, id)) }
      await collection.deleteMany(
        { _id, $expr: formatIfBefore(now + deadline.remainingMs) },
        within(deadline),
      )
    },

    now: clock,
  }
}
