import { type Documents, newRevision } from '../../../limits/documents.ts'
import { decode, encode } from './format.ts'

/** Few enough that a reply stays small, even of the largest documents. */
const IDS_A_READ = 16
const IDS_A_REMOVAL = 100

export const copyOf = (id: string): string => `${id}/copy`

/** Keeps each document twice, so that no one damaged or evicted record loses anything. */
export class Shelf {
  readonly documents: Documents
  readonly #onMended: (id: string) => void

  constructor(documents: Documents, onMended: (id: string) => void) {
    this.documents = documents
    this.#onMended = onMended
  }

  async put(id: string, body: unknown): Promise<void> {
    const document = { text: encode(body), revision: newRevision() }
    await Promise.all([id, copyOf(id)].map((each) => this.documents.write({ id: each, ...document })))
  }

  /** In order, with nothing for a document that is lost. */
  async *read<T>(ids: readonly string[]): AsyncGenerator<T | undefined> {
    for (let from = 0; from < ids.length; from += IDS_A_READ) {
      const some = ids.slice(from, from + IDS_A_READ)
      for (const [at, stored] of (await this.documents.read(some)).entries())
        yield (stored && decode<T>(stored.text)) ?? (await this.#mend<T>(some[at]))
    }
  }

  async remove(ids: readonly string[]): Promise<void> {
    // Copies go first, or a reader in between would put the document back.
    const all = [...ids.map(copyOf), ...ids]
    while (all.length > 0) await this.documents.remove(all.splice(0, IDS_A_REMOVAL))
  }

  async #mend<T>(id: string): Promise<T | undefined> {
    const [copy] = await this.documents.read([copyOf(id)])
    const body = copy && decode<T>(copy.text)
    if (!copy || body === undefined) return undefined
    this.#onMended(id)
    // A store that takes no writes must still be read.
    await this.documents.write({ id, ...copy }).catch(() => {})
    return body
  }
}
