import type { IncomingMessage, ServerResponse } from 'node:http'
import type { RequestState } from '../../core/context.ts'

// Next.js tells its apps nothing of the socket, and keeps an X-Forwarded-For that a client made up. So sockets.ts
// writes a stamp on each request as Node receives it, over any that the client sent, and this file reads it.

export const STAMP_HEADER = 'x-headgate-request'

/** The edge sandbox gets a copy of the environment, and nothing else of the process. */
export const SERVER_KEY = 'HEADGATE_SERVER_KEY'

/** Stands for the address of a client that hung up before it could be read. */
export const LEFT = 'left'

/** What Next.js hides from middleware: whether its router asked, and whether only in case. */
export type RequestKind = 'plain' | 'router' | 'prefetch'

/** A request that is being served, for the bundles of the app that run in the server's own process. */
export interface OpenRequest {
  readonly peer: string | undefined
  readonly target: string | undefined
  readonly response: ServerResponse | undefined
  /** By the key of their gate. */
  readonly states: Map<string, RequestState>
  /** Each policy's own view of one of those, by `proofOf` the policy. */
  readonly ownStates: Map<unknown, RequestState>
  /** The shape's digest and the proof of each policy whose middleware has let it through. */
  readonly passed: Set<unknown>
  readonly spentTokens: Set<string>
  /** How many more requests the server may make to itself in this one's name. */
  readonly allowance: { left: number }
  /** The client as the middleware found it, for actions that have no gate to tell them whom to trust. */
  address?: string
}

export interface Stamp {
  readonly id: string
  readonly kind: RequestKind
  readonly peer: string | undefined
  readonly hasLeft: boolean
  /** Absent in the edge sandbox. */
  readonly open: OpenRequest | undefined
}

export type HeaderReader = (name: string) => string | undefined

/** Next.js loads this module once for each bundle and again on each hot reload, so state lives on the global. */
export function processWide<T>(name: string, create: () => T, on: object = globalThis): T {
  const holder = on as Record<symbol, T | undefined>
  const key = Symbol.for(`headgate.next.1.${name}`)
  holder[key] ??= create()
  return holder[key] as T
}

/** Each edit of a policy in development makes a new one. Past this many, the oldest is let go. */
const MAX_POLICIES = 1000

/** Sets an entry of a table that has one for each policy, or is bounded as those are. */
export function setWithin<Value>(table: Map<string, Value>, key: string, value: Value): void {
  table.set(key, value)
  if (table.size > MAX_POLICIES) table.delete(table.keys().next().value as string)
}

export function openRequests(): Map<string, OpenRequest> {
  return processWide('requests', () => new Map())
}

/** The part of the key that stamps show. The rest signs hand-overs. */
export const serverIdOf = (key: string): string => key.slice(0, 36)

/** Nothing where no stamps are being written, whatever the request carries. */
export function readStamp(text: string | undefined): Stamp | undefined {
  const key = process.env[SERVER_KEY]
  const [server, id, kind, peer] = text?.split(' ', 4) ?? []
  if (!key || server !== serverIdOf(key)) return undefined
  const hasLeft = peer === LEFT
  const open = openRequests().get(id)
  return { id, kind: kind as RequestKind, peer: (!hasLeft && peer) || undefined, hasLeft, open }
}

/** The requests that were already being served when stamping began, until they end. */
export function earlyRequests(): Set<IncomingMessage> {
  return processWide('early', () => new Set())
}

/**
 * Next.js may copy a request's headers before it loads the module that starts the stamping. That request is then
 * known by its headers, unless requests from two addresses both fit.
 */
export function findEarlyStamp(copy: Headers): Stamp | undefined {
  if (earlyRequests().size === 0) return undefined
  const copied = [...copy].filter(([name]) => name !== STAMP_HEADER)
  const stamps = [...earlyRequests()]
    .filter(({ headers }) => copied.every(([name, value]) => [headers[name]].flat().join(', ') === value))
    .map(({ headers }) => readStamp(headers[STAMP_HEADER] as string | undefined))
  const [first] = stamps
  if (stamps.length === 1 || !first) return first
  return stamps.every((each) => each?.peer === first.peer)
    ? { ...first, kind: 'plain', open: undefined }
    : undefined
}

export function kindOf(header: HeaderReader): RequestKind {
  if (header('rsc') !== undefined) return header('next-router-prefetch') === undefined ? 'router' : 'prefetch'
  if (header('x-nextjs-data') !== undefined) return header('purpose') === 'prefetch' ? 'prefetch' : 'router'
  return header('next-url') === undefined ? 'plain' : 'router'
}
