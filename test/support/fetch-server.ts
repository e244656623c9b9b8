import type { IncomingMessage, ServerResponse } from 'node:http'
import { pipeline, Readable } from 'node:stream'

export function writeTo(response: ServerResponse, answer: Response) {
  response.writeHead(answer.status, Object.fromEntries(answer.headers))
  pipeline(Readable.fromWeb(answer.body as never), response, () => {})
}

/** A runtime that shows its handler nothing of Node. */
export function fetchServer(
  handler: (request: Request, info: { address?: string }) => Response | Promise<Response>,
) {
  return async ({ url, headers, socket }: IncomingMessage, response: ServerResponse) => {
    const left = new AbortController()
    response.on('close', () => response.writableFinished || left.abort())
    const request = new Request(`http://app.example${url}`, {
      headers: headers as never,
      signal: left.signal,
    })
    try {
      writeTo(response, await handler(request, { address: socket.remoteAddress }))
    } catch {
      response.writeHead(500).end()
    }
  }
}
