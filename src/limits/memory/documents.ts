import type { Documents, DocumentWrite, StoredDocument } from '../documents.ts'

/** Documents in this process. Whoever writes them bounds them. */
export class MemoryDocuments implements Documents {
  readonly #documents = new Map<string, StoredDocument & { readonly until: number }>()

  async revisionOf(id: string): Promise<string | undefined> {
    return this.#get(id)?.revision
  }

  async read(ids: readonly string[]): Promise<(StoredDocument | undefined)[]> {
    return ids.map((id) => this.#get(id))
  }

  async write({ id, revision, text, ifRevision, keepMs = Infinity }: DocumentWrite): Promise<boolean> {
    if (ifRevision !== undefined && ifRevision !== (this.#get(id)?.revision ?? null)) return false
    this.#documents.set(id, { revision, text, until: Date.now() + keepMs })
    return true
  }

  async remove(ids: readonly string[]): Promise<void> {
    for (const id of ids) this.#documents.delete(id)
  }

  async now(): Promise<number> {
    return Date.now()
  }

  #get(id: string): StoredDocument | undefined {
    const found = this.#documents.get(id)
    if (found && found.until > Date.now()) return { revision: found.revision, text: found.text }
    this.#documents.delete(id)
    return undefined
  }
}
