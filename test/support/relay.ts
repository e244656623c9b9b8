import { once } from 'node:events'
import { type AddressInfo, connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/**
 * The same URL through a relay on `port`, which lasts for the running test and holds connections up for `delayMs`
 * at first. `pointAt` sends later connections to another server, as a name or an address that is moved does.
 */
export async function startRelay(url: string, { port = 0, delayMs = 0 } = {}) {
  let target = url
  let openAt = 0
  const relay = createServer((socket) => {
    openAt ||= Date.now() + delayMs
    socket.on('error', () => {})
    setTimeout(() => {
      const upstream = connect(Number(new URL(target).port), '127.0.0.1').on('error', () => socket.destroy())
      socket
        .on('close', () => upstream.destroy())
        .pipe(upstream)
        .pipe(socket)
    }, openAt - Date.now())
  })
  await once(relay.listen(port, '127.0.0.1'), 'listening')
  onTestFinished(() => void relay.close())
  const own = new URL(url)
  own.port = String((relay.address() as AddressInfo).port)
  return {
    url: own.href,
    pointAt(other: string) {
      target = other
    },
  }
}
