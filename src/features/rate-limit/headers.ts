import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readChoice, readList } from '../../base/fields.ts'
import type { Charge } from '../../core/charges.ts'
import type { RequestContext } from '../../core/context.ts'
import { fieldInteger, wholeSeconds } from '../../core/headers.ts'
import type { Header } from '../../core/policy/values.ts'
import type { Policy } from '../../core/types.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import type { Decision } from '../../limits/decision.ts'
import { isTighter, isUncounted } from '../../limits/decision.ts'
import type { HeaderStyle } from './options.ts'

export interface HeaderStyles {
  readonly draft: Exclude<HeaderStyle, 'legacy'> | undefined
  readonly legacy: boolean
}

export function readHeaderStyles(value: Policy['headers'], path: FieldPath): HeaderStyles {
  const styles = readList(value === false ? [] : (value ?? ['draft-8', 'legacy']), path, (style, at) =>
    readChoice<HeaderStyle>(style, at, ['draft-6', 'draft-7', 'draft-8', 'draft-12', 'legacy']),
  )
  const drafts = styles.filter((style) => style !== 'legacy')
  if (drafts.length > 1)
    wrongValue(path, value, 'one draft at most, with or without legacy, as the drafts share names')
  return { draft: drafts[0], legacy: styles.includes('legacy') }
}

/** The drafts ask that a reset never point past Retry-After, which is when there is room again. */
function resetOf(
  { resetMs }: Decision,
  meter: Meter,
  { answer }: Charge,
  { earlyResponse }: RequestContext,
): number {
  // A sliding log rounds its entries' times up, which must not show as a reset beyond the window.
  const longestMs = meter.algorithm.name === 'sliding-log' && !answer.bannedMs ? meter.windowMs : Infinity
  return wholeSeconds(Math.min(resetMs, longestMs, earlyResponse?.retryAfterMs ?? Infinity))
}

/** Shadow limits stay unseen, and a store that is down has nothing to tell. */
function countShown({ limit, answer, decision }: Charge): number {
  return limit.shadow || isUncounted(decision.reason) ? 0 : answer.readings.length
}

function readingOf({ answer, decision }: Charge, index: number): Decision {
  const reading = answer.readings[index]
  return answer.bannedMs ? { ...reading, remaining: 0, resetMs: decision.resetMs } : reading
}

function tightestOf(charges: readonly Charge[]): Decision | undefined {
  let tightest: Decision | undefined
  for (let at = 0; at < charges.length; at++) {
    for (let index = 0; index < countShown(charges[at]); index++) {
      const reading = readingOf(charges[at], index)
      if (reading.limit !== Infinity && (!tightest || isTighter(reading, tightest))) tightest = reading
    }
  }
  return tightest
}

/** Drafts 8 and 12 list each limit by name. */
function addNamed(context: RequestContext, charges: readonly Charge[], headers: Header[]): void {
  const isDraft8 = context.policy.headerStyles.draft === 'draft-8'
  let standing = ''
  let policies = ''
  for (let at = 0; at < charges.length; at++) {
    const { limit, claim } = charges[at]
    const count = countShown(charges[at])
    for (let index = 0; index < count; index++) {
      if (claim.meters[index].unlimited) continue
      const reading = readingOf(charges[at], index)
      const reset = resetOf(reading, claim.meters[index], charges[at], context)
      const { algorithm, limit: size, windowMs } = claim.meters[index]
      const name = `${policies ? ', "' : '"'}${limit.name}${count > 1 ? `-${index + 1}"` : '"'}`
      standing += `${name}${isDraft8 ? ';r=' : ';a='}${fieldInteger(reading.remaining)}`
      if (reset !== Infinity) standing += `${isDraft8 ? ';t=' : ';w='}${reset}`
      policies += `${name};q=${fieldInteger(size)}${algorithm.renew ? ';qu="concurrent-requests"' : `;w=${wholeSeconds(windowMs)}`}`
    }
  }
  headers.push(['ratelimit', standing], ['ratelimit-policy', policies])
}

/** Drafts 6 and 7 give the standing with the tightest limit alone. */
function addUnnamed(
  context: RequestContext,
  charges: readonly Charge[],
  tightest: Decision,
  headers: Header[],
): void {
  const limit = fieldInteger(tightest.limit)
  const remaining = fieldInteger(tightest.remaining)
  let reset: number | undefined
  let policies = ''
  for (let at = 0; at < charges.length; at++) {
    for (let index = 0; index < countShown(charges[at]); index++) {
      const meter = charges[at].claim.meters[index]
      if (meter.unlimited) continue
      if (!isTighter(tightest, readingOf(charges[at], index)))
        reset ??= resetOf(tightest, meter, charges[at], context)
      policies += `${policies && ', '}${fieldInteger(meter.limit)};w=${wholeSeconds(meter.windowMs)}`
    }
  }
  if (context.policy.headerStyles.draft === 'draft-7') {
    const resets = reset === Infinity ? '' : `, reset=${reset}`
    headers.push(['ratelimit', `limit=${limit}, remaining=${remaining}${resets}`])
  } else {
    headers.push(['ratelimit-limit', `${limit}`], ['ratelimit-remaining', `${remaining}`])
    if (reset !== Infinity) headers.push(['ratelimit-reset', `${reset}`])
  }
  headers.push(['ratelimit-policy', policies])
}

/** Adds the headers that tell a client where it stands with each limit. */
export function addRateHeaders(context: RequestContext, headers: Header[]): void {
  const { draft, legacy } = context.policy.headerStyles
  const charges = context.charges.shown
  const tightest = (draft || legacy) && tightestOf(charges)
  if (!tightest) return
  if (draft === 'draft-8' || draft === 'draft-12') addNamed(context, charges, headers)
  else if (draft) addUnnamed(context, charges, tightest, headers)
  if (!legacy) return
  const { limit, remaining, resetMs } = tightest
  headers.push(['x-ratelimit-limit', `${limit}`], ['x-ratelimit-remaining', `${remaining}`])
  const now = context.now ?? Date.now()
  if (resetMs !== Infinity) headers.push(['x-ratelimit-reset', `${wholeSeconds(now + resetMs)}`])
}
