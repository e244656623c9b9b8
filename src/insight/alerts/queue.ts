import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { utf8ToBytes } from '@noble/hashes/utils.js'
import type { AlertStats } from '../../activity/snapshot.ts'
import type { Reporter } from '../../core/reporter.ts'
import { idleTimer } from '../attach.ts'
import type { AlertSettings } from './options.ts'

const TIMEOUT_MS = 5000
const FIRST_PAUSE_MS = 1000
const LONGEST_PAUSE_MS = 60_000

interface Failure {
  readonly cause: string
  /** Nothing when trying again would not help. */
  readonly retryAfterMs?: number
}

/** The headers of Standard Webhooks. Each try has the same id and a fresh time. */
function headersFor(id: string, body: string, key: Uint8Array | undefined): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000))
  const mac = key && hmac(sha256, key, utf8ToBytes(`${id}.${timestamp}.${body}`))
  return {
    'content-type': 'application/json',
    'user-agent': 'headgate',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(mac && { 'webhook-signature': `v1,${btoa(String.fromCharCode(...mac))}` }),
  }
}

/** Delivers alerts one at a time, so that "back" never overtakes "down". */
export class AlertQueue {
  /** Settles when everything handed over so far has been delivered or given up. It never rejects. */
  idle: Promise<void> = Promise.resolve()
  readonly #settings: AlertSettings
  readonly #reporter: Reporter
  readonly #stats: AlertStats
  readonly #maxWaiting: number
  #waiting = 0
  #closing = false
  #gaveUp = false
  #wake: (() => void) | undefined

  constructor(settings: AlertSettings, reporter: Reporter, stats: AlertStats, maxWaiting: number) {
    this.#settings = settings
    this.#reporter = reporter
    this.#stats = stats
    this.#maxWaiting = maxWaiting
  }

  /** False when the queue is full, and the alert is dropped. */
  send(body: () => unknown): boolean {
    if (this.#waiting >= this.#maxWaiting) {
      this.#stats.dropped++
      return false
    }
    this.#waiting++
    this.idle = this.idle.then(async () => {
      const failure = await this.#deliver(body).catch((error): Failure => ({ cause: String(error) }))
      this.#waiting--
      this.#stats[failure ? 'failed' : 'sent']++
      if (!failure) return
      // One wait for a dead receiver is all that a shutdown can spare.
      this.#gaveUp = this.#closing
      const { host } = new URL(this.#settings.url)
      this.#reporter.warn(
        'ALERT_FAILED',
        `An alert did not reach ${host}: ${failure.cause}. Check the webhook's URL.`,
      )
    })
    return true
  }

  /** Gives what is waiting one last try. */
  close(): Promise<void> {
    this.#closing = true
    this.#wake?.()
    return this.idle
  }

  async #deliver(body: () => unknown): Promise<Failure | undefined> {
    if (this.#gaveUp) return { cause: 'the process was shutting down' }
    const id = `msg_${crypto.randomUUID()}`
    const text = JSON.stringify(body())
    for (let retry = 0; ; retry++) {
      const failure = await this.#post(id, text)
      if (failure?.retryAfterMs === undefined || retry >= this.#settings.retries || this.#closing)
        return failure
      const pauseMs = Math.max(failure.retryAfterMs, FIRST_PAUSE_MS * 4 ** retry * (1 + Math.random() / 4))
      await new Promise<void>((resolve) => {
        this.#wake = resolve
        idleTimer(resolve, Math.min(pauseMs, LONGEST_PAUSE_MS))
      })
    }
  }

  async #post(id: string, body: string): Promise<Failure | undefined> {
    const { url, key } = this.#settings
    try {
      const response = await fetch(url, {
        method: 'POST',
        headers: headersFor(id, body, key),
        body,
        // A redirect would take the clients' addresses somewhere that nobody configured.
        redirect: 'manual',
        signal: AbortSignal.timeout(TIMEOUT_MS),
      })
      response.body?.cancel().catch(() => {})
      const { ok, status, headers } = response
      if (ok) return undefined
      const mayPass = status >= 500 || status === 408 || status === 429
      const retryAfterMs = mayPass ? Number(headers.get('retry-after')) * 1000 || 0 : undefined
      return { cause: `it answered ${status}`, retryAfterMs }
    } catch (error) {
      const { name, cause } = error as { name: string; cause?: { code?: string } }
      return { cause: cause?.code ?? name, retryAfterMs: 0 }
    }
  }
}
