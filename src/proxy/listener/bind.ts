import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { HeadgateError } from '../../limits/errors.ts'
import { formatListenAddress, type ListenAddress } from '../settings/values.ts'
import { causeOf } from '../upstreams/fleet.ts'

const NO_SUCH_ADDRESS = 'this machine has no such address. Use 127.0.0.1, or 0.0.0.0 for every interface.'
const EXPLANATIONS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what holds it, or choose another.',
  EACCES: 'this user may not use the port. Choose one above 1023, or grant CAP_NET_BIND_SERVICE.',
  EADDRNOTAVAIL: NO_SUCH_ADDRESS,
  ENOTFOUND: NO_SUCH_ADDRESS,
}

export function cannotListen(address: ListenAddress, error: unknown): HeadgateError {
  const why = EXPLANATIONS[(error as NodeJS.ErrnoException).code ?? ''] ?? causeOf(error)
  const message = `Cannot listen on ${formatListenAddress(address)}: ${why}`
  return new HeadgateError('CANNOT_LISTEN', message, { cause: error })
}

/** Checks that an address can be had, and turns port 0 into a real one that every later worker will share. */
export async function settlePort(address: ListenAddress): Promise<number> {
  const server = createServer((socket) => socket.destroy())
  try {
    await once(server.listen(address), 'listening')
  } catch (error) {
    throw cannotListen(address, error)
  }
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}
