// A landing page is where a refusal sends a browser, in place of the gate's own page.

import { type FieldPath, wrongValue } from '../../base/errors.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import { NO_PARAMS } from '../../core/matching/pattern.ts'
import { type Destination, readDestination } from '../../core/policy/destination.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { readTarget } from '../../request/target.ts'
import { localLink } from '../locale/choice.ts'
import { isAt, isNavigation, redirectTo } from './links.ts'

export interface Landing {
  readonly to: Destination
  /** Where the policy states it. */
  readonly field: FieldPath
}

export function readLanding(value: unknown, field: FieldPath): Landing | undefined {
  if (value === undefined) return undefined
  const to = readDestination(value, field, [])
  if (typeof readTarget(to.fill(NO_PARAMS).path) === 'string')
    wrongValue(field, value, 'a path that can be decoded')
  return { to, field }
}

/** Each page once. Handlers add limits after start-up, so the list is not kept. */
export function landingsOf({ limits, rules, maintenance }: CompiledPolicy): Landing[] {
  const found = new Map<string, Landing>()
  const add = (landing: Landing | undefined): unknown =>
    landing && !found.has(landing.to.source) && found.set(landing.to.source, landing)
  add(maintenance?.landing)
  for (const rule of rules.all) add(rule.maintenance?.landing)
  for (const limit of limits.byName.values()) add(limit.landing)
  return [...found.values()]
}

/**
 * Turns a refusal into a redirect for a person who opens a page. A request for a landing page is never sent to one,
 * so two refusals cannot send it back and forth. `others` narrows the pages that count as such.
 */
export function toLanding(
  context: RequestContext,
  refusal: EarlyResponse,
  landing: Landing | undefined,
  others?: readonly Landing[],
): EarlyResponse {
  // A router would keep a prefetch's redirect, and follow it after the refusal has ended.
  if (!landing || !context.target || context.view.prefetch || !isNavigation(context)) return refusal
  if ([landing, ...(others ?? landingsOf(context.policy))].some(({ to }) => isAt(context, to))) return refusal
  return {
    ...refusal,
    ...redirectTo(context, localLink(context, landing.to)),
    standsFor: refusal.status,
    headers: (refusal.custom ?? refusal).headers?.filter(([name]) => name !== 'content-type') ?? [],
    custom: undefined,
  }
}
