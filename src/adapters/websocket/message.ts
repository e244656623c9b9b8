// A message as the gate sees it, and the route that it is checked by.
import { FieldError } from '../../base/errors.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine, Route } from '../../core/engine.ts'
import { responseNotSeen } from '../../core/lifecycle/watch.ts'
import type { RouteMode } from '../../core/pipeline.ts'
import { paramsOfMatch } from '../../core/rule-context.ts'
import type { RouteOptions } from '../../policy/types.ts'
import type { RequestView } from '../../request/view.ts'
import { ownRoute } from '../common/own-route.ts'
import type { SocketMessage } from './types.ts'

/** It keeps no stack of calls, since a client chooses how deep its data is nested. */
function sizeOf(values: readonly unknown[]): number {
  let bytes = 0
  for (const left = [...values]; left.length > 0; ) {
    const value = left.pop()
    if (typeof value !== 'object' || value === null) bytes += Buffer.byteLength(String(value))
    else if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) bytes += value.byteLength
    else if (value instanceof Blob) bytes += value.size
    else {
      const isList = Array.isArray(value)
      for (const [name, each] of Object.entries(value)) {
        bytes += isList ? 1 : name.length + 1
        left.push(each)
      }
    }
  }
  return bytes
}

export class Message implements SocketMessage {
  readonly event: string | undefined
  readonly data: unknown
  readonly args: readonly unknown[]
  #bytes: number | undefined

  constructor(event: string | undefined, args: readonly unknown[]) {
    this.event = event
    this.data = args[0]
    this.args = args
  }

  get bytes(): number {
    this.#bytes ??= sizeOf(this.args) + (this.event?.length ?? 0)
    return this.#bytes
  }
}

/** It has the path, address and headers of the request that opened the connection, and the parameters of its rules. */
export function viewOfMessages(opening: RequestView, matches: RequestContext['matches'] = []): RequestView {
  const { target, address, secure, source, basePath } = opening
  return {
    method: 'MESSAGE',
    target,
    address,
    secure,
    source,
    basePath,
    navigation: false,
    params: Object.assign({}, ...matches.map(paramsOfMatch)),
    header: (name) => opening.header(name),
    request: (isSecure) => opening.request(isSecure),
  }
}

/** Throws for a limit that needs what a message does not have: a response, or an end. */
export function messageRoute(engine: Engine, options: RouteOptions, mode?: RouteMode): Route {
  const route = ownRoute(engine, options, mode)
  const limits = route.pipeline?.match?.rule.limits ?? []
  const following = limits.filter(({ followsResponse }) => followsResponse)
  if (following.length > 0) throw responseNotSeen(following, 'Give messages a limit with a cost function.')
  const holding = limits.find(({ holdsLeases }) => holdsLeases)
  if (!holding) return route
  const fix = 'Put it on the upgrade, where it limits open connections.'
  throw new FieldError('INVALID_OPTION', ['limit'], `"${holding.name}" is a concurrency limit. ${fix}`)
}
