import type { IncomingMessage, ServerResponse } from 'node:http'
import type { CheckExtras } from '../../core/context.ts'
import type { Route } from '../../core/engine.ts'
import type { Destination } from './metadata.ts'

export type Done = (error?: unknown) => void

/** One HTTP request, on either platform. */
export interface Exchange {
  /** The platform's own request and response. */
  readonly request: object
  readonly response: object
  readonly nodeRequest: IncomingMessage & { user?: unknown }
  readonly nodeResponse: ServerResponse
  /** Follows a rewrite, once the check that made it has passed. */
  destination(): Destination
  /** Calls `done` when the request may go on, and otherwise answers it. */
  check(route: Route, extras: CheckExtras | undefined, done: Done): void
}

export interface Arrivals {
  /** In lower case, and without a slash at either end. */
  readonly graphqlPaths: readonly string[]
  /** Is given each request before it is routed. */
  arrive(exchange: Exchange, done: Done): void
}
