import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { RequestState } from '../../core/context.ts'
import { hasHungUp } from '../../core/lifecycle/hold.ts'
import {
  isOnVercel,
  type NodeProcess,
  onEachRequest,
  responsesInProgress,
  type ServerSocket,
} from '../common/node-requests.ts'
import { keepForSettling } from './find-check.ts'
import { readHandlerPaths } from './handler-paths.ts'
import {
  earlyRequests,
  kindOf,
  LEFT,
  type OpenRequest,
  openRequests,
  processWide,
  readStamp,
  SERVER_KEY,
  STAMP_HEADER,
  serverIdOf,
} from './stamp.ts'

/** An action that is passed to another page, its redirect, and a rewrite of each. */
const MAX_SELF_REQUESTS = 4

/**
 * Next.js fetches from itself to follow an action's redirect or to pass an action on, and sends the first request's
 * headers along. Such a request is the first one's client's, or every client would count as 127.0.0.1.
 */
function parentOf({ headers, socket }: IncomingMessage): OpenRequest | undefined {
  const parent = readStamp(headers[STAMP_HEADER] as string | undefined)?.open
  const { remoteAddress = '', localAddress } = socket
  const isLocal = remoteAddress === localAddress || /^(?:::ffff:)?127\.|^::1$/.test(remoteAddress)
  return parent && isLocal && parent.allowance.left-- > 0 ? parent : undefined
}

/** The charges carry over. The user does not: the action may just have signed them in or out. */
function inheritedStates(parent: OpenRequest | undefined): OpenRequest['states'] {
  const states = [...(parent?.states ?? [])]
  return new Map(states.map(([gate, { charges }]) => [gate, Object.assign(new RequestState(), { charges })]))
}

function startStamping(node: NodeProcess): void {
  const files = node.getBuiltinModule?.('node:fs')
  if (!files) return
  const key = crypto.randomUUID() + crypto.randomUUID()
  process.env[SERVER_KEY] = key
  const mayBeHandler = readHandlerPaths(files.readFileSync)
  const requests = openRequests()
  const servers = new WeakSet<Server>()

  function stamp(request: IncomingMessage, response?: ServerResponse): void {
    const { headers, url: target } = request
    const socket: ServerSocket = request.socket
    const parent = parentOf(request)
    const peer = parent ? parent.peer : socket.remoteAddress
    const id = crypto.randomUUID()
    const claimed = kindOf((name) => headers[name] as string | undefined)
    const kind = claimed === 'prefetch' && mayBeHandler(target ?? '') ? 'plain' : claimed
    headers[STAMP_HEADER] =
      `${serverIdOf(key)} ${id} ${kind} ${peer ?? (hasHungUp(socket) ? LEFT : '')}`.trimEnd()
    const allowance = parent?.allowance ?? { left: MAX_SELF_REQUESTS }
    const open: OpenRequest = {
      peer,
      target,
      response,
      states: inheritedStates(parent),
      ownStates: new Map(),
      passed: new Set(),
      spentTokens: new Set(),
      allowance,
    }
    requests.set(id, open)
    ;(response ?? socket).once('close', () => {
      requests.delete(id)
      keepForSettling(id, open)
      // Next.js drops a request's listeners as it copies the body for middleware. Should the client hang up on a
      // refusal, Node's "aborted" would then be an uncaught exception.
      if (socket.destroyed) request.on('error', () => {})
    })
    // Node does not announce upgrades, for which Next.js runs middleware too.
    const { server } = socket
    if (!server || servers.has(server) || server.listenerCount('upgrade') === 0) return
    servers.add(server)
    server.prependListener('upgrade', (upgrade) => stamp(upgrade))
  }

  onEachRequest(node, stamp)
  for (const response of responsesInProgress(node)) {
    stamp(response.req, response)
    earlyRequests().add(response.req)
    response.once('close', () => earlyRequests().delete(response.req))
  }
}

/** Starts stamping the requests of this process, once. Vercel's sockets are its own, and say nothing of clients. */
export function watchSockets(): void {
  // Next.js drops the block from an edge bundle, and warns of any Node API that it can see by name.
  if (process.env.NEXT_RUNTIME !== 'edge') {
    if (isOnVercel()) return
    processWide('sockets', () => {
      startStamping(Reflect.get(globalThis, 'process') as NodeProcess)
      return true
    })
  }
}
