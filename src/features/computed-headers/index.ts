import { type Awaitable, allOf, andThen, attempt } from '../../base/awaitable.ts'
import { readObject } from '../../base/fields.ts'
import { arrival } from '../../core/arrival.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import type { Match } from '../../core/matching/rule-set.ts'
import { refuseForFailure, withTimeout } from '../../core/timeout.ts'
import { readHeaderName } from '../../request/trust.ts'
import { type ComputedHeader, isComputed, readComputedHeader, textOf } from './sources.ts'
import { wantedHeaders } from './wanted.ts'

declare module '../../core/types.ts' {
  interface CompiledPolicy {
    /** The request headers that any rule computes, also spelled with `_` for `-`, which some servers read alike. */
    readonly computedHeaders: Set<string>
  }
  interface CompiledRule {
    readonly computedHeaders: readonly ComputedHeader[]
  }
}

declare module '../../core/context.ts' {
  interface RequestState {
    /** The values of the computed request headers. Each is computed once, however many checks there are. */
    computedHeaders?: Map<string, string | undefined>
  }
}

declare module '../../request/view.ts' {
  interface RequestView {
    /** The app gets the client's headers whatever the gate says, as under forward auth. */
    readonly keepsHeaders?: boolean
  }
}

function compute(
  context: RequestContext,
  header: ComputedHeader,
  match: Match,
): Awaitable<EarlyResponse | undefined> {
  const { state, policy } = context
  if (state.computedHeaders?.has(header.name)) return
  const { rule } = match
  const owner = [...rule.field, 'requestHeaders']
  function keep(value: unknown): undefined {
    state.computedHeaders ??= new Map()
    state.computedHeaders.set(
      header.name,
      textOf(value, header, [...owner, `${header.name}(${header.from ?? ''})`]),
    )
  }
  return attempt<EarlyResponse | undefined>(
    () => andThen(withTimeout(header.read(context, match), policy.functionTimeout, owner, header.name), keep),
    // The app may take a missing header for a fact, such as "no restriction".
    (error) => refuseForFailure(context, rule, `request header ${header.name} of rule "${rule.name}"`, error),
  )
}

const isUsed: Feature['isUsed'] = (_, rules) => rules.some((rule) => rule.computedHeaders.length > 0)

export const computedHeaders: Feature = {
  name: 'request headers',
  readPolicy: () => ({ computedHeaders: new Set() }),
  readRule({ requestHeaders }, scope) {
    const headers = readObject(requestHeaders ?? {}, scope.at('requestHeaders'))
    const own = Object.entries(headers).flatMap(([given, source]) => {
      const path = [...scope.at('requestHeaders'), given]
      return isComputed(source) ? readComputedHeader(readHeaderName(given, path), source, path, scope) : []
    })
    for (const { name } of own)
      for (const each of [name, name.replaceAll('_', '-'), name.replaceAll('-', '_')])
        scope.policy.computedHeaders.add(each)
    return { computedHeaders: own, ...(own.some(({ readsUser }) => readsUser) && { readsUser: true }) }
  },
  isUsed,
  run: (context) =>
    andThen(
      allOf(wantedHeaders(context).map(([header, match]) => compute(context, header, match))),
      (failures) => failures.find(Boolean),
    ),
  clearHeaders({ policy, pipeline, view, state }, changes) {
    if (pipeline.mode.guardsOnly) return
    for (const name of policy.computedHeaders) {
      if (view.header(name) !== undefined) changes.push([name, state.computedHeaders?.get(name)])
    }
  },
}

/** Where a client's own header cannot be removed, the request must not pass with it. */
export const forgedHeaders: Feature = {
  name: arrival.name,
  isUsed,
  run({ view, policy }) {
    if (!view.keepsHeaders) return
    const name = [...policy.computedHeaders].find((each) => view.header(each) !== undefined)
    if (name)
      return { reason: 'forbidden', status: 403, summary: `Only the server may set the header ${name}.` }
  },
}
