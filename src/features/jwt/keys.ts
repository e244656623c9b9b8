import * as errors from 'jose/errors'
import { createRemoteJWKSet, customFetch } from 'jose/jwks/remote'
import { HeadgateError } from '../../base/errors.ts'
import { startTimer } from '../../base/sleep.ts'
import type { Reporter } from '../../core/reporter.ts'

const FRESH_MS = 600_000
/** Anyone can send an unknown key id, so it must not set the pace of fetches. */
const UNKNOWN_KEY_PAUSE_MS = 30_000
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 60_000
const LONGEST_RETRY_AFTER_MS = 300_000
/** With no keys every pause is an outage, so one lost packet at start-up must not begin one. */
const TRIES_WITHOUT_PAUSE = 3

export interface JwksSettings {
  readonly url: URL
  /** How long past their freshness the keys serve while the issuer fails. */
  readonly staleIfErrorMs: number
  /** How long a request that stale keys could serve waits for new ones. */
  readonly waitMs: number
}

type RemoteSet = ReturnType<typeof createRemoteJWKSet>
export type TokenHeader = Parameters<RemoteSet>[0]

function retryAfterMs(header: string | null, now: number): number {
  const ms = /^\d+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - now
  return ms > 0 ? Math.min(ms, LONGEST_RETRY_AFTER_MS) : 0
}

/** An issuer's public keys. jose fetches and matches them; this decides when, as jose never backs off after a failure. */
export class KeyCache {
  readonly #source: JwksSettings
  readonly #now: () => number
  readonly #keySet: RemoteSet
  #fetchedAt = -Infinity
  /** When a fetch last succeeded or failed. */
  #triedAt = -Infinity
  #retryAt = -Infinity
  /** Fetches that have failed in a row, and the cause of the last. */
  #failures = 0
  #cause: unknown

  constructor(source: JwksSettings, now: () => number) {
    this.#source = source
    this.#now = now
    this.#keySet = createRemoteJWKSet(source.url, {
      cacheMaxAge: Infinity,
      cooldownDuration: Infinity,
      [customFetch]: async (url, init) => {
        const response = await fetch(url, init)
        if (response.status === 200) return response
        this.#pause(retryAfterMs(response.headers.get('retry-after'), now()))
        await response.body?.cancel()
        throw new Error(`The answer was ${response.status}, not 200.`)
      },
    })
  }

  /** The keys that may have signed a token. Rejects when only the issuer could tell, and it does not answer. */
  async find(header: TokenHeader, reporter: Reporter): Promise<CryptoKey[]> {
    const now = this.#now()
    const isFresh = now < this.#fetchedAt + FRESH_MS
    if (isFresh) {
      const keys = await this.#match(header)
      if (keys.length > 0) return keys
    }
    // A key that cannot be imported is a reason to fetch again, not to give up.
    const stale = !isFresh && this.#hasKeys() ? await this.#match(header).catch(() => []) : []
    const isDue = now >= this.#retryAt && (!isFresh || now >= this.#triedAt + UNKNOWN_KEY_PAUSE_MS)
    if (isDue) await this.#refresh(stale.length > 0 ? this.#source.waitMs : Infinity)
    if (this.#failures === 0) return this.#match(header)
    if (stale.length === 0) throw this.#unavailable(this.#cause)
    const until = new Date(this.#fetchedAt + FRESH_MS + this.#source.staleIfErrorMs).toISOString()
    const outlook = `The last good keys stay in use until ${until} (jwt.staleIfError).`
    reporter.warn('JWKS_STALE', `${this.#describe(this.#cause)} ${outlook}`)
    return stale
  }

  #hasKeys(): boolean {
    return this.#now() < this.#fetchedAt + FRESH_MS + this.#source.staleIfErrorMs
  }

  async #match(header: TokenHeader): Promise<CryptoKey[]> {
    try {
      return [await this.#keySet(header)]
    } catch (cause) {
      if (cause instanceof errors.JWKSNoMatchingKey) return []
      if (!(cause instanceof errors.JWKSMultipleMatchingKeys)) throw this.#unavailable(cause)
      const keys: CryptoKey[] = []
      for await (const key of cause) keys.push(key)
      return keys
    }
  }

  /** jose joins the calls that overlap into one fetch, except on Workers, where requests may not share one. */
  #refresh(waitMs: number): Promise<void> {
    const failures = this.#failures
    // During an outage one request tries again, and the others do not wait for it.
    this.#backOff()
    return new Promise((resolve) => {
      const settle = (count: number, cause?: unknown): void => {
        cancelTimer()
        resolve()
        // Calls that shared a fetch count its failure once.
        if (count > 0 && this.#failures !== failures) return
        this.#failures = count
        this.#cause = cause
        this.#triedAt = this.#now()
        this.#backOff()
      }
      const fail = (cause: unknown): void => settle(failures + 1, cause)
      const cancelTimer = startTimer(waitMs, () => fail(new Error(`No answer came in ${waitMs} ms.`)))
      this.#keySet.reload().then(() => {
        this.#fetchedAt = this.#now()
        this.#retryAt = -Infinity
        settle(0)
      }, fail)
    })
  }

  #backOff(): void {
    if (this.#failures >= (this.#hasKeys() ? 1 : TRIES_WITHOUT_PAUSE))
      this.#pause(Math.min(FIRST_PAUSE_MS * 2 ** (this.#failures - 1), LONGEST_PAUSE_MS))
  }

  #pause(ms: number): void {
    this.#retryAt = Math.max(this.#retryAt, this.#now() + ms)
  }

  /** Without the URL's query, which may hold a secret. */
  #describe(cause: unknown): string {
    const { origin, pathname } = this.#source.url
    return `The keys at ${origin}${pathname} cannot be had: ${(cause as Error).message.replace(/\.?$/, '.')}`
  }

  #unavailable(cause: unknown): HeadgateError {
    return new HeadgateError('JWKS_UNAVAILABLE', this.#describe(cause), { cause })
  }
}
