import { readFunction, readObject, readWhole } from '../../base/fields.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { driveMessage, type MessageCheck, refuseMessage } from '../../core/lifecycle/message.ts'
import { refuseForFailure } from '../../core/timeout.ts'
import { RETRY_UNCOUNTED_MS } from '../../limits/decision.ts'
import { type CallRefusal, callRefusalOf } from '../common/call-refusal.ts'
import { Backlog, type BacklogBound } from './backlog.ts'
import type { Connection } from './connection.ts'
import { messageRoute } from './message.ts'
import type { MessageOptions, SocketMessage } from './types.ts'
import { ADDRESS_FIX } from './upgrade.ts'

/** Each refusal may be answered, and a client that never reads would have those answers pile up. */
export const MAX_REFUSALS_IN_A_ROW = 1000

const OVERFLOW: EarlyResponse = {
  reason: 'store-busy',
  status: 503,
  retryAfterMs: RETRY_UNCOUNTED_MS,
  summary: 'Too many messages are waiting.',
}

/** The options of `limitMessages`, checked. */
export interface MessageRules extends Pick<MessageOptions, 'user' | 'onRefused'> {
  /** Nothing where only some events are limited. */
  readonly route: Route | undefined
  readonly eventRoutes: ReadonlyMap<string | undefined, Route>
  readonly bound: BacklogBound
}

export function readMessageRules(engine: Engine, options: MessageOptions): MessageRules {
  const fields = ['limit', 'events', 'user', 'onRefused', 'backlog']
  const { limit, events = {}, user, onRefused, backlog = {} } = readObject(options, [], fields)
  const { messages = 1000, bytes = 4 * 1024 * 1024 } = readObject(backlog, ['backlog'], ['messages', 'bytes'])
  const listed = Object.entries(readObject(events, ['events']))
  const route = limit !== undefined || listed.length === 0 ? messageRoute(engine, { limit }) : undefined
  // By name, so that a limit written in place is one budget for all events.
  const general = route?.pipeline?.match?.rule.limits.map(({ name }) => name) ?? []
  return {
    route,
    eventRoutes: new Map(
      listed.map(([event, own]) => [event, messageRoute(engine, { limit: [general, own].flat() })]),
    ),
    user: readFunction(user, ['user']),
    onRefused: readFunction(onRefused, ['onRefused']),
    bound: {
      messages: readWhole(messages, ['backlog', 'messages'], 1),
      bytes: readWhole(bytes, ['backlog', 'bytes'], 1),
    },
  }
}

/** Stands between one socket's messages and the app's listeners. */
export class Inbox {
  readonly #rules: MessageRules
  readonly #connection: Connection
  readonly #socket: unknown
  readonly #backlog: Backlog
  readonly #closed = new AbortController()
  #refusals = 0

  constructor(rules: MessageRules, connection: Connection, socket: unknown) {
    this.#rules = rules
    this.#connection = connection
    this.#socket = socket
    this.#backlog = new Backlog(rules.bound)
  }

  /** `tell` is the library's way to report a refusal. Without it or `onRefused`, a refusal closes the connection. */
  receive(message: SocketMessage, deliver: () => void, tell?: (refusal: CallRefusal) => void): void {
    if (this.#isOver) return this.close()
    if (this.#backlog.isFull) {
      this.#connection.expel(OVERFLOW)
      return this.close()
    }
    const route = this.#rules.eventRoutes.get(message.event) ?? this.#rules.route
    const act = (context: RequestContext | undefined): void => {
      if (this.#isOver) return
      if (context) this.#connection.noteKeys(context)
      if (context?.earlyResponse) return this.#refuse(context.earlyResponse, message, tell)
      this.#refusals = 0
      deliver()
    }
    this.#backlog.add(route && this.#decide(message, route), act, message)
  }

  /** Calls `listener` once the messages that have come so far have been dealt with. */
  afterMessages(listener: () => void): void {
    if (this.#isOver) this.close()
    this.#backlog.add(undefined, listener)
  }

  /** Gives up the messages that are waiting. */
  close(): void {
    this.#closed.abort()
  }

  get #isOver(): boolean {
    return this.#connection.isShut || this.#closed.signal.aborted
  }

  #decide(input: SocketMessage, route: Route): ReturnType<typeof driveMessage> {
    const { engine, view } = this.#connection
    const check: MessageCheck = { engine, view, route, addressFix: ADDRESS_FIX, signal: this.#closed.signal }
    try {
      return driveMessage({ ...check, extras: { input, user: this.#rules.user?.(this.#socket) } })
    } catch (error) {
      return refuseMessage(check, (context) => refuseForFailure(context, undefined, 'the user option', error))
    }
  }

  #refuse(refusal: EarlyResponse, message: SocketMessage, tell?: (refusal: CallRefusal) => void): void {
    const { onRefused } = this.#rules
    const details = callRefusalOf(refusal)
    if (onRefused) this.#connection.engine.reporter.guard(() => onRefused(this.#socket, details, message))
    else tell?.(details)
    const staysOpen = (onRefused ?? tell) && refusal.reason !== 'banned'
    if (staysOpen && ++this.#refusals < MAX_REFUSALS_IN_A_ROW) return
    this.#connection.shut(refusal)
    this.close()
  }
}
