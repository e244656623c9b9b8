import type { Awaitable } from '../../base/awaitable.ts'
import { startTimer } from '../../base/sleep.ts'
import type { Warn } from '../../base/warn.ts'
import type { Documents } from '../../limits/documents.ts'
import type { Store, StoreEvent } from '../../limits/store.ts'
import { FIRST_CONNECTION_MS } from '../drivers/first-connection.ts'
import { documentsThrough } from './documents.ts'

export interface Opened {
  store: Store & { ready?(): Promise<unknown> }
  /** Closes a connection that the store takes for its caller's. */
  disconnect?(): Awaitable<unknown>
}

/** Waits for the first connection, but not for long. Should it fail, the first request reports why. */
function warmUp({ store }: Opened): Promise<void> {
  return new Promise((resolve) => {
    const cancel = startTimer(FIRST_CONNECTION_MS, resolve)
    const connect = async (): Promise<unknown> => store.ready?.()
    const done = (): void => {
      cancel()
      resolve()
    }
    connect().then(done, done)
  })
}

/** A store that is opened when it is first used, so that only checking a policy connects to nothing. */
export function onDemand(open: () => Promise<Opened>, listsKeys = true): Store {
  /** Each listener, with what stops its events once there is a store to watch. */
  const listeners = new Map<(event: StoreEvent) => void, (() => void) | undefined>()
  let opening: Promise<Opened> | undefined
  let warm: Store | undefined
  let warn: Warn | undefined
  let closing: Promise<void> | undefined

  async function start(): Promise<Opened> {
    const opened = await open()
    await warmUp(opened)
    warm = opened.store
    if (warn) warm.warnTo?.(warn)
    for (const listener of listeners.keys()) listeners.set(listener, warm.watch?.(listener))
    return opened
  }

  function use<T>(work: (store: Store) => Awaitable<T>): Awaitable<T> {
    if (warm) return work(warm)
    opening ??= start()
    return opening.then(({ store }) => work(store))
  }

  async function close({ store, disconnect }: Opened): Promise<void> {
    await store.close?.()
    await disconnect?.()
  }

  async function* keys(name: string): AsyncIterable<readonly string[]> {
    yield* await use((store) => store.keys?.(name) as AsyncIterable<readonly string[]>)
  }

  return {
    shared: true,
    settles: true,
    ...(listsKeys && { keys }),
    documents: documentsThrough(async (work) => use((store) => work(store.documents as Documents))),
    decide: (requests) => use((store) => store.decide(requests)),
    bans: (name, now) => use((store) => store.bans(name, now)),
    clear: (name) => use((store) => store.clear(name)),
    flush: () => opening && use((store) => store.flush?.()),
    hasUnwritten: () => warm?.hasUnwritten?.() ?? false,

    watch(listener) {
      listeners.set(listener, warm?.watch?.(listener))
      return () => {
        listeners.get(listener)?.()
        listeners.delete(listener)
      }
    },

    warnTo(listener) {
      warn = listener
      warm?.warnTo?.(listener)
    },

    close() {
      closing ??= opening?.then(close)
      return closing
    },
  }
}
