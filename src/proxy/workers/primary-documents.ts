import type { Documents, DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import type { DocumentsAnswer, DocumentsCall, ToPrimary } from './messages.ts'

interface Waiting {
  resolve(value: never): void
  reject(error: Error): void
}

/** A worker's way to the documents of the memory store in the primary process. */
export class PrimaryDocuments implements Documents {
  readonly #send: (message: ToPrimary) => void
  readonly #waiting = new Map<number, Waiting>()
  #lastId = 0

  constructor(send: (message: ToPrimary) => void) {
    this.#send = send
  }

  revisionOf(id: string): Promise<string | undefined> {
    return this.#ask('revisionOf', id)
  }

  read(ids: readonly string[]): Promise<(StoredDocument | undefined)[]> {
    return this.#ask('read', ids)
  }

  write(write: DocumentWrite): Promise<boolean> {
    return this.#ask('write', write)
  }

  remove(ids: readonly string[]): Promise<void> {
    return this.#ask('remove', ids)
  }

  /** The two processes have one clock. */
  async now(): Promise<number> {
    return Date.now()
  }

  receive({ id, value, failure }: DocumentsAnswer): void {
    const waiting = this.#waiting.get(id) as Waiting
    this.#waiting.delete(id)
    if (failure === undefined) waiting.resolve(value as never)
    else waiting.reject(new Error(failure))
  }

  #ask<T>(method: DocumentsCall['method'], argument: unknown): Promise<T> {
    const id = ++this.#lastId
    this.#send({ type: 'documents', call: { id, method, argument } })
    return new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }))
  }
}
