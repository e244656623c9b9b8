import { storeFromUrl } from '#store-url'
import type { FieldPath } from '../base/errors.ts'
import { readStore } from '../limits/limiter.ts'
import type { Store } from '../limits/store.ts'
import type { StoreWatcher } from '../stores/shared/print.ts'
import type { RetirableStore } from '../stores/url/retirable.ts'
import type { Reporter } from './reporter.ts'

/** Counts the checks that have had to wait, among those that began under one policy. */
export interface Usage {
  waiting: number
}

/** Hears of the stores' outages in the place of the gate's reporter. */
export interface OutageObserver extends StoreWatcher {
  /** A store was replaced during its outage, whose end will therefore never be told. */
  forget(store: string): void
}

/** The stores of one gate. Those that a new policy still names outlive a reload, which is how counts and bans do. */
export class StorePool {
  #memory: Store
  readonly #byUrl = new Map<string, RetirableStore>()
  /** Each store in use, with the function that stops its events. */
  readonly #watched = new Map<Store, (() => void) | undefined>()
  /** Replaced stores that have yet to fall idle. */
  readonly #retiring = new Set<Store>()
  /** While a policy loads, the stores that it has named. */
  #named: Set<Store> | undefined
  #usage: Usage = { waiting: 0 }
  /** Those of earlier policies whose checks have not all finished. */
  #earlierUsages: Usage[] = []
  /** The name of each store that is down. */
  readonly #down = new WeakMap<Store, string>()
  readonly #observer: OutageObserver | undefined
  readonly #reporter: Reporter
  readonly #inMemory: boolean

  constructor(reporter: Reporter, memory: Store, inMemory: boolean, observer?: OutageObserver) {
    this.#observer = observer
    this.#memory = memory
    this.#reporter = reporter
    this.#inMemory = inMemory
    memory.warnTo?.(this.#warn)
  }

  readonly #warn = (code: string, message: string): void => this.#reporter.warn(code, message, message)

  readonly open = (given: Store | string | undefined, path: FieldPath): Store => {
    if (given === undefined || given === 'memory' || this.#inMemory) return this.#memory
    const store =
      typeof given === 'string'
        ? (this.#byUrl.get(given) ?? storeFromUrl(given, path))
        : readStore(given, path)
    if (typeof given === 'string') this.#byUrl.set(given, store)
    this.#named?.add(store)
    store.warnTo?.(this.#warn)
    if (!this.#watched.has(store)) this.#watched.set(store, store.watch?.(this.#watcherOf(store)))
    return store
  }

  /** Keeps only the stores that `load` opens. If it throws, keeps only those from before. */
  replace<T>(load: () => T): T {
    const before = new Set(this.#watched.keys())
    const named = new Set<Store>()
    this.#named = named
    try {
      const loaded = load()
      this.#earlierUsages = [...this.#earlierUsages, this.#usage].filter(({ waiting }) => waiting > 0)
      this.#usage = { waiting: 0 }
      this.#keepOnly(named)
      return loaded
    } catch (error) {
      this.#keepOnly(before)
      throw error
    } finally {
      this.#named = undefined
    }
  }

  /** A check counts itself here while it waits, so that no reload closes a store under it. */
  get usage(): Usage {
    return this.#usage
  }

  replaceMemory(store: Store): void {
    this.#memory = store
    store.warnTo?.(this.#warn)
  }

  /** The stores in use, other than the gate's own memory. */
  get all(): Store[] {
    return [...this.#watched.keys()]
  }

  /** Writes the usage that an outage has left unwritten, within a bounded time. */
  async flush(): Promise<void> {
    await Promise.allSettled([...this.all, ...this.#retiring].map(async (store) => store.flush?.()))
  }

  /** Closes the stores that were opened from a URL. One that the app made is flushed, and is the app's to close. */
  async close(): Promise<void> {
    await this.flush()
    const opened = [...this.#byUrl.values(), ...this.#retiring]
    for (const stopWatching of this.#watched.values()) stopWatching?.()
    this.#watched.clear()
    this.#byUrl.clear()
    this.#retiring.clear()
    await Promise.all(opened.map((store) => store.close?.()))
  }

  #watcherOf(store: Store): StoreWatcher {
    const watcher: StoreWatcher = (event) => {
      if (event.type === 'store-down') this.#down.set(store, event.store)
      else this.#down.delete(store)
      if (this.#observer) this.#observer(event)
      else this.#reporter.emit(event)
    }
    watcher.print = this.#observer?.print
    return watcher
  }

  #keepOnly(kept: ReadonlySet<Store>): void {
    for (const [store, stopWatching] of this.#watched) {
      if (kept.has(store)) continue
      stopWatching?.()
      this.#watched.delete(store)
      const name = this.#down.get(store)
      this.#down.delete(store)
      if (name !== undefined) (this.#observer ?? this.#reporter).forget(name)
    }
    const usages = this.#earlierUsages
    for (const [url, store] of this.#byUrl) {
      if (kept.has(store)) continue
      this.#byUrl.delete(url)
      this.#retiring.add(store)
      store.retire?.(() => usages.some(({ waiting }) => waiting > 0)).then(() => this.#retiring.delete(store))
    }
  }
}
