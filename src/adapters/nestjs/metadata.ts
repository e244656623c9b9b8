import type { LimitReference } from '../../policy/types.ts'

/** What the decorators of one class or method ask for. */
export interface Declared {
  readonly method: string | undefined
  readonly limits: readonly LimitReference[]
  readonly skips: readonly string[]
  readonly skipsAll: boolean
}

export type HandlerKind = 'http' | 'ws' | 'graphql' | 'field'

const DECLARED = 'headgate:declared'
const SKIPS = 'headgate:skips'

// Nest loads reflect-metadata, whose types would otherwise become part of this package's.
const reflect = Reflect as unknown as {
  getMetadata(key: string, target: object): unknown
  defineMetadata(key: string, value: unknown, target: object): void
}

const has = (key: string, target: object): boolean => reflect.getMetadata(key, target) !== undefined

export const declaredOn = (target: object): Declared | undefined =>
  reflect.getMetadata(DECLARED, target) as Declared | undefined

/** Adds to what other decorators, or a parent class, have declared. */
export function declare(target: object, { method, limits, skips, skipsAll }: Declared): void {
  const earlier = declaredOn(target)
  const all: Declared = {
    method,
    limits: [...limits, ...(earlier?.limits ?? [])],
    skips: [...skips, ...(earlier?.skips ?? [])],
    skipsAll: skipsAll || earlier?.skipsAll === true,
  }
  reflect.defineMetadata(DECLARED, all, target)
}

/** Nothing for a method that Nest does not call for a request, a field or a message. */
export function kindOf(method: object): HandlerKind | undefined {
  if (has('path', method) && has('method', method)) return 'http'
  if (has('websockets:message_mapping', method)) return 'ws'
  if (has('graphql:resolve_property', method) || has('graphql:resolve_reference', method)) return 'field'
  return has('graphql:resolver_type', method) ? 'graphql' : undefined
}

/** Nest copies a method's metadata to the function that it gives the router, but not its class's. */
export const markAsSkipping = (method: object): void => reflect.defineMetadata(SKIPS, true, method)

/** Where a request is going: to a controller, to one that skips limits, or to neither. */
export type Destination = 'controller' | 'skipping' | undefined

/** Tells that from the function that the router was given. */
export type DestinationOf = (routerHandler: (...args: never[]) => unknown) => Destination

export const destinationOf: DestinationOf = (handler) => {
  if (kindOf(handler) !== 'http') return undefined
  return has(SKIPS, handler) ? 'skipping' : 'controller'
}

/** For a tracer such as Observe, Nest 11 wraps each controller in a function without a name, parameters or metadata. */
export const tracedDestinationOf: DestinationOf = (handler) =>
  destinationOf(handler) ?? (handler.name === '' && handler.length === 0 ? 'skipping' : undefined)
