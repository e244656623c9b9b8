import type { Engine } from '../../core/engine.ts'
import type { Connection } from './connection.ts'
import type { MessageRules } from './inbox.ts'

/** Registered, since an app may import one function and require the other. */
const GUARDED: unique symbol = Symbol.for('headgate.guarded-server')

/** A server whose upgrades are guarded. */
export interface GuardedServer {
  readonly engine: Engine
  /** That of one of the sockets that the app's listeners get. */
  connectionOf(socket: object): Connection | undefined
  /** `target` is the server, or a part of it. */
  limitMessages(target: object, rules: MessageRules): void
}

export const guardOf = (server: unknown): GuardedServer | undefined =>
  (server as { [GUARDED]?: GuardedServer } | null | undefined)?.[GUARDED]

export function noteGuard(server: object, guard: GuardedServer): void {
  Object.defineProperty(server, GUARDED, { value: guard })
}
