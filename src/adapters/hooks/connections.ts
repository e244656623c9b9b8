import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'
import { hasHungUp } from '../../core/lifecycle/hold.ts'
import {
  isOnVercel,
  type NodeProcess,
  onEachRequest,
  responsesInProgress,
  type ServerSocket,
} from '../common/node-requests.ts'

// Astro and React Router give middleware a web Request and nothing of its socket. Node announces each request before
// the framework sees it, so a header that is written then, over any that the client sent, leads back to the socket.

export const SOCKET_HEADER = 'x-headgate-socket'

/** What Node knows of the way by which a request came. */
export interface Connection {
  readonly address: string | undefined
  readonly secure?: boolean
  readonly response?: ServerResponse
  /** The client hung up before its address was read. */
  readonly hasLeft?: boolean
}

interface Register {
  /** Starts every stamp of this process. */
  readonly prefix: string
  /** The open connections, by a random id. */
  readonly sockets: Map<string, ServerSocket>
  /** The requests that were in progress when stamping began, until they end. */
  readonly early: Set<ServerResponse>
}

/** Registered, since a development server loads an app's modules again. */
const REGISTER: unique symbol = Symbol.for('headgate.sockets.1')
const holder = globalThis as { [REGISTER]?: Register; process?: NodeProcess }

/** A response that waits behind another on its connection is not the socket's yet, and is left out. */
function connectionOn(socket: ServerSocket, isOwn: (request: IncomingMessage) => boolean): Connection {
  const current = socket._httpMessage
  return {
    address: socket.remoteAddress,
    secure: socket.encrypted === true,
    response: current && isOwn(current.req) ? current : undefined,
    hasLeft: hasHungUp(socket),
  }
}

export const connectionOfNode = (request: IncomingMessage): Connection =>
  connectionOn(request.socket, (each) => each === request)

/** Starts stamping the requests of this process, once. Vercel's sockets are its own, and say nothing of clients. */
export function watchConnections(): void {
  const node = holder.process
  if (holder[REGISTER] || !node?.getBuiltinModule || isOnVercel()) return
  const early = new Set(responsesInProgress(node))
  for (const response of early) response.once('close', () => early.delete(response))
  // Workers allow no random numbers while a module loads.
  const register = { prefix: '', sockets: new Map<string, ServerSocket>(), early }
  const ids = new WeakMap<Socket, string>()
  let requests = 0
  holder[REGISTER] = register

  function enter(socket: Socket): string {
    register.prefix ||= `${crypto.randomUUID().slice(0, 8)}.`
    const id = register.prefix + crypto.randomUUID()
    ids.set(socket, id)
    register.sockets.set(id, socket)
    socket.once('close', () => register.sockets.delete(id))
    return id
  }

  onEachRequest(node, ({ socket, headers, rawHeaders }) => {
    const stamp = `${ids.get(socket) ?? enter(socket)}/${++requests}`
    headers[SOCKET_HEADER] = stamp
    rawHeaders.push(SOCKET_HEADER, stamp)
  })
}

function isCopyOf({ method, headers }: IncomingMessage, request: Request): boolean {
  const isKept = ([name, value]: [string, unknown]): boolean =>
    typeof value !== 'string' || request.headers.get(name) === value
  return method === request.method && Object.entries(headers).every(isKept)
}

/** A framework may load the gate only because a request is waiting. Of two alike from two peers, neither is known. */
function earlyConnection({ early }: Register, request: Request): Connection | undefined {
  const [first, ...others] = [...early].map(({ req }) => req).filter((each) => isCopyOf(each, request))
  if (!first || others.some(({ socket }) => socket.remoteAddress !== first.socket.remoteAddress))
    return undefined
  return connectionOn(first.socket, (each) => each === first && others.length === 0)
}

/** Nothing for a request that did not come through an HTTP/1 server of Node in this process. */
export function connectionOf(request: Request): Connection | undefined {
  const register = holder[REGISTER]
  if (!register) return undefined
  // A Request that was made from the raw headers has the client's own value first.
  const stamp = request.headers.get(SOCKET_HEADER)?.split(', ').at(-1) ?? ''
  if (!register.prefix || !stamp.startsWith(register.prefix)) return earlyConnection(register, request)
  const socket = register.sockets.get(stamp.split('/', 1)[0])
  if (!socket) return { address: undefined, hasLeft: true }
  return connectionOn(socket, ({ headers }) => headers[SOCKET_HEADER] === stamp)
}
