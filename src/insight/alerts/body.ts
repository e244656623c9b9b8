import type { GateEvent, ThresholdEvent } from '../../core/events.ts'
import { shareInWords } from '../share.ts'
import { attribution, type Change, changeInWords, isChange } from './change-words.ts'
import type { Gathered } from './group.ts'
import type { AlertTopic } from './options.ts'
import { quoted } from './quoted.ts'

/** What a webhook receives. Slack shows `text` and ignores the rest. */
export interface AlertBody {
  /** `headgate.` and the event's type, and for a security event its kind: `headgate.security.lock`. */
  type: string
  timestamp: string
  text: string
  data: {
    name: string
    count: number
    since: string
    limits: { limit: string; count: number }[]
    clients: { client: string; count: number }[]
    /** The latest event, with only the name of any error. */
    event: Record<string, unknown>
  }
}

const TOP = 5

const WORDS: Record<
  Exclude<AlertTopic, 'store' | 'upstream' | 'list' | 'threshold' | Change['type']>,
  [noun: string, rest: string]
> = {
  refused: ['request', ' refused'],
  'would-refuse': ['request', ' that a shadow limit would have refused'],
  delayed: ['request', ' delayed'],
  'would-delay': ['request', ' that a shadow limit would have delayed'],
  'challenge-solved': ['challenge', ' solved'],
  ban: ['ban', ''],
  unban: ['ban', ' lifted'],
  error: ['error', " in the policy's functions"],
  unsettled: ['estimate', ' left standing'],
  'security.sign-in': ['sign-in', ''],
  'security.failure': ['failed sign-in', ''],
  'security.lock': ['sign-in lock', ''],
  'security.sign-out': ['sign-out', ''],
  'security.revocation': ['revocation', ' of sessions'],
  'security.new-device': ['sign-in', ' from a new device'],
}

export function typeOf(event: GateEvent): string {
  return event.type === 'security' ? `security.${event.kind}` : event.type
}

function top(table: ReadonlyMap<string, number>): [string, number][] {
  return [...table].sort((a, b) => b[1] - a[1]).slice(0, TOP)
}

/** Slack reads `<!channel>` and `<url|label>` as commands, and shows what stands in backticks as it is. */
function forSlack(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
}

function thresholdInWords({
  key,
  limit,
  share,
  used,
  size,
  resetMs,
  time,
}: ThresholdEvent & GateEvent): string {
  const amounts = `${used.toLocaleString('en-US')} of ${size.toLocaleString('en-US')} used`
  const state = share === 1 && used < size ? 'has run out' : `has reached ${shareInWords(share)}`
  const reached = `${quoted(key)} ${state} of limit ${quoted(limit)}: ${amounts}.`
  // A store's clock differs a little from this one, and a window may end later than any date can.
  const reset: string | null = new Date(Math.round((time + resetMs) / 60_000) * 60_000).toJSON()
  return reset ? `${reached} It resets at ${reset.replace(/T(\d\d:\d\d).*/, ' $1')} UTC.` : reached
}

function sentenceOf({ count, latest, limits, clients }: Gathered, since: string): string {
  if (latest.type === 'threshold') return thresholdInWords(latest)
  if (isChange(latest)) return changeInWords(latest, count, since)
  if ('list' in latest)
    return `List ${quoted(latest.list)} ${latest.cause ? `cannot be loaded: it ${quoted(latest.cause)}` : 'has loaded again'}.`
  if ('store' in latest || 'upstream' in latest) {
    const subject =
      'store' in latest ? `Store ${quoted(latest.store)}` : `Upstream ${quoted(latest.upstream)}`
    const changes = count > 1 ? ` It has changed ${count} times since ${since}.` : ''
    return `${subject} is ${latest.type.endsWith('-up') ? 'back' : 'down'}.${changes}`
  }
  const [noun, rest] = WORDS[typeOf(latest) as keyof typeof WORDS]
  const list = (title: string, table: ReadonlyMap<string, number>): string => {
    const items = top(table).map(([name, each]) => `${quoted(name)} (${each})`)
    return items.length > 0 ? `\n${title}: ${items.join(', ')}` : ''
  }
  const head = count === 1 ? `1 ${noun}${rest}.` : `${count} ${noun}s${rest} since ${since}.`
  const isBan = latest.type === 'ban' || latest.type === 'unban'
  const note = isBan && attribution(latest)
  const manual = note ? `\n${count > 1 ? 'The latest' : 'Client'}: ${quoted(latest.key)}${note}` : ''
  return head + list('Limits', limits) + list('Clients', clients) + manual
}

export function bodyOf(gathered: Gathered, name: string): AlertBody {
  const { count, latest, limits, clients } = gathered
  const since = new Date(gathered.since).toISOString()
  // An error's message may quote a token or a connection string.
  const error = 'error' in latest ? String((latest.error as Error | null)?.name ?? 'Error') : undefined
  return {
    type: `headgate.${typeOf(latest)}`,
    timestamp: new Date().toISOString(),
    text: forSlack(`${name}: ${sentenceOf(gathered, `${since.slice(11, 19)} UTC`)}`),
    data: {
      name,
      count,
      since,
      limits: top(limits).map(([limit, each]) => ({ limit, count: each })),
      clients: top(clients).map(([client, each]) => ({ client, count: each })),
      event: { ...latest, error },
    },
  }
}
