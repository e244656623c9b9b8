import type { BodyReader, ResponseHead } from '../../core/observer.ts'
import type { SeenResponse } from './options.ts'

const MAX_BODY_BYTES = 1_048_576

/** Makes the response that functions are given. The body is kept only if one of them asks for it. */
export class ResponseCopy {
  readonly seen: SeenResponse
  /** Set once a function has asked for the body. */
  reader: BodyReader | undefined
  #text: Promise<string> | undefined
  #finish: ((aborted: boolean) => void) | undefined
  #hasBegun = false

  constructor(head: ResponseHead) {
    const { status } = head
    const headers = head.headers()
    const text = (): Promise<string> => (this.#text ??= this.#read(headers))
    this.seen = {
      status,
      ok: status >= 200 && status < 300,
      headers,
      text,
      json: () => text().then(JSON.parse),
    }
  }

  /** From now on it is too late to ask for the body. */
  begin(): void {
    this.#hasBegun = true
  }

  end(aborted: boolean): void {
    this.#finish?.(aborted)
  }

  #read(headers: Headers): Promise<string> {
    const text = new Promise<string>((resolve, reject) => {
      const fail = (problem: string): void =>
        reject(new Error(`The response's body cannot be read: ${problem}.`))
      if (this.#hasBegun) return fail("call text() or json() before the function's first await")
      if ((headers.get('content-encoding') ?? 'identity') !== 'identity') return fail('it is compressed')
      const decoder = new TextDecoder()
      let read = ''
      let bytes = 0
      this.reader = (chunk) => {
        bytes += chunk.length
        read = bytes > MAX_BODY_BYTES ? '' : read + decoder.decode(chunk, { stream: true })
      }
      this.#finish = (aborted) => {
        if (aborted) fail('it was cut short')
        else if (bytes > MAX_BODY_BYTES) fail('it is larger than 1 MiB')
        else resolve(read + decoder.decode())
      }
    })
    // A function may ask for the body and then not wait for it.
    text.catch(() => {})
    return text
  }
}
