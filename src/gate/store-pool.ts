import { storeFromUrl } from '#store-url'
import type { FieldPath } from '../limits/errors.ts'
import { readStore } from '../limits/limiter.ts'
import type { Store } from '../limits/store.ts'
import type { Reporter } from './reporter.ts'

/** The stores of one gate. They outlive a reload, which is how counts and bans do. */
export class StorePool {
  #memory: Store
  readonly #byUrl = new Map<string, Store>()
  /** Each store in use, with the function that stops its events. */
  readonly #watched = new Map<Store, (() => void) | undefined>()
  readonly #reporter: Reporter
  readonly #inMemory: boolean

  constructor(reporter: Reporter, memory: Store, inMemory: boolean) {
    this.#memory = memory
    this.#reporter = reporter
    this.#inMemory = inMemory
  }

  readonly open = (given: Store | string | undefined, path: FieldPath): Store => {
    if (given === undefined || given === 'memory' || this.#inMemory) return this.#memory
    const store =
      typeof given === 'string'
        ? (this.#byUrl.get(given) ?? storeFromUrl(given, path))
        : readStore(given, path)
    if (typeof given === 'string') this.#byUrl.set(given, store)
    if (!this.#watched.has(store))
      this.#watched.set(
        store,
        store.watch?.((event) => this.#reporter.emit(event)),
      )
    return store
  }

  replaceMemory(store: Store): void {
    this.#memory = store
  }

  /** The stores other than the gate's own memory. */
  get all(): Store[] {
    return [...this.#watched.keys()]
  }

  /** Closes the stores that were opened from a URL. One that the app made is the app's to close. */
  async close(): Promise<void> {
    const opened = [...this.#byUrl.values()]
    for (const stopWatching of this.#watched.values()) stopWatching?.()
    this.#watched.clear()
    this.#byUrl.clear()
    await Promise.all(opened.map((store) => store.close?.()))
  }
}
