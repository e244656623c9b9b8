import { onAbort } from '../base/on-abort.ts'
import type { Fetch, PerRequest } from './options.ts'

type Body = RequestInit['body']

/** `fetch` also takes Node's streams and async generators, and any of them can be read only once. */
function isStream(body: Body): boolean {
  return typeof body === 'object' && body !== null && ('getReader' in body || Symbol.asyncIterator in body)
}

function copyOf(body: Body): Body {
  if (body instanceof URLSearchParams) return new URLSearchParams(body)
  if (body instanceof ArrayBuffer) return body.slice(0)
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength).slice()
  if (!(body instanceof FormData)) return body
  const form = new FormData()
  for (const [name, value] of body) form.append(name, value)
  return form
}

/** The arguments of one `fetch`. It copies them at once, as `fetch` does, so that the caller may reuse them while it waits. */
export class Call {
  readonly url: URL
  readonly method: string
  readonly headers: Headers
  readonly signal: AbortSignal | undefined
  readonly #request: Request | undefined
  readonly #init: RequestInit

  constructor(input: string | URL | Request, init: RequestInit | undefined) {
    const request = typeof input === 'object' && 'url' in input ? input : undefined
    this.url = new URL(request?.url ?? String(input), globalThis.location?.href)
    this.method = (init?.method ?? request?.method ?? 'GET').toUpperCase()
    this.headers = new Headers(init?.headers ?? request?.headers)
    this.signal = (init?.signal === undefined ? request?.signal : init.signal) ?? undefined
    this.#request = request
    this.#init = { ...init, headers: this.headers, ...(init?.body && { body: copyOf(init.body) }) }
  }

  isSafeToRepeat(methods: readonly string[]): boolean {
    return (
      (methods.includes(this.method) || this.headers.has('idempotency-key')) && !isStream(this.#init.body)
    )
  }

  /** Each function has a copy of its own, whose body it may read. A stream is left out, since that would use it up. */
  read<T>(value: PerRequest<T>): T | Promise<T> {
    if (typeof value !== 'function') return value
    const body = isStream(this.#init.body) ? undefined : this.#init.body
    const copy = new Request(this.#input(true), { method: this.method, headers: this.headers, body })
    return this.#unlessAborted(async () => (value as (request: Request) => T | Promise<T>)(copy))
  }

  send(fetch: Fetch, mayRepeat: boolean): Promise<Response> {
    // A copy of a `Request` follows the original's signal only until Node has collected it.
    return fetch(this.#input(mayRepeat), { ...this.#init, ...(this.signal && { signal: this.signal }) })
  }

  #unlessAborted<T>(work: () => Promise<T>): Promise<T> {
    const { signal } = this
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      const stopListening = onAbort(signal, () => reject(signal?.reason))
      work().then(resolve, reject).finally(stopListening)
    })
  }

  #input(isNeededAgain: boolean): string | Request {
    const request = this.#request
    if (!request) return this.url.href
    return isNeededAgain && request.body && !this.#init.body ? request.clone() : request
  }
}
