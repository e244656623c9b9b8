// What support staff can pass on to a customer. Nothing here quotes the policy, a key or an operator's words.

import type { Charge } from '../../core/charges.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { VerdictReason } from '../../core/events.ts'
import { itemsOf } from '../../features/description.ts'
import type { Meter } from '../../limits/algorithms/algorithm.ts'
import { isLease } from '../../limits/claim-parts.ts'
import { type Decision, isTighter } from '../../limits/decision.ts'
import { counted, figure, roughly } from '../../page/words.ts'

const REFUSED = 'This request would be refused'
const SIGN_IN = 'Please sign in, or check the key or token that you send.'
const OUR_FAULT = 'The fault is on our side, so please try again shortly.'
const NO_WAITING = 'Waiting does not change that.'

const CAUSES: Partial<Record<VerdictReason, readonly [why: string, then: string]>> = {
  'too-costly': ['it is larger than your allowance permits', NO_WAITING],
  'store-down': ['we cannot count requests at the moment', OUR_FAULT],
  'store-busy': ['our service is very busy', OUR_FAULT],
  overloaded: ['our service is very busy', OUR_FAULT],
  'identify-failed': ['we could not check who you are', OUR_FAULT],
  'rule-failed': ['one of our checks failed', OUR_FAULT],
  'missing-key': ['it does not say whose request it is', SIGN_IN],
  'sign-in': ['you are not signed in', SIGN_IN],
  'guests-only': ['this page is only for visitors who are not signed in', 'Please sign out first.'],
  forbidden: ['your account does not have access to this', NO_WAITING],
  address: ['we do not accept it from your network', NO_WAITING],
  'list-unavailable': ['we cannot check your network at the moment', OUR_FAULT],
  bot: ['it looks as if an automated program sent it', NO_WAITING],
  trap: ['this page is not open to visitors', NO_WAITING],
  'cross-site': ['it was sent from another website', 'Please send it from our own site.'],
  'bad-path': ['its URL cannot be read', 'Please check the URL.'],
  'path-too-long': ['its URL is too long', 'Please shorten the URL.'],
}

/** One window of one limit. */
interface Standing {
  readonly charge: Charge
  readonly meter: Meter
  readonly reading: Decision
}

function standingsOf({ charges }: RequestContext): Standing[] {
  return charges.shown
    .filter(({ limit }) => !limit.shadow)
    .flatMap((charge) =>
      charge.answer.readings.map((reading, index) => ({
        charge,
        meter: charge.claim.meters[index],
        reading,
      })),
    )
}

/** `in 5 minutes, at 14:03:20 UTC on 24 Dec 2026`. It is rounded up, so that the time is never too early. */
function after(ms: number, now: number): string {
  const date = new Date(Math.ceil((now + ms) / 1000) * 1000)
  if (Number.isNaN(date.getTime())) return `in ${roughly(ms)}`
  const day = date.toUTCString().slice(5, -13).replace(/^0/, '')
  return `in ${roughly(ms)}, at ${date.toISOString().slice(-13, -5)} UTC on ${day}`
}

function amountOf({ charge: { limit }, meter }: Standing): string {
  if (isLease(meter)) return `${counted(meter.maxCost, 'request')} at a time`
  return counted(meter.maxCost, limit.cost === 1 && !limit.costSource ? 'request' : 'unit')
}

const isShared = ({ charge }: Standing): boolean =>
  !charge.standsFor &&
  charge.limit.by.every(({ kind }) =>
    ['global', 'route', 'country', 'network', 'param', 'bot'].includes(kind),
  )

function whyLimited(standing: Standing): string {
  if (isShared(standing)) return 'an allowance that you share with others is used up'
  if (isLease(standing.meter)) return `you have reached your limit of ${amountOf(standing)}`
  const state = standing.reading.remaining > 0 ? 'has too little left for it' : 'is used up'
  return `your allowance of ${amountOf(standing)} ${state}`
}

function ofAllowed(context: RequestContext, now: number): string[] {
  const { delayMs } = context.charges
  const wait = delayMs > 0 ? `, after a wait of ${roughly(delayMs)} for its turn` : ''
  const passes = `This request would go through${wait}.`
  const counts = standingsOf(context).filter((each) => !each.meter.unlimited && !isShared(each))
  if (counts.length === 0) return [passes, 'No allowance of yours limits it.']
  const tightest = counts.reduce((one, other) => (isTighter(other.reading, one.reading) ? other : one))
  const { meter, reading } = tightest
  // A sliding log rounds its times up, which the headers hide too.
  const resetMs = Math.min(
    reading.resetMs,
    meter.algorithm.name === 'sliding-log' ? meter.windowMs : Infinity,
  )
  return itemsOf([
    passes,
    `It would leave ${figure(reading.remaining)} of your allowance of ${amountOf(tightest)}.`,
    resetMs > 0 && !isLease(meter) && `The full allowance would be back ${after(resetMs, now)}.`,
  ])
}

function ofBan(context: RequestContext, waitMs: number, now: number, bansFromSite: boolean): string[] {
  const standings = standingsOf(context)
  const started = standings.filter(({ charge }) => charge.answer.banStarted)
  if (started.length === 0 && !bansFromSite) {
    const then =
      waitMs === Infinity ? 'The block stays until we lift it.' : `You can try again ${after(waitMs, now)}.`
    const whose =
      context.earlyResponse?.control?.kind === 'range' ? 'requests from your network' : 'your requests'
    return [`${REFUSED}, because ${whose} are blocked.`, then]
  }
  const banMs = started.length > 0 ? Math.max(...started.map(({ charge }) => charge.answer.bannedMs)) : waitMs
  const length = banMs === Infinity ? 'until we lift the block' : `for ${roughly(banMs)}`
  const blocks = `Sending it would also block your requests${bansFromSite ? ' to the whole site' : ''} ${length}.`
  if (started.length === 0) return [`${REFUSED}, because this page is not open to visitors.`, blocks]
  const worst = longestOf(standings)
  return [
    `${REFUSED}, because ${whyLimited(worst)}.`,
    blocks,
    whenRoom(worst, now, 'To avoid that, try again'),
  ]
}

const longestOf = (standings: readonly Standing[]): Standing =>
  standings.reduce((one, other) => (other.reading.retryAfterMs > one.reading.retryAfterMs ? other : one))

function whenRoom({ meter, reading: { retryAfterMs } }: Standing, now: number, lead: string): string {
  if (retryAfterMs === Infinity) return NO_WAITING
  return isLease(meter) ? `${lead} once a running request has ended.` : `${lead} ${after(retryAfterMs, now)}.`
}

function ofRefused(context: RequestContext, now: number, bansFromSite: boolean): string[] {
  const { reason, status, location, rule, retryAfterMs = Infinity } = context.earlyResponse as EarlyResponse
  if (reason === 'banned') return ofBan(context, retryAfterMs, now, bansFromSite)
  if (reason === 'limit') {
    const worst = longestOf(standingsOf(context))
    return [`${REFUSED}, because ${whyLimited(worst)}.`, whenRoom(worst, now, 'You can try again')]
  }
  if (reason === 'challenge') {
    const why = whyLimited(longestOf(standingsOf(context)))
    const then =
      'Your browser does that by itself, if JavaScript and cookies are on, and then opens the page.'
    return [`This request would get a short check first, because ${why}.`, then]
  }
  if (reason === 'maintenance') {
    const then = retryAfterMs === Infinity ? 'later' : after(retryAfterMs, now)
    return [
      `${REFUSED}, because ${rule ? 'this part of the site' : 'the site'} is down for maintenance.`,
      `Please try again ${then}.`,
    ]
  }
  const [why, then] = CAUSES[reason] ?? []
  const what = location === undefined ? REFUSED : 'This request would be sent on to another page'
  if (why) return [`${what}, because ${why}.`, then as string]
  if (location !== undefined) return [`${what}.`, 'A browser follows by itself.']
  if (status < 400) return ['This request would be answered at once.', 'Nothing is wrong with it.']
  return [`${REFUSED} by one of our checks.`, 'We cannot tell from here when that will change.']
}

/** Two or three sentences: what happens, why, and until when. */
export function summarise(context: RequestContext, now: number, bansFromSite: boolean): string {
  return (context.allowed ? ofAllowed(context, now) : ofRefused(context, now, bansFromSite)).join(' ')
}
