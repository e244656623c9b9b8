import type { EventGroup } from '../../../activity/event-log.ts'
import type { SecurityKind } from '../../../core/events.ts'
import { shareInWords } from '../../../insight/share.ts'
import { figure, roughly } from '../../../page/words.ts'
import { sizeInWords } from '../../../usage/words.ts'
import type { Live } from '../../live.ts'
import { type Content, chosen, code, element, empty, own, refill, table } from '../dom.ts'
import { clientLink } from '../links.ts'
import { capitalised, clock, dayAndClock, reasonInWords, ruleInWords } from '../wording.ts'

const LISTED = 100
const RECENT_MS = 12 * 3_600_000

const LABELS: Record<Exclude<EventGroup['type'], 'security'> | SecurityKind, [label: string, tone: string]> =
  {
    refused: ['Refused', 'alarm'],
    'would-refuse': ['Would refuse', 'warn'],
    delayed: ['Delayed', 'warn'],
    'would-delay': ['Would delay', 'warn'],
    'challenge-solved': ['Challenge solved', 'good'],
    ban: ['Banned', 'alarm'],
    unban: ['Unbanned', 'good'],
    reset: ['Reset', 'good'],
    override: ['Override', 'warn'],
    'clear-override': ['Override cleared', 'soft'],
    maintenance: ['Maintenance', 'warn'],
    threshold: ['Threshold', 'warn'],
    unsettled: ['Estimate stands', 'warn'],
    error: ['Error', 'alarm'],
    'store-down': ['Store down', 'alarm'],
    'store-up': ['Store back', 'good'],
    'upstream-down': ['Upstream down', 'alarm'],
    'upstream-up': ['Upstream back', 'good'],
    'list-down': ['List failed', 'alarm'],
    'list-up': ['List back', 'good'],
    'sign-in': ['Signed in', 'good'],
    failure: ['Failed sign-in', 'warn'],
    lock: ['Locked out', 'alarm'],
    'sign-out': ['Signed out', 'soft'],
    revocation: ['Session ended', 'soft'],
    'new-device': ['New device', 'warn'],
  }

const ADVICE: Record<string, string> = {
  '': 'Refusals, bans, thresholds, sign-ins and outages show here as they happen.',
  refusals: 'Requests that the gate refuses, or that a shadow limit would, show here.',
  slowed: 'Requests that a growing delay holds, and challenges that are solved, show here.',
  bans: 'Bans that limits and traps start, and those set or lifted by hand, show here.',
  changes: 'Overrides, resets, manual bans and the maintenance switch show here.',
  thresholds: "Keys that reach one of a limit's warnAt shares show here.",
  estimates: 'Requests whose true cost was not found, so that their estimate stands, show here.',
  security: 'Sign-ins, failures and lock-outs show here when headgate/auth is given this gate.',
  health: "Outages of stores and upstreams, and errors in the policy's functions, show here.",
}

const CAUSES: Record<string, string> = {
  missing: 'The response held no cost',
  invalid: 'The response held an invalid cost',
  unreadable: 'The response could not be read',
  aborted: 'The response was cut short',
}

function label({ type, kind }: EventGroup): HTMLElement {
  const [text, tone] = LABELS[type === 'security' ? (kind as SecurityKind) : type]
  return element(`span.pill.${tone}`, text)
}

function subject({
  type,
  store,
  upstream,
  list,
  client,
  address,
  key,
  user,
  account,
}: EventGroup): Content[] {
  // What matters of an estimate is who pays for it.
  if (type === 'unsettled' && key)
    return [clientLink(key), client && client !== key && element('small.key', clientLink(client))]
  if (type === 'maintenance') return ['the site']
  if (store ?? upstream ?? list) return [code(store ?? upstream ?? list)]
  const who = client ?? address ?? key
  const also = user
    ? element('small.key', 'user ', clientLink(`${user}`))
    : account
      ? element('small.key', `account ${account.slice(0, 12)}`)
      : key && key !== who && element('small.key', clientLink(key))
  return [who ? clientLink(who) : !also && 'several clients', also]
}

/** A ban that a request started has that request's method. One that stands for several clients has lost its key too. */
const isChange = ({ topic, method, key }: EventGroup): boolean =>
  topic === 'changes' || (topic === 'bans' && !method && key !== undefined)

function changeDetail({ type, on, size, mode, durationMs, limit, reason, actor }: EventGroup): Content[] {
  const facts = [
    type === 'maintenance' && (on ? 'Turned on' : 'Turned off'),
    size !== undefined &&
      `size ${[size]
        .flat()
        .map((each) => sizeInWords(each ?? 'unlimited'))
        .join(' and ')}`,
    mode && `${mode} mode`,
    (type === 'ban' || typeof durationMs === 'number') && `for ${roughly(durationMs)}`,
    limit && `limit ${limit}`,
    'by ',
  ]
  return [
    reason && own(reason),
    element('small', capitalised(facts.filter(Boolean).join(' · ')), actor ? own(actor) : 'hand'),
  ]
}

function thresholdDetail({ share = 0, used = 0, limit, time, resetMs = 0, ...event }: EventGroup): Content[] {
  const size = Number(event.size ?? 0)
  return [
    `${share === 1 && used < size ? 'Ran out' : `Reached ${shareInWords(share)}`} of limit ${limit}`,
    element('small', `${figure(used)} of ${figure(size)} used · resets ${dayAndClock(time + resetMs)}`),
  ]
}

function detail(event: EventGroup): Content[] {
  const { type, method, path, status, reason, limit, rule, durationMs, downMs, cause, error, scope, cost } =
    event
  if (type === 'threshold') return thresholdDetail(event)
  if (isChange(event)) return changeDetail(event)
  const isEstimate = type === 'unsettled'
  const facts = [
    reason && (type === 'refused' ? `${status} ${reasonInWords(reason)}` : reasonInWords(reason)),
    (type === 'ban' || durationMs !== undefined) && `For ${roughly(durationMs)}`,
    event.bot &&
      (event.verification === 'impostor' ? `impostor of ${event.bot}` : `${event.bot} (${event.botClass})`),
    event.delayMs !== undefined && `For ${figure(event.delayMs)} ms`,
    scope && 'from every route',
    isEstimate && CAUSES[cause as string],
    cost !== undefined && `charged ${figure(cost)}`,
    scope && !limit && 'caught by a trap',
    limit ? `limit ${limit}` : rule && ruleInWords(rule),
    downMs !== undefined && `After ${roughly(downMs)}`,
    !isEstimate && (cause ?? error),
  ]
  return [method && code(`${method} ${path ?? ''}`), element('small', facts.filter(Boolean).join(' · '))]
}

export function showEvents({ events, now }: Live): void {
  const topic = chosen('topic')
  const isWanted = (event: EventGroup): boolean =>
    topic === 'changes' ? isChange(event) : !topic || event.topic === topic
  const when = ({ time }: EventGroup): string => (now - time < RECENT_MS ? clock(time) : dayAndClock(time))
  refill(
    'event-list',
    table(
      events.filter(isWanted).slice(0, LISTED),
      [
        ['Time', (event) => element('span.soft', when(event)), '.tight'],
        ['Event', label, '.text.tight'],
        ['Who', subject, '.text'],
        ['What', detail, '.text'],
        ['Times', ({ count }) => count],
      ],
      empty('Nothing has happened', ADVICE[topic]),
    ),
  )
}
