import type { ServerResponse } from 'node:http'
import type { Header } from '../policy/values.ts'
import { endOf, onClose } from './hold.ts'
import type { ResponseWatch } from './watch.ts'

// Node has no event for a response's head or body, so the three methods that send them are wrapped. Middleware such
// as compression wraps them too. Whichever came first, the head that is shown describes the bytes that pass here.

type Method = (this: ServerResponse, ...values: unknown[]) => unknown
type Entry = readonly [name: string, value: unknown]

const ENCODING = 'content-encoding'

/** `writeHead` takes an object, a list of names and values in turn, or a list of pairs. */
function entriesOf(given: unknown): Entry[] {
  if (!Array.isArray(given)) return Object.entries(given ?? {})
  if (Array.isArray(given[0])) return given
  return given.flatMap((name, at): Entry[] => (at % 2 ? [] : [[name, given[at + 1]]]))
}

const nameOf = ([name]: Entry): string => String(name).toLowerCase()

function headersOf(entries: readonly Entry[]): Header[] {
  const headers: Header[] = []
  for (const entry of entries)
    for (const value of [entry[1] ?? []].flat()) headers.push([nameOf(entry), String(value)])
  return headers
}

class Tap {
  readonly #response: ServerResponse
  readonly #watch: ResponseWatch
  /** The arguments of the `write` or `end` that is running. Some responses call the one from the other. */
  #sending: unknown[] | undefined
  /** As it stood when that call began. A layer further on may set another, for bytes of its own. */
  #encoding: unknown
  #hasEnded = false

  constructor(response: ServerResponse, watch: ResponseWatch) {
    this.#response = response
    this.#watch = watch
  }

  /** Returns the names of the headers that it removed. Those that are `given` stand over those that were set. */
  showHead(status: number, given: readonly Entry[] = []): string[] {
    const response = this.#response
    if (!this.#watch.awaitsHead) return []
    const set = { ...response.getHeaders(), ...(this.#sending && { [ENCODING]: this.#encoding }) }
    const names = given.map(nameOf)
    const entries = [...Object.entries(set).filter(([name]) => !names.includes(name)), ...given]
    const removed = this.#watch.head(status, headersOf(entries))
    if (!response.headersSent) for (const name of removed) response.removeHeader(name)
    return removed
  }

  writeHead(original: Method, values: unknown[]): unknown {
    const status = Number(values[0])
    // Node refuses any other status, and the app then sends another head.
    if (this.#watch.awaitsHead && status >= 100 && status <= 999) {
      const at = typeof values[1] === 'string' || values[2] ? 2 : 1
      const given = entriesOf(values[at])
      const removed = this.showHead(status, given)
      const kept = given.filter((entry) => !removed.includes(nameOf(entry)))
      if (kept.length < given.length)
        values[at] = Array.isArray(values[at]) ? kept.flat() : Object.fromEntries(kept)
    }
    return original.apply(this.#response, values)
  }

  send(original: Method, values: unknown[], isLast: boolean): unknown {
    const response = this.#response
    if (this.#sending || this.#hasEnded) return original.apply(response, values)
    if (this.#watch.awaitsHead) this.#encoding = response.getHeader(ENCODING)
    this.#sending = values
    try {
      // HTTP/2 sends the head of an empty response without a call to `writeHead`.
      if (isLast && 'stream' in response) this.#showImplicitHead()
      const result = original.apply(response, values)
      this.catchUp()
      this.#hasEnded = isLast
      return result
    } finally {
      this.#sending = undefined
    }
  }

  /** Shows the piece that is being sent. It has gone on by now, so that reading it delays nothing. */
  catchUp(): void {
    if (!this.#sending) return
    this.#showImplicitHead()
    const [chunk, encoding] = this.#sending
    this.#sending = undefined
    if (!this.#watch.readsBody) return
    const isEncoded = typeof chunk === 'string' && typeof encoding === 'string'
    this.#watch.read(isEncoded ? Buffer.from(chunk, encoding as BufferEncoding) : chunk)
  }

  #showImplicitHead(): void {
    if (this.#watch.awaitsHead) this.showHead(this.#response.statusCode)
  }
}

/** A WebSocket server writes its answer to the socket, and leaves the response untouched. */
function watchUpgrade({ socket }: ServerResponse, watch: ResponseWatch): void {
  if (!socket) return
  const { write } = socket
  socket.write = (...values: unknown[]) => {
    const isAccepted = watch.awaitsHead && /^HTTP\/1\.1 101 /.test(String(values[0]))
    if (isAccepted) watch.end({ status: 101, aborted: false })
    return write.apply(socket, values as never)
  }
}

/** Shows `watch` all that is sent through Node's response from now on. */
export function tapResponse(response: ServerResponse, watch: ResponseWatch): void {
  const tap = new Tap(response, watch)
  const { writeHead, write, end } = response as unknown as Record<string, Method>
  if (response.headersSent) tap.showHead(response.statusCode)
  if ((response.req as { upgrade?: boolean } | undefined)?.upgrade) watchUpgrade(response, watch)
  Object.assign(response, {
    writeHead: (...values: unknown[]) => tap.writeHead(writeHead, values),
    write: (...values: unknown[]) => tap.send(write, values, false),
    end: (...values: unknown[]) => tap.send(end, values, true),
  })
  onClose(response, () => {
    // An imitation of a response closes inside its `end`.
    tap.catchUp()
    watch.end(endOf(response))
  })
}
