import { wrongValue } from '../base/errors.ts'
import { readCost } from '../limits/budget.ts'
import type { Limiter } from '../limits/limiter-types.ts'
import { askedWaitMs } from './asked-wait.ts'
import { Call } from './call.ts'
import { type Fetch, type LimitedFetchOptions, readOptions } from './options.ts'
import { discard, watchEnd, withHeaders } from './responses.ts'
import { Transit } from './transit.ts'
import { turnsOf } from './turns.ts'

const DEFAULT_RETRIES = 2
/** The pause after a response that asks for none. It doubles with each attempt. */
const FIRST_BACKOFF_MS = 1000
/** The OpenAI and Anthropic SDKs retry by themselves, and count their attempts in this header. */
const SDK_ATTEMPT = 'x-stainless-retry-count'

interface Answer {
  readonly response: Response
  /** Resolves once the store knows that the call has arrived. A runtime may drop work that nobody awaits. */
  readonly counted: Promise<void> | undefined
}

/** The SDKs also retry other errors, such as Anthropic's 529. */
function asksToWait({ status, headers }: Response): boolean {
  return status >= 400 && status < 600 && (headers.has('retry-after') || headers.has('retry-after-ms'))
}

/** Those SDKs sleep for as long as a response asks, however long that is, and go by these headers first. */
function adviseSdk(response: Response, pauseMs: number, isCapped: boolean): Response {
  return withHeaders(
    response,
    isCapped ? { 'x-should-retry': 'false' } : { 'retry-after-ms': String(pauseMs) },
  )
}

/**
 * Returns a `fetch` that waits for its turn under `limiter`. A 429 or 503 pauses every caller of the key, on all
 * servers, for as long as it asks. Only a request that is safe to send again is repeated.
 *
 * @example
 * const limiter = createLimiter({ limit: 10, window: '1s' })
 * const partner = limitedFetch(limiter, { key: 'partner' })
 * const response = await partner('https://api.example.com/orders')
 */
export function limitedFetch(
  limiter: Limiter,
  options: LimitedFetchOptions = {},
): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
  if (typeof limiter?.pause !== 'function' || typeof limiter.wait !== 'function')
    wrongValue(['limiter'], limiter, 'a limiter from createLimiter()')
  const settings = readOptions(options)
  const takeTurn = turnsOf(limiter)
  const original = globalThis.fetch

  /** The global is looked up late, since frameworks and test tools replace it. So may the user, with this very function. */
  const sender = (): Fetch => settings.fetch ?? (globalThis.fetch === limited ? original : globalThis.fetch)

  async function attempt(call: Call, key: string, cost: number, mayRepeat: boolean): Promise<Answer> {
    const turn = await takeTurn(key, cost, call.signal)
    if (call.signal?.aborted) {
      await limiter.refund(turn)
      throw call.signal.reason
    }
    // A lease that cannot be released lapses.
    const release = turn.release && ((): void => void turn.release?.().catch(() => {}))
    const charge = settings.maxTransitMs > 0 ? limiter.extensionOf?.(turn) : undefined
    const transit = charge && new Transit(charge, settings.maxTransitMs)
    try {
      const response = await call.send(sender(), mayRepeat)
      return { counted: transit?.arrived(), response: release ? watchEnd(response, release) : response }
    } catch (error) {
      release?.()
      await transit?.failed()
      throw error
    }
  }

  const limited: Fetch = async (input, init) => {
    const call = new Call(input, init)
    // These reach no API. The OpenAI SDK fetches `data:,` before its first upload.
    if (call.url.protocol === 'data:' || call.url.protocol === 'blob:') return call.send(sender(), false)
    const key = await call.read(settings.key ?? call.url.host)
    const cost = readCost(await call.read(settings.cost), ['cost'])
    const isFromSdk = call.headers.has(SDK_ATTEMPT)
    const retries = call.isSafeToRepeat(settings.retryMethods)
      ? (settings.retries ?? (isFromSdk ? 0 : DEFAULT_RETRIES))
      : 0
    const sdkAttempts = Number.parseInt(call.headers.get(SDK_ATTEMPT) ?? '', 10) || 0
    for (let repeats = 0; ; repeats++) {
      const { response, counted } = await attempt(call, key, cost, repeats < retries)
      const isRefusal = response.status === 429 || response.status === 503
      if (!isRefusal && !(isFromSdk && asksToWait(response))) {
        await counted
        return response
      }
      const askedMs = askedWaitMs(response, Date.now())
      const backoffMs = FIRST_BACKOFF_MS * 2 ** (Math.max(0, sdkAttempts) + repeats)
      const pauseMs = Math.min(askedMs ?? backoffMs, settings.maxPauseMs)
      await Promise.all([isRefusal && limiter.pause(key, pauseMs), counted])
      // To repeat after a capped pause would be to come back sooner than the API has asked.
      const isCapped = (askedMs ?? 0) > pauseMs
      if (!isRefusal || repeats === retries || isCapped || response.headers.get('x-should-retry') === 'false')
        return isFromSdk ? adviseSdk(response, pauseMs, isCapped) : response
      discard(response)
    }
  }
  return limited
}
