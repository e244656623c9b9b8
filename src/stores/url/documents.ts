import type { Documents } from '../../limits/documents.ts'

/** The documents of a store that may not be open yet. `use` runs each call on those of the open one. */
export function documentsThrough(
  use: <T>(work: (documents: Documents) => Promise<T>) => Promise<T>,
): Documents {
  return {
    revisionOf: (id) => use((documents) => documents.revisionOf(id)),
    read: (ids) => use((documents) => documents.read(ids)),
    write: (write) => use((documents) => documents.write(write)),
    remove: (ids) => use((documents) => documents.remove(ids)),
    now: () => use((documents) => documents.now()),
  }
}
