import type { EventEmitter } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Engine } from '../../core/engine.ts'
import { setHeaders } from '../../core/lifecycle/node-messages.ts'
import type { CallRefusal } from '../common/call-refusal.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import type { Connection, Transport } from './connection.ts'
import type { GuardedServer } from './guarded.ts'
import { Inbox } from './inbox.ts'
import { Message } from './message.ts'
import type { UpgradeOptions } from './types.ts'
import { UpgradeGuard } from './upgrade.ts'

type EngineRequest = IncomingMessage & { _query: { sid?: string }; res?: ServerResponse }

/** One client's connection, whichever transport carries it and however many namespaces it joins. */
interface Session extends EventEmitter {
  readonly request: IncomingMessage
  readonly readyState: string
  close(discard?: boolean): void
}

interface Packet {
  readonly data?: unknown[]
  readonly id?: number
}

interface Socket extends EventEmitter {
  readonly conn: Session
  onevent(packet: Packet): void
  ack(id: number): (answer: unknown) => void
}

export interface IoServer extends EventEmitter {
  readonly engine?: EventEmitter & {
    use?(middleware: (request: EngineRequest, response: ServerResponse, next: () => void) => void): void
    onWebSocket?: unknown
  }
  readonly _nsps: ReadonlyMap<string, EventEmitter>
}

export const REFUSED_EVENT = 'headgate:refused'

const transportOf = (session: Session): Transport => ({
  onClose: (listener) =>
    session.readyState === 'closed' ? listener() : void session.once('close', listener),
  close: () => session.close(),
})

/** `socket.use` would be the public hook, but `onAny` listeners run before it and would get every refused event. */
function passThrough(socket: Socket, inbox: Inbox): void {
  const { onevent } = socket
  socket.once('disconnect', () => inbox.close())
  socket.onevent = (packet) => {
    const [name, ...args] = packet.data ?? []
    const event = String(name)
    function tell(error: CallRefusal): void {
      if (packet.id == null) socket.emit(REFUSED_EVENT, { ...error, event })
      else socket.ack(packet.id)({ error })
    }
    inbox.receive(new Message(event, args), () => onevent.call(socket, packet), tell)
  }
}

function engineIoOf({ engine }: IoServer): Required<NonNullable<IoServer['engine']>> {
  if (!engine)
    throw wrongSetup(
      'This Socket.IO server is not attached to an HTTP server yet.',
      'Call guardUpgrades after io.attach(server) or io.listen(port).',
    )
  if (engine.use && engine.onWebSocket) return engine as never
  throw wrongSetup(
    'guardUpgrades needs Socket.IO 4.6 or later, on a server of node:http.',
    'Upgrade Socket.IO, or put headgate serve in front.',
  )
}

/** Only the request that opens a session is checked, so a client pays the same on either transport. */
export function guardSocketIo(server: IoServer, engine: Engine, options: UpgradeOptions): GuardedServer {
  const engineIo = engineIoOf(server)
  // Its URL is the library's own, and a redirect for a trailing slash or a locale would lead nowhere.
  const guard = new UpgradeGuard(engine, options, { keepsUrl: true })
  const opening = new WeakMap<IncomingMessage, (transport: Transport) => Connection | undefined>()
  const connections = new WeakMap<Session, Connection>()

  engineIo.use((request, response, next) => {
    // Engine.IO refuses an id that names no session, and opens none for it.
    if (request._query.sid) return next()
    guard.admit({
      request,
      // For an upgrade, `response` is an imitation that can only take headers.
      response: request.res === response ? response : undefined,
      proceed(context, opened) {
        opening.set(request, opened)
        const headers = context.responseHeaders()
        if (request.res === response) setHeaders(response, headers)
        else for (const [name, value] of headers) response.setHeader(name, value)
        next()
      },
    })
  })
  engineIo.on('connection', (session: Session) => {
    const connection = opening.get(session.request)?.(transportOf(session))
    opening.delete(session.request)
    if (connection) connections.set(session, connection)
    else session.close(true)
  })

  return {
    engine,
    connectionOf: (socket) => connections.get((socket as Socket).conn),
    limitMessages(target, rules) {
      const cover = (namespace: EventEmitter): void =>
        void namespace.on('connection', (socket: Socket) => {
          const connection = connections.get(socket.conn)
          if (connection) passThrough(socket, new Inbox(rules, connection, socket))
        })
      if (target !== server) return cover(target as EventEmitter)
      for (const namespace of server._nsps.values()) cover(namespace)
      server.on('new_namespace', cover)
    },
  }
}
