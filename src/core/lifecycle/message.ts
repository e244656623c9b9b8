// The lifecycle of a message on an open connection: a check that has no response.
import { type Awaitable, andThen, attempt } from '../../base/awaitable.ts'
import type { RequestView } from '../../request/view.ts'
import { applyStep } from '../apply-step.ts'
import { arrival } from '../arrival.ts'
import { type CheckExtras, type EarlyResponse, RequestContext, RequestState } from '../context.ts'
import type { Engine, Route } from '../engine.ts'
import type { StepResult } from '../feature.ts'
import { compilePipeline } from '../pipeline.ts'
import { refuseForFailure } from '../timeout.ts'
import { requireAddress, waitForTurn } from './hold.ts'

export interface MessageCheck {
  readonly engine: Engine
  /** Its source is the request that opened the connection. */
  readonly view: RequestView
  readonly route?: Route
  readonly extras?: CheckExtras
  readonly addressFix?: string
  /** Aborted when the message can no longer be delivered. One that is waiting its turn is then charged to nothing. */
  readonly signal?: AbortSignal
}

/** Each message is counted as a request of its own. Plugins have had their say on the connection. */
export function messageState(connection?: RequestState): RequestState {
  return Object.assign(new RequestState(), { identity: connection?.identity, pluginsRanElsewhere: true })
}

/** Reports a refusal that no step has made, as the engine reports any other. */
export function refuseMessage(
  { engine, view, route, extras }: MessageCheck,
  refusalOf: (context: RequestContext) => EarlyResponse,
): RequestContext {
  const connection = engine.stateOf(view.source)
  const pipeline = route?.pipeline ?? compilePipeline(engine.policy, undefined, { alone: true })
  const context = new RequestContext(view, pipeline, engine.reporter, messageState(), extras)
  const identity = extras?.user ? { user: extras.user, failed: false } : connection.identity
  applyStep(context, 0, arrival.run?.(context) as StepResult)
  if (identity && !(identity instanceof Promise)) applyStep(context, 0, { identity })
  applyStep(context, 0, refusalOf(context))
  engine.reporter.verdict(context)
  return context
}

function conclude(context: RequestContext, check: MessageCheck): Awaitable<RequestContext> {
  const { engine, view, addressFix, signal } = check
  engine.stateOf(view.source).identity ??= context.state.identity
  requireAddress(context, addressFix)
  // A reload may have made it a concurrency limit, and nothing tells when a message has been dealt with.
  if (context.charges.holdsLeases) engine.reporter.guard(() => context.charges.release())
  if (!context.allowed || context.charges.delayMs === 0) return context
  return waitForTurn(context, undefined, signal).then(() => context)
}

/**
 * Decides one message and waits for its turn, synchronously where nothing makes it wait. It never throws: what a
 * client sends can make a limit's function fail, which must refuse that message and no more.
 */
export function driveMessage(check: MessageCheck): Awaitable<RequestContext> {
  const { engine, view, route, extras } = check
  return attempt(
    () =>
      andThen(engine.decide(view, route, extras, messageState(engine.stateOf(view.source))), conclude, check),
    (error) =>
      refuseMessage(check, (context) =>
        refuseForFailure(context, undefined, 'the check of a message', error),
      ),
  )
}
