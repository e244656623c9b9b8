import type { Socket } from 'node:net'

/** For a framework that wants an answer even though nobody will read it. The status is nginx's for this case. */
export const clientLeftResponse = (): Response => new Response(null, { status: 499 })

/**
 * Whether a TCP client reset its connection before its address was read, which the system then no longer tells.
 * Its request is dropped: it is no fault of the set-up, and would otherwise escape the client's limits and bans.
 */
export function hasHungUp(socket: Socket | null | undefined): boolean {
  if (!socket || socket.remoteAddress !== undefined) return false
  // An open Unix socket has no address at either end.
  return socket.destroyed || socket.localAddress !== undefined
}
