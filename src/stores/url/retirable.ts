import type { Awaitable } from '../../base/awaitable.ts'
import type { Warn } from '../../base/warn.ts'
import type { Documents } from '../../limits/documents.ts'
import type { Claim, Store, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { documentsThrough } from './documents.ts'

/** How often a retired store is looked at. It is closed after one whole period without work. */
const IDLE_CHECK_MS = 1000

export interface RetirableStore extends Store {
  /** Closes the store once it is idle and `isNeeded` returns false. Resolves when it has. */
  retire?(isNeeded: () => boolean): Promise<void>
}

function takesLease({ meters }: Claim): boolean {
  for (let index = 0; index < meters.length; index++) if (meters[index].algorithm.renew) return true
  return false
}

const isPlainTake = ({ operation, claims }: StoreRequest): boolean =>
  operation === 'take' && !claims.some(takesLease)

/** Counts the leases that this process holds on one store. */
class HeldLeases {
  #count = 0
  /** When the last of them lapses, which also ends the wait for one that is never released. */
  #lapseAt = 0

  get any(): boolean {
    return this.#count > 0 && performance.now() < this.#lapseAt
  }

  note({ operation, claims }: StoreRequest, answer: StoreAnswer): void {
    for (const [index, claim] of claims.entries()) {
      if (!takesLease(claim)) continue
      const isTaken = (operation === 'take' || operation === 'try') && answer.claims[index]?.marks.length > 0
      // A release that did not reach the store is sent again, so its lease still counts.
      const isReleased = operation === 'refund' && (answer.ok || !answer.degraded)
      if (isReleased) this.#count = Math.max(0, this.#count - 1)
      else if (isTaken) this.#count = this.any ? this.#count + 1 : 1
      if (isTaken || operation === 'renew') this.#extend(claim)
    }
  }

  #extend({ meters }: Claim): void {
    for (const { algorithm, windowMs } of meters)
      if (algorithm.renew) this.#lapseAt = Math.max(this.#lapseAt, performance.now() + windowMs)
  }
}

/**
 * A store that a reload may replace. A call that comes after it has closed, such as a late refund, is served by a new
 * connection, which is closed in its turn. `make` returns a store that connects on first use.
 */
export function retirable(make: () => Store): RetirableStore {
  const leases = new HeldLeases()
  const documentCalls = new Set<Promise<unknown>>()
  let opened: Store | undefined = make()
  let retirement: { isNeeded(): boolean; done(): void } | undefined
  let timer: ReturnType<typeof setInterval> | undefined
  let warn: Warn | undefined
  let calls = 0
  let wasBusy = false

  function store(): Store {
    if (opened) return opened
    opened = make()
    if (warn) opened.warnTo?.(warn)
    return opened
  }

  function track<T>(result: Awaitable<T>, note?: (value: T) => void): Awaitable<T> {
    const end = (): void => {
      calls--
      wasBusy = true
    }
    calls++
    if (retirement) watchForIdle()
    Promise.resolve(result).then(note).then(end, end)
    return result
  }

  /** A fleet polls for as long as it runs, so these calls are waited for but do not make the store busy. */
  async function withDocuments<T>(work: (documents: Documents) => Promise<T>): Promise<T> {
    const call = work(store().documents as Documents)
    documentCalls.add(call)
    if (retirement) watchForIdle()
    return call.finally(() => documentCalls.delete(call))
  }

  function watchForIdle(): void {
    timer ??= setInterval(closeIfIdle, IDLE_CHECK_MS)
    timer.unref?.()
  }

  function stopWatchingForIdle(): void {
    clearInterval(timer)
    timer = undefined
  }

  async function closeIfIdle(): Promise<void> {
    const isBusy = wasBusy || calls > 0 || leases.any || opened?.hasUnwritten?.() || retirement?.isNeeded()
    wasBusy = false
    if (isBusy) return
    stopWatchingForIdle()
    const idle = opened
    opened = undefined
    await Promise.allSettled(documentCalls)
    try {
      await idle?.close?.()
    } catch {
      // It could not be opened, or its connection is already gone. Nothing waits for it.
    }
    retirement?.done()
  }

  async function* keys(name: string): AsyncIterable<readonly string[]> {
    let end = (): void => {}
    track(new Promise<void>((resolve) => (end = resolve)))
    try {
      yield* store().keys?.(name) ?? []
    } finally {
      end()
    }
  }

  return {
    shared: true,
    settles: opened.settles === true,
    ...(opened.keys && { keys }),
    ...(opened.documents && { documents: documentsThrough(withDocuments) }),

    decide(requests) {
      const answers = store().decide(requests)
      // Most calls come from a check, which the gate waits for itself.
      if (!retirement && requests.every(isPlainTake)) return answers
      return track(answers, (given) => {
        for (const [index, request] of requests.entries()) leases.note(request, given[index])
      })
    },
    bans: (name, now) => track(store().bans(name, now)),
    clear: (name) => track(store().clear(name)),
    watch: (listener) => store().watch?.(listener) ?? (() => {}),
    flush: () => opened?.flush?.(),

    warnTo(listener) {
      warn = listener
      opened?.warnTo?.(listener)
    },

    retire: (isNeeded) =>
      new Promise((done) => {
        retirement = { isNeeded, done }
        watchForIdle()
      }),

    close() {
      stopWatchingForIdle()
      return opened?.close?.()
    },
  }
}
