import { readObject } from '../../base/fields.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { driveFetch } from '../../core/lifecycle/fetch.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { type CallRefusal, callRefusalOf } from '../common/call-refusal.ts'
import { ownRoute } from '../common/own-route.ts'
import { putHeaders } from '../common/web-headers.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { ADDRESS_FIX, checkEvent, hasLeft, type QwikEvent, statusOfThrown, viewOf } from './event.ts'
import { showHead } from './response-end.ts'

export interface QwikActionEvent extends QwikEvent {
  fail(status: never, data: CallRefusal): unknown
}

/** Runs `work` if the gate lets it, and otherwise gives what `event.fail` does. `input` is for the policy's functions. */
export type Guard = <Result>(
  event: QwikActionEvent,
  work: () => Result | Promise<Result>,
  input?: unknown,
) => Promise<Result | (CallRefusal & { failed: true })>

type Failure = CallRefusal & { failed: true }

const FIELDS = FEATURES.routeFields.filter((field) => field !== 'without')

const FIX =
  'Inside the action or loader, write return limited(event, () => ...), where limited is guard(gate, options).'

/** A page's loaders run at once. Their checks take turns, so that a limit which two of them name is charged once. */
const lastChecks = new WeakMap<QwikEvent, Promise<unknown>>()

async function takeTurn(event: QwikEvent): Promise<() => void> {
  const previous = lastChecks.get(event)
  let endTurn = (): void => {}
  lastChecks.set(
    event,
    new Promise<void>((resolve) => {
      endTurn = resolve
    }),
  )
  await previous
  return endTurn
}

function refuse(event: QwikActionEvent, refusal: EarlyResponse): Failure {
  if (refusal.location !== undefined) throw event.redirect(refusal.status as never, refusal.location)
  const details = callRefusalOf(refusal)
  const failure = event.fail(details.status as never, details)
  const own = (refusal.headers ?? []).filter(([name]) => name !== 'content-type')
  putHeaders(event.headers, [['cache-control', 'no-store'], ...own])
  return failure as Failure
}

/** Makes a guard for `routeAction$` and `routeLoader$`. The policy's rules are left to the plugin. */
export function guard<AppUser extends User = User>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: Omit<RouteOptions<AppUser>, 'without'> = {},
): Guard {
  const engine = engineOf(gateOrPolicy)
  const route = ownRoute(engine, readObject(options, [], FIELDS) as RouteOptions)

  return async (event, work, input) => {
    checkEvent(event, FIX)
    if (typeof work !== 'function') throw wrongSetup('The guard was given no work.', FIX)
    const left = (): never => {
      throw event.exit()
    }
    if (hasLeft(event)) left()
    const asked = viewOf(event)
    // Qwik runs loaders for OPTIONS too, so here a preflight is a read like any other.
    const view = { ...asked, method: asked.method === 'OPTIONS' ? 'GET' : asked.method }
    const endTurn = await takeTurn(event)
    const decided = (context: RequestContext): void => {
      endTurn()
      putHeaders(event.headers, context.responseHeaders())
    }
    const check = { engine, view, route, extras: { input }, addressFix: ADDRESS_FIX, request: event, decided }
    return driveFetch<Awaited<ReturnType<typeof work>> | Failure>(check, {
      run: () => work() as never,
      answer: (context) => refuse(event, context.earlyResponse as EarlyResponse),
      left,
      statusOf: (thrown) => statusOfThrown(event, thrown),
      follow(result, end, watch) {
        showHead(event, event.status(), watch)
        return end({ status: event.status(), aborted: event.signal.aborted }).then(() => result)
      },
    }).finally(endTurn)
  }
}
