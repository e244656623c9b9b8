import type { Duration } from '../../base/duration.ts'
import type { RouteOptions, User } from '../../policy/types.ts'
import type { CallRefusal } from '../common/call-refusal.ts'

/** A `WebSocketServer` of ws, or a `Server` of Socket.IO. */
export type SocketServer = { handleUpgrade: unknown } | { engine: unknown; of: unknown }

/** A `Namespace` of Socket.IO. */
export type SocketNamespace = { server: SocketServer; sockets: unknown }

/** The type of a server's sockets. */
export type SocketOf<Server> = Server extends { clients: Set<infer Socket> }
  ? Socket
  : Server extends { sockets: Map<string, infer Socket> | { sockets: Map<string, infer Socket> } }
    ? Socket
    : unknown

/** The `input` of a limit's functions. */
export interface SocketMessage {
  /** The name of a Socket.IO event. ws has none. */
  readonly event: string | undefined
  /** What ws gives a `message` listener, or the first argument of a Socket.IO event. */
  readonly data: unknown
  /** All the arguments of a Socket.IO event. With ws, `data` alone. */
  readonly args: readonly unknown[]
  /** Its size. That of a Socket.IO event is worked out from its arguments, and is close to their size as JSON. */
  readonly bytes: number
}

export interface UpgradeOptions<AppUser extends User = User>
  extends Pick<RouteOptions<AppUser>, 'limit' | 'require' | 'without'> {
  /** How often open connections are checked for a ban that another process has set. Default 30 seconds. */
  banCheck?: Duration
}

export interface MessageOptions<Socket = unknown, AppUser extends User = User> {
  /** The limits on every message. Without it and `events`, the policy's top-level limit. */
  limit?: RouteOptions<AppUser>['limit']
  /** Further limits for Socket.IO events, by the event's name. */
  events?: Readonly<Record<string, NonNullable<RouteOptions<AppUser>['limit']>>>
  /** The sender, for an app that signs a socket in after its upgrade. Nothing stands for the upgrade's user. */
  user?: (socket: Socket) => AppUser | null | undefined
  /** Tells the client of a refused message, in place of the default. */
  onRefused?: (socket: Socket, refusal: CallRefusal, message: SocketMessage) => unknown
  /** How much of one socket's messages may wait for a store or for their turn. Default 1,000 messages and 4 MiB. */
  backlog?: { messages?: number; bytes?: number }
}
