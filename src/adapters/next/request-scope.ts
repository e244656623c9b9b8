import { HeadgateError } from '../../base/errors.ts'
import type { RequestContext, RequestState } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import { keepSpentTokens, spentTokensOf } from '../../core/spent-tokens.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { normalAddress, spellAddress } from '../../request/address.ts'
import { senderOf } from '../../request/trust.ts'
import type { RequestView } from '../../request/view.ts'
import { isOnVercel } from '../common/node-requests.ts'
import { keyOf } from './engines.ts'
import { stateFor } from './request-states.ts'
import { findEarlyStamp, type HeaderReader, readStamp, STAMP_HEADER, type Stamp } from './stamp.ts'
import { type NextUrl, targetOf } from './urls.ts'

/** One request, as one of middleware, a handler or an action meets it. */
export interface RequestScope {
  readonly engine: Engine
  readonly view: RequestView
  readonly stamp: Stamp | undefined
  readonly state: RequestState
  readonly spentTokens: Set<string>
}

type Facts = Omit<RequestView, 'address' | 'source'> & { readonly source: object; readonly address?: string }

export function stampOf(headers: Headers): Stamp | undefined {
  return readStamp(headers.get(STAMP_HEADER) ?? undefined) ?? findEarlyStamp(headers)
}

export const readerOf =
  (headers: Headers): HeaderReader =>
  (name) =>
    headers.get(name) ?? undefined

/** Next.js writes its base path into what it bundles. */
export const builtBasePath = (): string | undefined => process.env.__NEXT_ROUTER_BASEPATH || undefined

/** What middleware and a route handler both read of a NextRequest. A unit test may give a plain Request. */
export function factsOf(
  engine: Engine,
  request: Request,
  knownBasePath?: string,
): Facts & { readonly target: string } {
  const url: NextUrl = (request as { nextUrl?: NextUrl }).nextUrl ?? new URL(request.url)
  const basePath = url.basePath || knownBasePath
  return {
    method: request.method,
    target: targetOf(url, basePath, engine.policy),
    basePath,
    header: readerOf(request.headers),
    secure: request.url.startsWith('https:'),
    source: request,
    request: () => request,
  }
}

/** Works out the socket's address, and joins the request to what other bundles have charged it. */
export function scopeOf(engine: Engine, facts: Facts, stamp: Stamp | undefined): RequestScope {
  const { header, source } = facts
  const onVercel = isOnVercel()
  const address = onVercel ? spellAddress(header('x-real-ip') ?? '') : (facts.address ?? stamp?.peer)
  // Next.js adds X-Forwarded-For where there is none, which the gate would take for a proxy that it should trust.
  const isEcho = (name: string): boolean =>
    /^(?:x-forwarded-for|x-real-ip|forwarded)$/.test(name) && (onVercel || header(name) === address)
  const view = {
    ...facts,
    address,
    header: engine.policy.trust ? header : (name: string) => (isEcho(name) ? undefined : header(name)),
  }
  const open = stamp?.open
  const shared = open?.states.get(keyOf(engine)) ?? engine.stateOf(source)
  open?.states.set(keyOf(engine), shared)
  const state = open ? stateFor(engine.policy, shared, open) : shared
  engine.share(state, source)
  const spentTokens = open?.spentTokens ?? spentTokensOf(source) ?? new Set()
  keepSpentTokens(source, spentTokens)
  return { engine, view, stamp, state, spentTokens }
}

function usesAddresses({ limitsOn, limits, rules }: CompiledPolicy): boolean {
  const byRule = rules.all.some(({ allow, deny, source }) => allow || deny || source.address)
  return byRule || (limitsOn && limits.byName.size > 0)
}

/** The client's address, as the gate will find it. */
export function addressOf({ engine, view }: RequestScope): string | undefined {
  return normalAddress(senderOf(engine.policy.trust, view).address ?? '')
}

/** Without an address, every client would share one budget and no list of addresses would hold. */
export function requireAddress(scope: RequestScope): void {
  if (scope.view.address || addressOf(scope) || !usesAddresses(scope.engine.policy)) return
  throw new HeadgateError(
    'NO_CLIENT_ADDRESS',
    "Next.js gives no client address here. On a server of your own, put export { register } from 'headgate/next/instrumentation' in instrumentation.ts. On a platform or behind a proxy, set trustProxy to its name or its number of hops.",
  )
}

export function warnOfSplitMemory({ state, reporter }: RequestContext): void {
  const isApart = process.env.NEXT_RUNTIME === 'edge' || isOnVercel() || process.env.AWS_LAMBDA_FUNCTION_NAME
  if (!isApart || state.charges.every(({ limit }) => limit.store.shared)) return
  reporter.warn(
    'MEMORY_NOT_SHARED',
    "Counts in memory are this edge or serverless instance's own: other instances, handlers and actions count apart. Use a shared store, such as upstashStore from headgate/upstash, or the Node.js runtime on one server.",
  )
}
