import type { GateEvent } from '../../core/events.ts'
import type { ChangeEvent } from '../../features/controls/audit-entry.ts'
import { quoted } from './quoted.ts'

export type Change = ChangeEvent & GateEvent

const PLURALS: Record<Change['type'], string> = {
  override: 'overrides',
  'clear-override': 'cleared overrides',
  reset: 'resets',
  maintenance: 'changes',
}

export const isChange = (event: GateEvent): event is Change => Object.hasOwn(PLURALS, event.type)

/** Who made a change and why, as lines of their own. */
export function attribution({ actor, reason }: Pick<ChangeEvent, 'actor' | 'reason'>): string {
  return (actor ? `\nBy: ${quoted(actor)}` : '') + (reason ? `\nReason: ${quoted(reason)}` : '')
}

/** A worker's report has null for Infinity. */
const sizeInWords = (size: number): string =>
  Number.isFinite(size) ? size.toLocaleString('en-US') : 'unlimited'

function endInWords({ time, durationMs }: Change): string {
  const end: string | null = new Date(time + (durationMs ?? Infinity)).toJSON()
  return end ? ` until ${end.replace(/T(\d\d:\d\d).*/, ' $1')} UTC` : ''
}

function sentenceOf(change: Change): string {
  const { type, key, limit, size, mode, on } = change
  if (type === 'maintenance') return on ? `Maintenance is on${endInWords(change)}.` : 'Maintenance is off.'
  const who = key === undefined ? 'several keys' : key === '*' && type !== 'reset' ? 'every key' : quoted(key)
  const subject = limit === undefined ? who : `${who} under limit ${quoted(limit)}`
  if (type === 'reset') return `The counts of ${subject} were reset.`
  if (type === 'clear-override') return `The override for ${subject} was cleared.`
  const terms = [
    size !== undefined && `size ${[size].flat().map(sizeInWords).join(' and ')}`,
    mode && `mode ${mode}`,
  ]
  const what = terms.filter(Boolean).join(', ')
  return `An override was set for ${subject}${what && `: ${what}`}${endInWords(change)}.`
}

/** The latest of `count` changes of one type. */
export function changeInWords(change: Change, count: number, since: string): string {
  const others = count > 1 ? ` It is the latest of ${count} ${PLURALS[change.type]} since ${since}.` : ''
  return sentenceOf(change) + others + attribution(change)
}
