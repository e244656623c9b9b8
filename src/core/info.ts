import type { LimitInfo } from './charges.ts'
import type { RequestContext } from './context.ts'
import type { Engine } from './engine.ts'
import type { User } from './types.ts'

/** What the gate knows of a request. For one that it has not checked, every field is empty. */
export interface RequestInfo<AppUser extends User = User> {
  /** The client's IP address. */
  address: string | undefined
  /** The client's IP address, or its network for IPv6. */
  client: string | undefined
  /** Null for a guest, and where nothing needed the user. */
  user: AppUser | null
  locale: string | undefined
  /** The limits that counted the request or refused it, as they stood then. Shadow limits are left out. */
  limits: LimitInfo[]
}

const CHECK: unique symbol = Symbol.for('headgate.check')

type Shown = { [CHECK]?: RequestContext }

/** Makes `source` known to every gate. The proxy runs a gate of its own, which is not the one that a plugin holds. */
export function showInfoOn<Source extends object | undefined>(
  context: RequestContext,
  source: Source,
): Source {
  const holder = source as Shown | undefined
  // An assignment is cached by shape, and so takes a fraction of the time of `Reflect.set`.
  try {
    if (holder) holder[CHECK] = context
  } catch {
    // A frozen request takes no field.
  }
  return source
}

export function infoOf(context: RequestContext | undefined): RequestInfo {
  const latest = context?.state.latest
  const identity = context?.state.identity
  return {
    address: latest?.address,
    client: latest?.client,
    user: latest?.user ?? (identity instanceof Promise ? null : (identity?.user ?? null)),
    locale: latest?.locale,
    limits: latest?.charges.limits() ?? [],
  }
}

/**
 * Looks inside a plugin's context, Hono's `c.req` (both `raw`), tRPC's `ctx` (`req`), Fastify's reply (`request`) and the
 * arguments of a React Router loader (`context`) too.
 */
export function findCheck(engine: Engine, source: unknown): RequestContext | undefined {
  if (typeof source !== 'object' || source === null) return undefined
  const own = (each: unknown): RequestContext | undefined =>
    typeof each === 'object' && each !== null
      ? (engine.stateOf(each).latest ?? (each as Shown)[CHECK])
      : undefined
  const holder = source as { raw?: unknown; req?: unknown; request?: unknown; context?: unknown }
  return own(source) ?? own(holder.raw) ?? own(holder.req) ?? own(holder.request) ?? own(holder.context)
}
