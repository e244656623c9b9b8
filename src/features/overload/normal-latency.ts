const FIRST_SAMPLES = 3
const BATCH = 32
const WINDOW = 12
/** So few requests in flight hold nothing up. */
const IDLE_LOAD = 2
/** An answer this many times quicker than the mean came from a cache, and met no queue. */
const CACHED = 20
/** A smaller delay is allowed even in an overload. */
const LARGE_DELAY_MS = 125

/** The mean latency of some requests, and how many were in flight as they started. */
class Mean {
  count = 0
  ms = 0
  load = 0

  add(ms: number, load: number): void {
    this.count++
    this.ms += (ms - this.ms) / this.count
    this.load += (load - this.load) / this.count
  }
}

/** What a route takes when nothing waits. Latency that rose together with the load may be a queue, and is not taken for it. */
export class NormalLatency {
  /** Nothing until a request has succeeded. */
  ms: number | undefined
  /** The lowest mean that has been measured, and the load under which it was. */
  #leastMs = 0
  #load = 0
  /** A queue delays everyone, so what the mean takes beyond the quickest answer is work. */
  #spreadMs = 0
  #samples = 0
  #batch = new Mean()
  #window = new Mean()
  readonly #latest: number[] = []
  /** The most loaded window of the present delay. */
  #peak: Mean | undefined

  /** Past this, a request is late. */
  get dueMs(): number {
    return 1.5 * (this.ms ?? Infinity) + 25
  }

  set(ms: number, load: number): void {
    this.#leastMs = ms
    this.#load = load
    this.ms = Math.max(ms, this.#spreadMs)
  }

  /** `othersDelayMs` is what other routes are waiting, which one that is first seen in an overload waits too. */
  learn(ms: number, load: number, othersDelayMs: number, mayRise: boolean): void {
    const batch = this.#batch
    if (++this.#samples <= FIRST_SAMPLES) {
      const isQueued = load > IDLE_LOAD && othersDelayMs > ms / 4
      batch.add(isQueued ? Math.max(ms - othersDelayMs, ms / 10) : ms, isQueued ? IDLE_LOAD : load)
      this.set(batch.ms, batch.load)
      return
    }
    batch.add(ms, load)
    if (batch.count < BATCH) return
    this.#batch = new Mean()
    if (batch.ms < this.#leastMs || (mayRise && batch.load <= Math.max(this.#load, IDLE_LOAD)))
      this.set((this.#leastMs + batch.ms) / 2, batch.load)
  }

  /** Takes a success too. True when it has shown that something behind the app has become slower, whatever the load. */
  watch(ms: number, load: number): boolean {
    const window = this.#window
    this.#latest[window.count] = ms
    window.add(ms, load)
    if (window.count < WINDOW) return false
    this.#window = new Mean()
    const quickestMs = Math.min(...this.#latest.filter((each) => each >= window.ms / CACHED))
    this.#spreadMs = (this.#spreadMs + Math.max(0, window.ms - quickestMs)) / 2
    this.set(this.#leastMs, this.#load)
    return this.#compare(window)
  }

  /** A delay that stays when the load has more than halved is no queue. */
  #compare(window: Mean): boolean {
    const peak = this.#peak
    if (window.ms < (this.ms as number) + LARGE_DELAY_MS) this.#peak = undefined
    else if (!peak || window.load > peak.load || window.ms > 2 * peak.ms) this.#peak = window
    else if (window.load < peak.load / 2.5) {
      this.#peak = window
      if (window.ms < 0.75 * peak.ms) return false
      this.set(window.ms, window.load)
      return true
    }
    return false
  }
}
