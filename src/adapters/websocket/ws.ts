import type { EventEmitter } from 'node:events'
import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { FieldError } from '../../base/errors.ts'
import type { EarlyResponse } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import type { Header } from '../../core/policy/values.ts'
import type { Connection, Transport } from './connection.ts'
import type { GuardedServer } from './guarded.ts'
import { Inbox, type MessageRules } from './inbox.ts'
import { Message } from './message.ts'
import type { UpgradeOptions } from './types.ts'
import { UpgradeGuard } from './upgrade.ts'

interface WebSocket extends EventEmitter {
  close(code: number, reason: string): void
  terminate(): void
}

export interface WsServer extends EventEmitter {
  handleUpgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    done: (socket: WebSocket, request: IncomingMessage) => void,
  ): void
}

const POLICY_VIOLATION = 1008
const INTERNAL_ERROR = 1011
const TRY_AGAIN_LATER = 1013

const closeCodeOf = ({ status }: EarlyResponse): number =>
  status === 503 ? TRY_AGAIN_LATER : status >= 500 ? INTERNAL_ERROR : POLICY_VIOLATION

function transportOf(socket: WebSocket, wire: Duplex): Transport {
  return {
    onClose: (listener) => (wire.destroyed ? listener() : void wire.once('close', listener)),
    close(refusal) {
      // ws reads on until the client answers the close frame, which a banned one need not do.
      const { emit } = socket
      socket.emit = (event, ...values) => event !== 'message' && emit.call(socket, event, ...values)
      socket.close(closeCodeOf(refusal), refusal.reason)
    },
  }
}

/** ws has no hook between a message and its listeners. `close` keeps its place behind the messages. */
function passThrough(socket: WebSocket, inbox: Inbox): void {
  const { emit } = socket
  socket.emit = (event, ...values) => {
    const deliver = (): boolean => emit.call(socket, event, ...values)
    if (event === 'message') inbox.receive(new Message(undefined, [values[0]]), deliver)
    else if (event === 'close') inbox.afterMessages(deliver)
    else return deliver()
    return true
  }
}

/** Every upgrade goes through `handleUpgrade`, be the server's option `port`, `server` or `noServer`. */
export function guardWs(server: WsServer, engine: Engine, options: UpgradeOptions): GuardedServer {
  const guard = new UpgradeGuard(engine, options)
  const connections = new WeakMap<object, Connection>()
  const added = new WeakMap<IncomingMessage, readonly Header[]>()
  const limits: MessageRules[] = []
  const { handleUpgrade } = server

  server.on('headers', (lines: string[], request: IncomingMessage) => {
    for (const [name, value] of added.get(request) ?? []) lines.push(`${name}: ${value}`)
    added.delete(request)
  })
  server.handleUpgrade = (request, wire, head, done) =>
    guard.admit({
      request,
      proceed(context, opened) {
        added.set(request, context.responseHeaders())
        request.url = context.rewritten ?? request.url
        handleUpgrade.call(server, request, wire, head, (socket) => {
          const connection = opened(transportOf(socket, wire))
          if (!connection) return socket.terminate()
          connections.set(socket, connection)
          for (const rules of limits) passThrough(socket, new Inbox(rules, connection, socket))
          done(socket, request)
        })
      },
    })

  return {
    engine,
    connectionOf: (socket) => connections.get(socket),
    limitMessages(_, rules) {
      if (rules.eventRoutes.size === 0) return void limits.push(rules)
      const fix = 'Tell messages apart in a cost function, which gets each as its input.'
      throw new FieldError('INVALID_OPTION', ['events'], `is for Socket.IO, and ws has no events. ${fix}`)
    },
  }
}
