import type { IncomingMessage, ServerResponse } from 'node:http'
import { NodeRequestView } from '../adapters/node/view.ts'
import type { FetchHandler } from './handler.ts'

export type NodeHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>

function withBody(request: Request, incoming: IncomingMessage & { body?: unknown }): Request {
  if (request.method !== 'POST') return request
  // A body parser ahead of the dashboard has left only its result.
  if (incoming.readableEnded) return new Request(request, { body: JSON.stringify(incoming.body) })
  const chunks = incoming.iterator({ destroyOnReturn: false })
  const body = new ReadableStream(
    {
      async pull(stream) {
        const { done, value } = await chunks.next()
        if (done) stream.close()
        else stream.enqueue(value)
      },
    },
    { highWaterMark: 0 },
  )
  return new Request(request, { body, duplex: 'half' } as RequestInit)
}

/** Only as fast as the client reads, since an export may be larger than memory. */
async function sendBody(body: ReadableStream<Uint8Array> | null, outgoing: ServerResponse): Promise<void> {
  let wake = (): void => {}
  outgoing.on('drain', () => wake()).on('close', () => wake())
  for await (const chunk of body ?? []) {
    if (outgoing.destroyed) return
    if (outgoing.write(chunk)) continue
    await new Promise<void>((resolve) => {
      wake = resolve
    })
  }
  outgoing.end()
}

export function nodeHandlerOf(handle: FetchHandler): NodeHandler {
  return async (incoming, outgoing) => {
    try {
      const view = new NodeRequestView(incoming)
      const response = await handle(withBody(view.request(), incoming), { address: view.address })
      // The rest of a body that was refused is not worth reading.
      if (!incoming.complete && incoming.method === 'POST') outgoing.shouldKeepAlive = false
      outgoing.statusCode = response.status
      for (const [name, value] of response.headers) outgoing.setHeader(name, value)
      await sendBody(response.body, outgoing)
    } catch {
      outgoing.destroy()
    }
  }
}
