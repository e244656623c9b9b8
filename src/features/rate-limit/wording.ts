// What `explain` says of a limit's part in a request.

import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { wholeSeconds } from '../../core/headers.ts'
import { wantedLimits } from './claims.ts'
import type { KeyPart } from './key-parts.ts'
import { partOf } from './keys.ts'
import { waitsForOthers } from './refusal.ts'
import type { ComputedSize } from './sizes.ts'
import { readerOf, type UserField } from './user-field.ts'

const sourceOf = (part: KeyPart): string => (part.kind === 'field' ? part.name : part.kind)

export function describeCharge(charge: Charge): string {
  const { limit, decision } = charge
  const name = `${limit.name}${limit.shadow ? ' (shadow)' : ''} by ${limit.by.map(sourceOf).join(' and ')}`
  const length =
    decision.retryAfterMs === Infinity ? 'for good' : `for ${wholeSeconds(decision.retryAfterMs)} s`
  const wait = waitsForOthers(charge) ? 'until a request in progress has finished' : length
  if (!decision.allowed) return `${name}: ${limit.shadow ? 'would refuse' : 'refuses'} ${wait}`
  if (decision.limit === Infinity) return `${name}: unlimited, and still counted`
  return `${name}: ${decision.remaining} of ${decision.limit} left`
}

/** What a request does besides being counted or refused. */
export function describeEffect({ limit: { name, shadow }, answer, decision }: Charge): string | false {
  if (shadow) return false
  const length = answer.bannedMs === Infinity ? 'for good' : `for ${wholeSeconds(answer.bannedMs)} s`
  if (answer.banStarted) return `${name} starts a ban with this request, ${length}`
  if (answer.bannedMs > 0)
    return `${name} has banned this key, ${length}${length.endsWith(' s') ? ' more' : ''}`
  return decision.delayMs > 0 && `${name} holds the request for ${decision.delayMs} ms`
}

/** The parts of a key that the request's own line does not make plain. */
const isIndirect = ({ kind }: KeyPart): boolean => ['field', 'country', 'network', 'query'].includes(kind)

function lackOf({ limit, match }: Charge, context: RequestContext): string | undefined {
  const part = limit.by.find(
    (each) =>
      isIndirect(each) &&
      !(partOf(context, match, each, undefined) ?? context.extras.dryRun?.standIn(each, limit)),
  )
  if (part?.kind === 'bot') return 'the user agent names no known bot'
  if (part?.kind === 'query') return `the query has no single value for ${part.name}`
  if (part?.kind === 'field')
    return `${context.user ? 'this user' : 'a guest'} has no ${part.name.slice('user.'.length)}`
  return part && `the request's ${part.kind} is not known`
}

export function describeKey(charge: Charge, context: RequestContext): string | false {
  const { name, by } = charge.limit
  const lack = lackOf(charge, context)
  if (lack) return `${name} goes by the IP address, since ${lack}`
  // A query's value may be a secret, and its digest says nothing.
  const shown = by.some(isIndirect) && by.every(({ kind }) => kind !== 'query')
  return shown && `${name} counts under the key ${charge.claim.key}`
}

/** The limits of a stage that made no charge, for want of their key. */
export function describeKeyless(context: RequestContext, byUser: boolean, told: Set<object>): string[] {
  return wantedLimits(context, byUser).flatMap((charge) => {
    const { limit } = charge
    const lack = limit.onMissingKey !== 'ip' && !told.has(limit) && lackOf(charge, context)
    if (!lack) return []
    told.add(limit)
    return `${limit.name} cannot count the request, since ${lack}`
  })
}

const SIZE_NAMES: Record<ComputedSize['name'], string> = {
  limit: 'size',
  burst: 'burst',
  anchor: 'billing day',
}

export function describeSizes({ limit }: Charge, { user }: RequestContext): string[] {
  const lines = limit.sizes.flatMap(({ name, userField }) => {
    if (!userField) return []
    const source = `${limit.name} takes its ${SIZE_NAMES[name]} from ${userField}`
    if (!user) return `${source}, and for a guest that is ${name === 'limit' ? 0 : 1}`
    const value = readerOf(userField as UserField)(user)
    return value === undefined || value === null
      ? `${source}, which this user lacks, so that is 1`
      : `${source}, which is ${value}`
  })
  return [...new Set(lines)]
}

const inUtc = (time: number): string => `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`

/** For a quota with an anchor or a history, whose periods a bill goes by. */
export function describePeriods({ limit, claim, answer }: Charge, context: RequestContext): string[] {
  const now = context.now ?? Date.now()
  return claim.meters.flatMap(({ history }, index) => {
    if (!history) return []
    // A count that began before the anchor changed keeps its own end. The store's clock may be a little off ours.
    const resetMs = answer.readings[index]?.resetMs
    const end = resetMs ? Math.round((now + resetMs) / 60_000) * 60_000 : history.periodAt(now).to
    return `${limit.name} starts its next period at ${inUtc(end)}`
  })
}
