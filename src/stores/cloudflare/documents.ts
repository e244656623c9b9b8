import { HeadgateError } from '../../base/errors.ts'
import type { StoredDocument } from '../../limits/documents.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { type DocumentCall, OTHER_PROTOCOL } from './messages.ts'

/** `call` reaches the one object that holds the documents. A reply has `false` for one that is missing. */
export function objectDocuments(call: <T>(message: DocumentCall) => Promise<T>): BackendDocuments {
  async function ask<T>(message: DocumentCall): Promise<T> {
    try {
      return await call<T>(message)
    } catch (cause) {
      if (!(cause instanceof HeadgateError && cause.message.startsWith(OTHER_PROTOCOL))) throw cause
      const problem =
        'The Durable Object runs an earlier release of headgate, which cannot keep overrides, range bans or the audit log.'
      throw new HeadgateError('STORE_FAILED', `${problem} Deploy it with this release.`, { cause })
    }
  }

  const endOf = ({ remainingMs }: Deadline): number => Date.now() + remainingMs

  return {
    revisionOf: async (id) => (await ask<string | false>({ method: 'revisionOf', id })) || undefined,

    async read(ids, deadline) {
      const documents: (StoredDocument | undefined)[] = []
      while (documents.length < ids.length) {
        checkDeadline(deadline)
        const part = await ask<(StoredDocument | false)[]>({
          method: 'read',
          ids: ids.slice(documents.length),
        })
        documents.push(...part.map((each) => each || undefined))
        if (!deadline.passed) deadline.extend?.(0)
      }
      return documents
    },

    write: (write, deadline) => ask({ method: 'write', write, deadline: endOf(deadline) }),
    remove: (ids, deadline) => ask({ method: 'remove', ids, deadline: endOf(deadline) }),
    now: () => ask({ method: 'now' }),
  }
}
