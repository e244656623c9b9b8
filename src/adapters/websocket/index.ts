import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, User } from '../../policy/types.ts'
import type { CallRefusal } from '../common/call-refusal.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { guardOf, noteGuard } from './guarded.ts'
import { readMessageRules } from './inbox.ts'
import { guardSocketIo, type IoServer } from './socket-io.ts'
import type {
  MessageOptions,
  SocketMessage,
  SocketNamespace,
  SocketOf,
  SocketServer,
  UpgradeOptions,
} from './types.ts'
import { guardWs, type WsServer } from './ws.ts'

export type { CallRefusal, MessageOptions, SocketMessage, UpgradeOptions }

function libraryOf(server: unknown): 'ws' | 'socket.io' | undefined {
  const { handleUpgrade, shouldHandle, of } = Object(server)
  if (typeof handleUpgrade === 'function' && typeof shouldHandle === 'function') return 'ws'
  return typeof of === 'function' ? 'socket.io' : undefined
}

/**
 * Checks each request that opens a connection, as the gate checks any other. A `concurrency` limit is held until the
 * connection closes, and a ban closes it. `options` add to the policy.
 *
 * @example
 * const wss = new WebSocketServer({ server })
 * guardUpgrades(wss, gate)
 */
export function guardUpgrades<AppUser extends User = User>(
  server: SocketServer,
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: UpgradeOptions<AppUser> = {},
): void {
  const library = libraryOf(server)
  if (!library)
    throw wrongSetup(
      'guardUpgrades takes a WebSocketServer of ws or a Server of Socket.IO, not the HTTP server or a namespace.',
      'Write guardUpgrades(wss, gate) or guardUpgrades(io, gate).',
    )
  if (guardOf(server))
    throw wrongSetup('guardUpgrades was called twice for one server.', 'Name all its limits in one call.')
  const given = [engineOf(gateOrPolicy), options as UpgradeOptions] as const
  noteGuard(
    server,
    library === 'ws'
      ? guardWs(server as WsServer, ...given)
      : guardSocketIo(server as never as IoServer, ...given),
  )
}

/**
 * Charges each message to limits of the policy that guards the server's upgrades, for the upgrade's client and user.
 * The app's listeners get the allowed messages, in their order.
 *
 * @example
 * guardUpgrades(wss, gate)
 * limitMessages(wss, { limit: 'messages' })
 */
export function limitMessages<Server extends SocketServer | SocketNamespace, AppUser extends User = User>(
  server: Server,
  options: MessageOptions<SocketOf<Server>, AppUser> = {},
): void {
  const guard = guardOf(server) ?? guardOf((server as SocketNamespace | undefined)?.server)
  const usage = "Write guardUpgrades(server, gate), then limitMessages(server, { limit: 'NAME' })."
  if (!guard || 'conn' in server)
    throw wrongSetup(
      'limitMessages takes a server whose upgrades are guarded, or one of its namespaces.',
      usage,
    )
  if ('check' in Object(options) || 'limits' in Object(options))
    throw wrongSetup('limitMessages takes no gate or policy, since it uses that of guardUpgrades.', usage)
  guard.limitMessages(server, readMessageRules(guard.engine, options as MessageOptions))
}
