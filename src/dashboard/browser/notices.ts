// What every view says above its content: whose traffic it covers, and what is wrong.

import type { Session } from '../../operator/types.ts'
import { counted, figure } from '../../page/words.ts'
import type { FleetState, ServerRow } from '../fleet-types.ts'
import type { Live } from '../live.ts'
import { countdown } from './countdown.ts'
import { byId, type Content, code, element, fill, own } from './dom.ts'
import { dayAndClock } from './wording.ts'

const NAMED = 5
const SILENCE_IS_NEWS_MS = 3_600_000

const written = new Map<string, string>()

/** A screen reader reads a live region out each time that it is written. */
export function announce(id: string, gist: unknown, content: () => Content[]): void {
  const text = JSON.stringify(gist)
  if (written.get(id) === text) return
  written.set(id, text)
  fill(id, ...content())
}

export function showTrouble(message = ''): void {
  announce('trouble', message, () => [message])
}

function warn(id: string, warnings: readonly string[]): void {
  announce(id, warnings, () => warnings.map((warning) => element('p', warning)))
}

function namesOf(names: readonly string[]): string {
  const rest = names.length - NAMED
  return `${names.slice(0, NAMED).join(', ')}${rest > 0 ? ` and ${figure(rest)} more` : ''}`
}

function fleetWarnings({ servers, policies, problems }: FleetState, now: number): string[] {
  const running = servers.filter(({ state }) => state === 'running')
  const hasRestarted = ({ name, lastHeardAt }: ServerRow): boolean =>
    running.some((each) => each.name === name && each.startedAt >= lastHeardAt)
  const silent = servers
    .filter(
      (each) => each.state === 'silent' && now - each.lastHeardAt < SILENCE_IS_NEWS_MS && !hasRestarted(each),
    )
    .map(({ name }) => name)
  const behind = running.filter(({ controlsCurrent }) => !controlsCurrent).map(({ name }) => name)
  const groups = policies
    .slice(0, NAMED)
    .map((each) => `${each.policy.slice(0, 8)} on ${namesOf(each.servers)}`)
  return [
    ...problems.map(({ message }) => message),
    groups.length > 0 && `The servers' policies differ: ${groups.join('; ')}.`,
    silent.length > 0 &&
      `${namesOf(silent)} ${silent.length === 1 ? 'has' : 'have'} gone silent, so the figures may lack some requests.`,
    behind.length > 0 && `Overrides, bans and maintenance are out of date on ${namesOf(behind)}.`,
  ].filter((each) => typeof each === 'string')
}

function coverageOf({ scope, fleet }: Live): Content[] {
  if (fleet) {
    const running = fleet.servers.filter(({ state }) => state === 'running').length
    return [Object.assign(element('a', counted(running, 'server')), { href: '#servers' })]
  }
  return [
    scope === 'proxy' ? 'This proxy only. ' : 'This process only. ',
    code('fleet: true'),
    ' shows every server on a shared store.',
  ]
}

export function showFleetNotices(live: Live): void {
  const { scope, fleet, now } = live
  announce('coverage', [scope, fleet?.servers.map(({ state }) => state)], () => coverageOf(live))
  warn('warnings', fleet ? fleetWarnings(fleet, now) : [])
}

export function showSessionNotices({ readOnly, maintenance, controlsProblems }: Session): void {
  const { on, byPolicy, endsAt, remainingMs, reason, actor } = maintenance
  warn('controls-problems', controlsProblems)
  byId('read-only').hidden = !readOnly
  byId('closed').hidden = !on && !byPolicy
  byId('closed-end').hidden = !on
  announce('closed-text', [on, byPolicy], () => [
    (on || byPolicy) && element('strong', 'Maintenance is on. '),
    byPolicy && 'The policy closes the site. ',
  ])
  announce('closed-why', [on, reason, actor], () =>
    on ? [reason && own(reason), reason && actor && ' · ', actor && 'by ', actor && own(actor)] : [],
  )
  const ends = on && endsAt !== null && dayAndClock(endsAt)
  announce('closed-until', ends, () =>
    ends ? ['Ends in ', countdown(remainingMs ?? 0), `, on ${ends}.`] : [],
  )
}
