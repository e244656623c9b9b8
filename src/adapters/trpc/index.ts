import { getTRPCErrorFromUnknown, type TRPC_ERROR_CODE_KEY, TRPCError } from '@trpc/server'
import { getHTTPStatusCodeFromError } from '@trpc/server/http'
import { readFunction, readObject } from '../../base/fields.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { type Check, driveFetch } from '../../core/lifecycle/fetch.ts'
import type { End } from '../../core/lifecycle/hold.ts'
import type { ResponseWatch } from '../../core/lifecycle/watch.ts'
import { FEATURES } from '../../features/index.ts'
import { engineOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, RouteOptions, User } from '../../policy/types.ts'
import { type CallRefusal, callRefusalOf } from '../common/call-refusal.ts'
import { ownRoute } from '../common/own-route.ts'
import { notCalled } from '../common/wrong-setup.ts'
import { addCallHeaders, type CallContext, hasLeft, nodeResponseOf, viewOfCall } from './context.ts'
import { noteCall } from './own-call.ts'

export type { CallContext, CallRefusal }

export interface TrpcOptions<AppUser extends User = User, Context = object>
  extends Omit<RouteOptions<AppUser>, 'without' | 'otherwise'> {
  /** Finds the request, address and user in a context that keeps them under other names. */
  context?: (ctx: Context) => CallContext<AppUser>
}

export type TrpcMiddleware<Context = object> = <Result extends { ok: boolean }>(call: {
  ctx: Context
  path: string
  type: string
  input: unknown
  getRawInput?: unknown
  signal?: AbortSignal
  next(): Promise<Result>
}) => Promise<Result>

const FIELDS = [
  ...FEATURES.routeFields.filter((field) => field !== 'without' && field !== 'otherwise'),
  'context',
]

const ADDRESS_FIX =
  'Return req from createContext. With the fetch adapter, return address too, or set trustProxy to your platform.'

const CODES: Partial<Record<number, TRPC_ERROR_CODE_KEY>> = {
  400: 'BAD_REQUEST',
  401: 'UNAUTHORIZED',
  402: 'PAYMENT_REQUIRED',
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  429: 'TOO_MANY_REQUESTS',
  503: 'SERVICE_UNAVAILABLE',
}

const refusals = new WeakMap<object, CallRefusal>()

/** Why the gate refused the call behind an error, for an `errorFormatter`. For any other error, `undefined`. */
export function refusalOf(error: unknown): CallRefusal | undefined {
  return refusals.get(error as object)
}

function refuse({ earlyResponse }: RequestContext): never {
  const details = callRefusalOf(earlyResponse as EarlyResponse)
  const { status } = details
  const code = CODES[status] ?? (status < 500 ? 'FORBIDDEN' : 'INTERNAL_SERVER_ERROR')
  const error = new TRPCError({ code, message: details.message })
  refusals.set(error, details)
  throw error
}

function left(): never {
  throw new TRPCError({ code: 'CLIENT_CLOSED_REQUEST' })
}

async function* watchValues(values: AsyncIterable<unknown>, end: End, signal?: AbortSignal): AsyncGenerator {
  let aborted = true
  try {
    const last = yield* values
    aborted = signal?.aborted === true
    return last
  } finally {
    await end({ status: 200, aborted })
  }
}

/** A procedure that streams has a status once it gives its first value, or throws in its place. */
async function* withStatus(values: AsyncIterable<unknown>, watch: ResponseWatch): AsyncGenerator {
  const iterator = values[Symbol.asyncIterator]()
  try {
    for (;;) {
      const { done, value } = await iterator.next()
      watch.head(200)
      if (done) return value
      yield value
    }
  } catch (error) {
    watch.end({
      status: getHTTPStatusCodeFromError(getTRPCErrorFromUnknown(error)),
      aborted: !watch.awaitsHead,
    })
    throw error
  } finally {
    await iterator.return?.()
  }
}

/** A procedure that streams lasts until it ends or its client leaves. */
async function follow<Result>(
  result: Result,
  end: End,
  signal?: AbortSignal,
  watch?: ResponseWatch,
): Promise<Result> {
  const { data, error } = result as { data?: AsyncIterable<unknown>; error?: TRPCError }
  if (typeof data?.[Symbol.asyncIterator] === 'function' && !signal?.aborted) {
    signal?.addEventListener('abort', () => end({ status: 200, aborted: true }), { once: true })
    return { ...result, data: watchValues(watch ? withStatus(data, watch) : data, end, signal) }
  }
  await end({ status: error ? getHTTPStatusCodeFromError(error) : 200, aborted: signal?.aborted === true })
  return result
}

/** Middleware for `procedure.use`. Each call counts, also in a batch. The policy's rules do not apply to calls. */
export function headgate<AppUser extends User = User, Context = object>(
  gateOrPolicy: Gate<AppUser> | Policy<AppUser>,
  options: TrpcOptions<AppUser, Context> = {},
): TrpcMiddleware<Context> {
  if (typeof (gateOrPolicy as { getRawInput?: unknown } | undefined)?.getRawInput === 'function') {
    throw notCalled('procedure.use(headgate(policy))')
  }
  const engine = engineOf(gateOrPolicy)
  const { context: read, ...own } = readObject(options, [], FIELDS)
  readFunction(read, ['context'])
  const route = ownRoute(engine, own as RouteOptions, { repeats: true, isCall: true })

  return async function headgateMiddleware({ ctx, path, type, input, getRawInput, signal, next }) {
    const context = ((read ? read(ctx) : ctx) ?? {}) as CallContext
    const view = viewOfCall(context, path, type)
    if (!view.address && hasLeft(context)) left()
    // One WebSocket carries calls for hours, and a ban may be set between two of them.
    engine.stateOf(view.source).bansChecked = false
    const check: Check = {
      engine,
      view,
      route,
      extras: { user: context.user, input },
      addressFix: ADDRESS_FIX,
      request: { signal },
      response: nodeResponseOf(context),
      decided: (checked) => addCallHeaders(context, checked),
    }
    return driveFetch(check, {
      run: (checked) =>
        (next as (more?: object) => ReturnType<typeof next>)(noteCall(ctx, getRawInput ?? next, checked)),
      answer: refuse,
      left,
      follow: (result, end, watch) => follow(result, end, signal, watch),
    })
  }
}
