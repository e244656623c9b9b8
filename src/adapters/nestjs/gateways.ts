import type { EventEmitter } from 'node:events'
import type { ExecutionContext, WebSocketAdapter } from '@nestjs/common'
import type { ApplicationConfig } from '@nestjs/core'
import type { EarlyResponse } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { gateOf } from '../../gate/gate.ts'
import { callRefusalOf } from '../common/call-refusal.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import type { Connection } from '../websocket/connection.ts'
import { type GuardedServer, guardOf } from '../websocket/guarded.ts'
import { MAX_REFUSALS_IN_A_ROW } from '../websocket/inbox.ts'
import { guardUpgrades } from '../websocket/index.ts'
import { Message } from '../websocket/message.ts'
import { REFUSED_EVENT } from '../websocket/socket-io.ts'
import { ADDRESS_FIX } from '../websocket/upgrade.ts'
import { guardCall } from './calls.ts'
import type { AppGuards } from './guard.ts'
import type { Handler } from './handlers.ts'
import { RefusedMessage } from './refused-call.ts'
import { extrasOfUser, userExtras } from './user.ts'

type WithUser = { readonly user?: unknown } | undefined

/** A socket of Socket.IO or of ws. */
interface Client extends EventEmitter {
  readonly user?: unknown
  readonly data?: WithUser
  readonly handshake?: WithUser
  readonly request?: WithUser
  send(text: string): void
}

function tell(client: Client, event: string, acknowledge: unknown, refusal: EarlyResponse): void {
  const error = callRefusalOf(refusal)
  if (typeof acknowledge === 'function') acknowledge({ error })
  else if (client.handshake) client.emit(REFUSED_EVENT, { ...error, event })
  else client.send(JSON.stringify({ event: REFUSED_EVENT, data: { ...error, event } }))
}

/** The policy checks each upgrade, and a handler's own limits count its messages. */
export class Gateways {
  readonly #engine: Engine
  readonly #servers = new Set<GuardedServer>()
  readonly #refusals = new WeakMap<Client, number>()

  /** Nest hands each gateway's server to the adapter, be that the app's or the default, and to nothing else. */
  constructor(engine: Engine, config: ApplicationConfig) {
    this.#engine = engine
    const { setIoAdapter } = config
    config.setIoAdapter = (adapter: WebSocketAdapter) => {
      const { bindClientConnect } = adapter
      adapter.bindClientConnect = (server, callback) => {
        this.#guard(server.server?.of ? server.server : server)
        return bindClientConnect.call(adapter, server, callback)
      }
      setIoAdapter.call(config, adapter)
    }
  }

  /** Gateways may share a server, and the app may have guarded it in `afterInit`, with options of its own. */
  #guard(server: Parameters<typeof guardUpgrades>[0]): void {
    const { engine, handleUpgrade } = server as { engine?: unknown; handleUpgrade?: unknown }
    if (!guardOf(server) && (engine || handleUpgrade)) guardUpgrades(server, gateOf(this.#engine))
    const guarded = guardOf(server)
    if (guarded) this.#servers.add(guarded)
    else
      this.#engine.reporter.warn(
        'WRONG_SETUP',
        "A gateway's connections are not checked, since its server is not a listening one of Socket.IO or ws.",
      )
  }

  around(context: ExecutionContext, { name, call }: Handler, guards: AppGuards): Promise<boolean> {
    if (!call) return guards()
    const engine = this.#engine
    const [client, data, acknowledge] = context.getArgs<[Client, unknown, unknown]>()
    const event = String(context.switchToWs().getPattern())
    const connection = this.#connectionOf(client)
    if (!connection)
      throw wrongSetup(
        `${name} has a limit, and the gate has not seen its connection open.`,
        "Use Nest's adapter for Socket.IO or for ws, or a subclass of one.",
      )
    const { view } = connection
    const refusals = this.#refusals
    return guardCall(
      {
        context,
        carrier: client,
        check(route) {
          engine.stateOf(view.source).bansChecked = false
          const user = [client, client.data, client.handshake, view.source as WithUser].find(
            (each) => each?.user,
          )?.user
          return {
            engine,
            view,
            route,
            extras: {
              ...(user ? extrasOfUser(engine, user) : userExtras(engine, null)),
              input: new Message(event, [data]),
            },
            addressFix: ADDRESS_FIX,
            decided(checked) {
              connection.noteKeys(checked)
              refusals.set(client, checked.allowed ? 0 : (refusals.get(client) ?? 0) + 1)
            },
          }
        },
        refuse(refusal) {
          if (!connection.isShut) tell(client, event, acknowledge, refusal)
          if (refusal.reason === 'banned' || (refusals.get(client) as number) >= MAX_REFUSALS_IN_A_ROW)
            connection.shut(refusal)
          return new RefusedMessage(callRefusalOf(refusal))
        },
      },
      call,
      guards,
    )
  }

  #connectionOf(client: Client): Connection | undefined {
    for (const server of this.#servers) {
      const connection = server.connectionOf(client)
      if (connection) return connection
    }
  }
}
