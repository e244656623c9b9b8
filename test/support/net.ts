import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type RequestListener, request, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { onTestFinished } from 'vitest'

export { freePort } from './daemon.mjs'

/** Starts a server on a free loopback port for the length of the running test, and returns its origin. */
export async function listen(serverOrHandler: Server | RequestListener) {
  const server = typeof serverOrHandler === 'function' ? createServer(serverOrHandler) : serverOrHandler
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.closeAllConnections()
    server.close()
  })
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

export interface SendOptions {
  method?: string
  headers?: Record<string, string | string[]>
  body?: string
  /** Another address in 127.0.0.0/8, to be another client. */
  from?: string
}

/** Sends `target` exactly as written, where `fetch` would tidy it, and follows no redirect. */
export function send(origin: string, target: string, { method, headers, body, from }: SendOptions = {}) {
  return new Promise<{ status: number; headers: IncomingHttpHeaders; body: string }>((resolve, reject) => {
    const options = { path: target, method, headers, localAddress: from, agent: false }
    const outgoing = request(origin, options, (response) => {
      const chunks: Buffer[] = []
      response.on('data', (chunk) => chunks.push(chunk)).on('error', reject)
      response.on('end', () => {
        const status = response.statusCode as number
        resolve({ status, headers: response.headers, body: Buffer.concat(chunks).toString() })
      })
    })
    outgoing.on('error', reject).end(body)
  })
}
