import { once } from 'node:events'
import { createServer, type RequestListener } from 'node:http'
import { connect } from 'node:net'
import { setImmediate } from 'node:timers/promises'
import { listen } from './net.ts'

/** Sends a whole POST and resets the connection at once, as a client that crashes does. */
export async function sendAndHangUp(origin: string, target: string) {
  const { hostname, port } = new URL(origin)
  const socket = connect(Number(port), hostname)
  await once(socket, 'connect')
  socket.write(`POST ${target} HTTP/1.1\r\nhost: ${hostname}\r\ncontent-length: 2\r\n\r\n{}`)
  await once(socket.resetAndDestroy(), 'close')
}

/** Has `listener` serve one such request, whose address can no longer be read. */
export async function serveHungUp(listener: RequestListener, target = '/') {
  const server = createServer(listener)
  const origin = await listen(server)
  const served = once(server, 'request')
  await sendAndHangUp(origin, target)
  const [{ socket }] = await served
  if (socket.remoteAddress) throw new Error('The address could still be read.')
  await setImmediate()
}
