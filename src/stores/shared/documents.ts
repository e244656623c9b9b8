import { HeadgateError, wrongValue } from '../../base/errors.ts'
import { isolatesRequests } from '../../base/runtime.ts'
import {
  type Documents,
  type DocumentWrite,
  MAX_DOCUMENT_BYTES,
  type StoredDocument,
} from '../../limits/documents.ts'
import type { Backend, BackendDocuments, Deadline } from './backend.ts'
import { Countdown, patienceFor } from './deadline.ts'
import type { Dispatcher } from './dispatcher.ts'
import { isRevision } from './document-value.ts'
import { asError, storeFailed, timedOut } from './errors.ts'

const MAX_IDS = 100
/** A longer lifetime is none, since not every store can state it. */
const LONGEST_KEEP_MS = 100 * 365 * 86_400_000

function checkIds(ids: readonly string[]): void {
  if (ids.length > MAX_IDS) wrongValue(['ids', 'length'], ids.length, `at most ${MAX_IDS}`)
  for (const id of ids) {
    if (typeof id !== 'string' || !/^[a-z\d/-]{1,100}$/.test(id))
      wrongValue(['id'], id, '1 to 100 lower-case letters, digits, - or /')
  }
}

/** Gives the write with a lifetime of whole milliseconds, or none. */
function checked({ id, revision, text, ifRevision, keepMs = Infinity }: DocumentWrite): DocumentWrite {
  checkIds([id])
  const hex = '16 lower-case hex digits'
  if (!isRevision(revision)) wrongValue(['revision'], revision, hex)
  if (!isRevision(ifRevision ?? revision)) wrongValue(['ifRevision'], ifRevision, hex)
  if (!(keepMs >= 0)) wrongValue(['keepMs'], keepMs, 'a number of milliseconds')
  if (typeof text !== 'string' || text.includes('\0') || /\p{Cs}/u.test(text))
    wrongValue(['text'], text, 'well-formed Unicode without NUL')
  const bytes = new TextEncoder().encode(text).length
  if (bytes > MAX_DOCUMENT_BYTES) wrongValue(['text', 'length'], bytes, `at most ${MAX_DOCUMENT_BYTES} bytes`)
  const lifetime = keepMs > LONGEST_KEEP_MS ? undefined : Math.max(1, Math.ceil(keepMs))
  return { id, revision, text, ifRevision, keepMs: lifetime }
}

class ExcusedCountdown extends Countdown {
  readonly #isExcused: () => boolean

  constructor(timeoutMs: number, onPassed: () => void, isExcused: () => boolean) {
    super(timeoutMs, onPassed)
    this.#isExcused = isExcused
  }

  protected override isExcused(): boolean {
    return this.#isExcused()
  }
}

/**
 * A back end's documents with checked arguments, timeouts and errors that name the store. They take no place among the
 * batches, and their failures move no breaker, so they never change how a request is decided.
 */
export class SharedDocuments implements Documents {
  readonly #documents: BackendDocuments
  readonly #backend: Backend
  readonly #dispatcher: Dispatcher

  constructor(documents: BackendDocuments, backend: Backend, dispatcher: Dispatcher) {
    this.#documents = documents
    this.#backend = backend
    this.#dispatcher = dispatcher
  }

  async revisionOf(id: string): Promise<string | undefined> {
    checkIds([id])
    const dispatcher = this.#dispatcher
    const { breaker, recovery, timeoutMs } = dispatcher
    const ask = (): Promise<string | undefined> =>
      this.#within(
        timeoutMs,
        (deadline) => this.#documents.revisionOf(id, deadline),
        () => dispatcher.isConnecting(),
      )
    if (!breaker.isDown) return ask()
    // Where no timer fires and no limited request comes, only this call can see the outage end.
    if (!isolatesRequests()) recovery.run()
    const shard = this.#backend.shardOf ? this.#documents.shardOf?.(id) : 0
    if (shard === undefined || breaker.isUp(shard)) return ask()
    // A probe that nobody waits for would end with its request, so there the call itself is the trial.
    if (isolatesRequests() ? !breaker.admits(shard) : breaker.isOpen(shard))
      throw new HeadgateError('STORE_FAILED', `${this.#backend.label} is down.`)
    const revision = await ask()
    if (isolatesRequests()) await dispatcher.probeNow(shard)
    return revision
  }

  async read(ids: readonly string[]): Promise<(StoredDocument | undefined)[]> {
    checkIds(ids)
    return ids.length === 0 ? [] : this.#patiently((deadline) => this.#documents.read(ids, deadline))
  }

  async write(given: DocumentWrite): Promise<boolean> {
    const write = checked(given)
    return this.#patiently((deadline) => this.#documents.write(write, deadline))
  }

  async remove(ids: readonly string[]): Promise<void> {
    checkIds(ids)
    if (ids.length > 0) await this.#patiently((deadline) => this.#documents.remove(ids, deadline))
  }

  now(): Promise<number> {
    return this.#patiently((deadline) => this.#documents.now(deadline))
  }

  #patiently<T>(work: (deadline: Deadline) => Promise<T>): Promise<T> {
    return this.#within(patienceFor(this.#dispatcher.timeoutMs), work, () => false)
  }

  #within<T>(ms: number, work: (deadline: Deadline) => Promise<T>, isExcused: () => boolean): Promise<T> {
    const { label } = this.#backend
    const named = (error: Error): Error =>
      error instanceof HeadgateError && error.code === 'STORE_TIMEOUT'
        ? timedOut(label, ms)
        : storeFailed(label, error)
    return new Promise((resolve, reject) => {
      const deadline = new ExcusedCountdown(ms, () => reject(timedOut(label, ms)), isExcused)
      const run = async (): Promise<T> => work(deadline)
      run()
        .finally(() => deadline.stop())
        .then(resolve, (error) => reject(named(asError(error))))
    })
  }
}
