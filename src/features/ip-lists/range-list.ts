import { isolatesRequests } from '../../base/runtime.ts'
import type { Reporter } from '../../core/reporter.ts'
import type { ClientSet } from '../../request/address.ts'
import { parseList } from './parse.ts'
import { causeOf, fetchList, readListFile, readListFileSync } from './read.ts'

const URL_REFRESH_MS = 3_600_000
const URL_RETRY_MS = 60_000
const FILE_REFRESH_MS = 10_000

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms))

/** A file or a URL that holds ranges, with its last good copy. It outlives a reload of the policy. */
export class RangeList {
  /** Nothing until it has loaded once. */
  ranges: ClientSet | undefined
  /** Why the last attempt failed. */
  fault: string | undefined
  outages = 0
  /** When the first attempt began, by the real clock. */
  #firstTriedAt: number | undefined
  #triedAt: number | undefined
  #version: string | undefined
  #attempt: AbortController | undefined
  readonly name: string
  readonly location: string
  readonly isUrl: boolean
  readonly #reporter: Reporter

  constructor(name: string, location: string, isUrl: boolean, reporter: Reporter) {
    this.name = name
    this.location = location
    this.isUrl = isUrl
    this.#reporter = reporter
  }

  get isTried(): boolean {
    return this.#triedAt !== undefined || this.ranges !== undefined || this.fault !== undefined
  }

  isDue(now: number): boolean {
    if (this.#triedAt === undefined) return true
    // An attempt on an edge runtime may be cancelled without a trace, so there it goes by the time alone.
    if (this.#attempt && !isolatesRequests()) return false
    const isWell = this.ranges && !this.fault && !this.#attempt
    return (
      Math.abs(now - this.#triedAt) >=
      (this.isUrl ? (isWell ? URL_REFRESH_MS : URL_RETRY_MS) : FILE_REFRESH_MS)
    )
  }

  /** Reads a file at once, so that the first request finds it. */
  readNow(now: number): void {
    this.stop()
    this.#triedAt = now
    try {
      const { version, bytes } = readListFileSync(this.location)
      if (version === this.#version) return
      const parsing = parseList(bytes)
      let step = parsing.next()
      while (!step.done) step = parsing.next()
      this.#accept(step.value, version)
    } catch (error) {
      this.#fail(causeOf(error))
    }
  }

  /** Never rejects. */
  async refresh(now: number): Promise<void> {
    this.stop()
    const attempt = new AbortController()
    this.#attempt = attempt
    this.#triedAt = now
    this.#firstTriedAt ??= Date.now()
    let version: string | undefined
    try {
      const content = this.isUrl
        ? { bytes: await fetchList(this.location, attempt), version: undefined }
        : await readListFile(this.location, this.#version)
      if (!content) return
      version = content.version
      const parsing = parseList(content.bytes)
      let step = parsing.next()
      for (; !step.done && this.#attempt === attempt; step = parsing.next()) await pause(0)
      if (step.done && this.#attempt === attempt) this.#accept(step.value, version)
    } catch (error) {
      if (this.#attempt === attempt) this.#fail(causeOf(error), version)
    } finally {
      if (this.#attempt === attempt) this.#attempt = undefined
    }
  }

  /** Whether its very first attempt is under way, and began less than `ms` ago. */
  isStarting(ms: number): boolean {
    return !this.ranges && !this.fault && Math.abs(Date.now() - (this.#firstTriedAt ?? -Infinity)) < ms
  }

  /** Each caller has its own timer, since an edge runtime lets no request wait for another's promise. */
  async started(ms: number): Promise<void> {
    while (this.isStarting(ms)) await pause(20)
  }

  stop(): void {
    this.#attempt?.abort()
    this.#attempt = undefined
  }

  #accept(ranges: ClientSet, version: string | undefined): void {
    const wasDown = this.fault !== undefined
    this.ranges = ranges
    this.#version = version
    this.fault = undefined
    if (wasDown) this.#reporter.emit({ type: 'list-up', list: this.name })
  }

  /** `version` is that of a file with wrong contents, which need not be parsed again. */
  #fail(cause: string, version?: string): void {
    const wasDown = this.fault !== undefined
    this.fault = cause
    this.#version = version
    if (wasDown) return
    this.outages++
    const result = this.ranges
      ? 'Its last good copy stays in use.'
      : 'Until it loads, it lets nobody in, refuses nobody and verifies no bot.'
    this.#reporter.warn('LIST_FAILED', `The list ${this.name} ${cause}. ${result}`, this.name + cause)
    this.#reporter.emit({ type: 'list-down', list: this.name, cause })
  }
}
