import type { Awaitable } from '../../base/awaitable.ts'
import type { Warn } from '../../base/warn.ts'
import type { Ban, Store, StoreAnswer, StoreEvent, StoreRequest } from '../../limits/store.ts'
import type { Backend, SharedStoreOptions } from './backend.ts'
import { patiently } from './deadline.ts'
import { Dispatcher } from './dispatcher.ts'
import { isStoreBusy, storeFailed } from './errors.ts'
import { Fallback, refuseAsBusy } from './fallback.ts'
import { isAmendment, isDecision } from './operations.ts'
import { readStoreOptions } from './options.ts'
import { RefusalCache } from './refusal-cache.ts'

/** Answers each request from the refusal cache, the server or the fallback. */
class SharedStore implements Store {
  readonly shared = true
  readonly settles: boolean
  declare readonly keys?: (name: string) => AsyncIterable<readonly string[]>
  readonly #backend: Backend
  readonly #dispatcher: Dispatcher
  readonly #cache: RefusalCache | undefined
  readonly #fallback = new Fallback()

  constructor(backend: Backend, options: SharedStoreOptions) {
    const settings = readStoreOptions(options)
    this.#backend = backend
    this.settles = backend.settles === true
    const keys = backend.keys?.bind(backend)
    if (keys) this.keys = (name) => this.#pages(keys(name))
    this.#cache = settings.refusalCache ? new RefusalCache() : undefined
    this.#dispatcher = new Dispatcher(backend, settings, {
      version: () => this.#cache?.version ?? 0,
      answered: (request, answer, sentAt, version) => this.#answered(request, answer, sentAt, version),
      failed: (request, error) => this.#failed(request, error),
    })
  }

  decide(requests: readonly StoreRequest[]): Awaitable<StoreAnswer[]> {
    return requests.length === 1 ? this.#ask(requests[0], true) : this.#askSeveral(requests)
  }

  bans(name: string, now: number | undefined): Promise<Ban[]> {
    return this.#patiently((progress) => this.#backend.bans(name, now, progress))
  }

  async clear(name: string): Promise<void> {
    this.#fallback.clear(name)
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

  async close(): Promise<void> {
    await this.#dispatcher.close()
    await this.#backend.close?.()
  }

  #patiently<T>(work: (progress: () => void) => Promise<T>): Promise<T> {
    return patiently(this.#backend.label, this.#dispatcher.timeoutMs, work)
  }

  async *#pages(listing: AsyncIterable<readonly string[]>): AsyncIterable<readonly string[]> {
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
    if (decides) {
      const known = mayUseCache && this.#cache?.answer(request)
      if (known) return [known]
    } else if (isAmendment(operation) && claims.some(({ degraded }) => degraded)) {
      return this.#amendDegraded(request)
    } else {
      this.#cache?.forget(request)
    }
    return this.#dispatcher.ask(request)
  }

  async #amendDegraded(request: StoreRequest): Promise<StoreAnswer[]> {
    const part = (degraded: boolean): StoreRequest => ({
      ...request,
      claims: request.claims.filter((claim) => claim.degraded === degraded),
    })
    const local = this.#fallback.amend(part(true))
    const [remote] = await this.#ask(part(false), false)
    return [{ ...local, ok: local.ok || remote.ok }]
  }

  #answered(request: StoreRequest, answer: StoreAnswer, sentAt: number, version: number): void {
    this.#fallback.observe(request, answer)
    if (isDecision(request.operation)) this.#cache?.observe(request, answer, sentAt, version)
    else this.#cache?.forget(request)
  }

  #failed(request: StoreRequest, error: Error): StoreAnswer {
    const { operation } = request
    if (isDecision(operation))
      return isStoreBusy(error) ? refuseAsBusy(request) : this.#fallback.decide(request)
    this.#cache?.forget(request)
    if (operation === 'refund') this.#fallback.refunded(request)
    if (isAmendment(operation)) return { ok: false, claims: [], degraded: true }
    throw storeFailed(this.#backend.label, error)
  }
}

/** Makes a store of a back end, adding batching, the timeout, the breaker, retries, the fallback and the refusal cache. */
export function sharedStore(backend: Backend, options: SharedStoreOptions = {}): Store {
  return new SharedStore(backend, options)
}
