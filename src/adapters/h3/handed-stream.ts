import type { ServerResponse } from 'node:http'
import type { ResponseWatch } from '../../core/lifecycle/watch.ts'
import { watchStream } from '../../core/lifecycle/web-messages.ts'

/** h3 also takes one of Node's streams. */
function asWebStream(body: unknown): ReadableStream | undefined {
  if (typeof (body as ReadableStream | undefined)?.getReader === 'function') return body as ReadableStream
  const chunks = (body as Partial<AsyncIterable<unknown>> | undefined)?.[Symbol.asyncIterator]?.()
  if (!chunks) return undefined
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next()
        if (done) controller.close()
        else controller.enqueue(typeof value === 'string' ? new TextEncoder().encode(value) : value)
      },
      cancel: async () => void (await chunks.return?.()),
    },
    { highWaterMark: 0 },
  )
}

/**
 * Off Node, h3 1 leaves the body in `_data` of its imitation of a response, for the runtime to take. A stream goes
 * there without a write or an end.
 */
export function followHandedStream(response: ServerResponse, watch: ResponseWatch): void {
  const earlier = Object.getOwnPropertyDescriptor(response, '_data')
  let data: unknown = earlier?.value
  let waiting: ReadableStream | undefined

  function follow(body: unknown): unknown {
    const stream = asWebStream(body)
    if (!stream) return body
    const { statusCode: status } = response.writeHead(response.statusCode)
    if (response.req.method !== 'HEAD')
      return watchStream(stream, (aborted) => watch.end({ status, aborted }), undefined, watch)
    watch.end({ status, aborted: false })
    return stream
  }

  /** A body that is whole becomes a stream if the host may freeze while the watch still has work. */
  function take(): unknown {
    const body = earlier?.get ? earlier.get() : data
    const work = response.writableEnded
      ? watch.end({ status: response.statusCode, aborted: false })
      : undefined
    if (!work || !body) return body
    waiting ??= watchStream(new Response(body).body as ReadableStream, () => work)
    return waiting
  }

  Object.defineProperty(response, '_data', {
    configurable: true,
    get: take,
    set(body: unknown) {
      data = follow(body)
      earlier?.set?.(data)
    },
  })
}
