import type { Awaitable } from '../../base/awaitable.ts'
import { HeadgateError } from '../../base/errors.ts'
import type { Warn } from '../../base/warn.ts'
import type { Documents } from '../../limits/documents.ts'
import type { Ban, Store, StoreAnswer, StoreEvent, StoreRequest } from '../../limits/store.ts'
import type { Backend, SharedStoreOptions } from './backend.ts'
import { patiently } from './deadline.ts'
import { Dispatcher } from './dispatcher.ts'
import { SharedDocuments } from './documents.ts'
import { isStoreBusy, storeFailed } from './errors.ts'
import { Fallback, refuseAsBusy } from './fallback.ts'
import {
  carriesUsage,
  isAmendment,
  isDecision,
  isRepeatable,
  isReservation,
  readsUsage,
} from './operations.ts'
import { readStoreOptions } from './options.ts'
import { RefusalCache } from './refusal-cache.ts'
import { WriteBehind } from './write-behind/write-behind.ts'

/** Answers each request from the refusal cache, the server or the fallback. */
class SharedStore implements Store {
  readonly shared = true
  readonly settles: boolean
  declare readonly keys?: (name: string) => AsyncIterable<readonly string[]>
  declare readonly documents?: Documents
  readonly #backend: Backend
  readonly #dispatcher: Dispatcher
  readonly #cache: RefusalCache | undefined
  readonly #fallback = new Fallback()
  /** Made when the store first misses some usage. */
  #behind: WriteBehind | undefined
  /** The `settle` requests on their way, which their callers often do not wait for. */
  #settling = 0
  #isClosed = false

  constructor(backend: Backend, options: SharedStoreOptions) {
    const settings = readStoreOptions(options)
    this.#backend = backend
    this.settles = backend.settles === true
    const keys = backend.keys?.bind(backend)
    if (keys) this.keys = (name) => this.#pages(name, keys(name))
    this.#cache = settings.refusalCache ? new RefusalCache() : undefined
    this.#dispatcher = new Dispatcher(backend, settings, {
      version: () => this.#cache?.version ?? 0,
      answered: (request, answer, sentAt, version) => this.#answered(request, answer, sentAt, version),
      failed: (request, error, wasSent) => this.#failed(request, error, wasSent),
      partFailed: (request, error) => this.#writeBehind().partFailed(request, error),
    })
    if (backend.documents) this.documents = new SharedDocuments(backend.documents, backend, this.#dispatcher)
  }

  decide(requests: readonly StoreRequest[]): Awaitable<StoreAnswer[]> {
    return requests.length === 1 ? this.#ask(requests[0], true) : this.#askSeveral(requests)
  }

  bans(name: string, now: number | undefined): Promise<Ban[]> {
    return this.#patiently((progress) => this.#backend.bans(name, now, progress))
  }

  async clear(name: string): Promise<void> {
    this.#fallback.clear(name)
    this.#behind?.clear(name)
    await this.#patiently((progress) => this.#backend.clear(name, progress)).finally(() =>
      this.#cache?.forgetAll(),
    )
  }

  watch(listener: (event: StoreEvent) => void): () => void {
    return this.#dispatcher.breaker.watch(listener)
  }

  warnTo(warn: Warn): void {
    this.#fallback.warnTo(warn)
    this.#dispatcher.warn = warn
  }

  hasUnwritten(): boolean {
    return this.#settling > 0 || this.#behind?.hasWork === true
  }

  async flush(): Promise<void> {
    if (this.hasUnwritten()) await this.#writeBehind().flush()
  }

  async close(): Promise<void> {
    await this.flush()
    this.#isClosed = true
    this.#behind?.giveUp()
    await this.#dispatcher.close()
    await this.#backend.close?.()
  }

  #patiently<T>(work: (progress: () => void) => Promise<T>): Promise<T> {
    return patiently(this.#backend.label, this.#dispatcher.timeoutMs, work)
  }

  async *#pages(name: string, listing: AsyncIterable<readonly string[]>): AsyncIterable<readonly string[]> {
    if (this.#behind && !(await this.#behind.catchUp(name))) throw this.#incomplete()
    const pages = listing[Symbol.asyncIterator]()
    try {
      for (;;) {
        const page = await this.#patiently(() => pages.next())
        if (page.done) return
        if (page.value.length > 0) yield page.value
      }
    } finally {
      // A page that timed out may never come, so this is not awaited.
      pages.return?.().catch(() => {})
    }
  }

  async #askSeveral(requests: readonly StoreRequest[]): Promise<StoreAnswer[]> {
    const answers: StoreAnswer[] = []
    const { maxBatch } = this.#dispatcher
    // Two batches may overtake each other, so each part goes in one, after the part before it.
    for (let from = 0; from < requests.length; from += maxBatch) {
      const part = requests.slice(from, from + maxBatch)
      this.#dispatcher.keepTogether(part.length)
      const earlier = new Set<string>()
      const asked = part.map((request) => {
        const mayUseCache = request.claims.every(({ budget }) => !earlier.has(budget.name))
        for (const { budget } of request.claims) earlier.add(budget.name)
        return this.#ask(request, mayUseCache)
      })
      for (const [answer] of await Promise.all(asked)) answers.push(answer)
    }
    return answers
  }

  #ask(request: StoreRequest, mayUseCache: boolean): Awaitable<StoreAnswer[]> {
    const { operation, claims } = request
    const decides = isDecision(operation)
    if (claims.length === 0) return [{ ok: decides, claims: [], degraded: false }]
    if (request.dryRun) return this.#dryRun(request, mayUseCache)
    this.#behind?.observe(request)
    if (readsUsage(request)) return this.#afterWriting(request)
    if (decides) {
      const known = mayUseCache && this.#cache?.answer(request)
      if (known) return [known]
    } else if (isAmendment(operation) && claims.some(({ degraded }) => degraded)) {
      return this.#amendDegraded(request)
    } else {
      this.#cache?.forget(request)
      if (operation === 'settle') return this.#settle(request)
      if (operation === 'reset') return this.#afterWriting(request)
    }
    return this.#dispatcher.ask(request)
  }

  /** Goes the way of a `take`, past the cache, the breaker and the fallback, and teaches them nothing. */
  async #dryRun(request: StoreRequest, mayUseCache: boolean): Promise<StoreAnswer[]> {
    const take: StoreRequest = { ...request, operation: 'take' }
    const known = mayUseCache && this.#cache?.answer(take)
    if (known) return [{ ...known, dryRun: true }]
    const outcome = await this.#dispatcher.dryRun(request, take)
    if (!(outcome instanceof Error)) return [outcome]
    return [{ ...(isStoreBusy(outcome) ? refuseAsBusy(take) : this.#fallback.decide(request)), dryRun: true }]
  }

  /** For what must come after all of a key's usage. A reset goes ahead in any case, since it repairs damaged state. */
  #afterWriting(request: StoreRequest): Awaitable<StoreAnswer[]> {
    const { operation, claims } = request
    if (!this.#behind?.lacks(claims)) return this.#dispatcher.ask(request)
    return this.#behind.catchUp(claims).then((isWritten) => {
      if (isWritten || operation === 'reset') return this.#dispatcher.ask(request)
      if (operation === 'history') throw this.#incomplete()
      return [this.#fallback.decide(request)]
    })
  }

  #incomplete(): Error {
    const problem = `Usage cannot be read: some has yet to be written to ${this.#backend.label}.`
    return new HeadgateError('STORE_FAILED', problem)
  }

  async #settle(request: StoreRequest): Promise<StoreAnswer[]> {
    const [claim] = request.claims
    // Only the store knows of a reservation that this process has written there, or that another made.
    const isOwn = isReservation(claim) ? this.#behind?.holds(claim) : claim.degraded && !isRepeatable(claim)
    this.#settling++
    try {
      if (!isOwn) return await this.#dispatcher.ask(request)
      const answer = this.#keepSettle(request, false)
      await this.#behind?.writeNow(request.claims)
      return [answer]
    } finally {
      this.#settling--
    }
  }

  #keepSettle(request: StoreRequest, wasSent: boolean): StoreAnswer {
    const isKept = this.#writeBehind().settle(request, wasSent)
    this.#fallback.settle(request)
    // Whether a `once` note is this caller's is not known until the store answers.
    return { ok: isKept && request.claims[0].terms?.note?.kind !== 'once', claims: [], degraded: true }
  }

  async #amendDegraded(request: StoreRequest): Promise<StoreAnswer[]> {
    const part = (degraded: boolean): StoreRequest => ({
      ...request,
      claims: request.claims.filter((claim) => claim.degraded === degraded),
    })
    const own = part(true)
    const local = this.#fallback.amend(own)
    const wasUsage = carriesUsage(own) && this.#writeBehind().refundDegraded(own)
    const [remote] = await this.#ask(part(false), false)
    if (wasUsage) await this.#behind?.writeNow(own.claims)
    return [{ ...local, ok: local.ok || wasUsage || remote.ok }]
  }

  #answered(request: StoreRequest, answer: StoreAnswer, sentAt: number, version: number): void {
    this.#fallback.observe(request, answer)
    if (readsUsage(request)) return
    if (isDecision(request.operation)) this.#cache?.observe(request, answer, sentAt, version)
    else this.#cache?.forget(request)
  }

  #failed(request: StoreRequest, error: Error, wasSent: boolean): StoreAnswer {
    const { operation } = request
    if (this.#behind?.ownWriteFailed(request, wasSent)) return { ok: false, claims: [], degraded: true }
    if (isDecision(operation)) {
      const answer = isStoreBusy(error) ? refuseAsBusy(request) : this.#fallback.decide(request)
      if ((wasSent || answer.ok) && carriesUsage(request)) this.#writeBehind().take(request, answer, wasSent)
      return answer
    }
    this.#cache?.forget(request)
    if (operation === 'settle') return this.#keepSettle(request, wasSent)
    if (operation === 'refund') {
      this.#fallback.refunded(request)
      if (carriesUsage(request)) this.#writeBehind().refund(request, wasSent)
    }
    if (isAmendment(operation)) return { ok: false, claims: [], degraded: true }
    throw storeFailed(this.#backend.label, error)
  }

  #writeBehind(): WriteBehind {
    const dispatcher = this.#dispatcher
    const { breaker, recovery } = dispatcher
    this.#behind ??= recovery.behind = new WriteBehind({
      label: this.#backend.label,
      warn: (code, message) => dispatcher.warn(code, message),
      isUp: (request) => dispatcher.isUp(request),
      isAllDown: () => breaker.isDown && !this.#backend.shardOf,
      isSettling: () => this.#settling > 0,
      isClosed: () => this.#isClosed,
      send: (request) => dispatcher.ask(request),
      onWaiting: () => recovery.schedule(),
      probe: () => recovery.run(),
    })
    return this.#behind
  }
}

/** Makes a store of a back end, adding batching, the timeout, the breaker, retries, the fallback and the refusal cache. */
export function sharedStore(backend: Backend, options: SharedStoreOptions = {}): Store {
  return new SharedStore(backend, options)
}
