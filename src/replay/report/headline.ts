// The sentences at the top of a report. They hold the user's text, made printable.

import { counted, figure, moment, percent, printable } from '../../page/words.ts'
import type { Differences } from '../tally/difference.ts'
import type { Report } from './report.ts'
import { usageRemarks } from './usage.ts'

export function sourceOf({ files, from, to }: Report): { names: string; period: string } {
  const formats = [...new Set(files.flatMap(({ format }) => format ?? []))].join(', ')
  const names = files.length <= 3 ? files.map(({ name }) => name).join(', ') : counted(files.length, 'file')
  return { names: `${names} (${formats} format)`, period: `${moment(from)} to ${moment(to)} UTC` }
}

/** The difference that a report leads with, if it has one. */
export function changeOf({ comparison, shadowChange }: Report): Differences | undefined {
  return comparison ?? shadowChange
}

const ofRequests = (count: number, { requests }: Report): string =>
  `${figure(count)} of ${counted(requests, 'request')} (${percent(count, requests)})`

const ofClients = (count: number, { clients }: Report): string =>
  `${figure(count)} of ${counted(clients, 'client')}`

const everything = ({ requests, clients }: Report): string =>
  `${counted(requests, 'request')} from ${counted(clients, 'client')}`

function toll({ refused, clientsRefused }: { refused: number; clientsRefused: number }): string {
  return refused === 0
    ? 'nothing refused'
    : `${figure(refused)} refused, from ${counted(clientsRefused, 'client')}`
}

function shadowSentence(report: Report, { newlyRefused, clientsNewlyRefused }: Differences): string {
  const names = report.shadow.filter(({ refused }) => refused > 0).map(({ limit }) => limit)
  const subject = names.length === 1 ? names[0] : counted(names.length, 'limit')
  return `Out of shadow mode, ${subject} would newly refuse ${ofRequests(newlyRefused, report)}, from ${ofClients(clientsNewlyRefused, report)}.`
}

function comparisonSentence(report: Report, comparison: NonNullable<Report['comparison']>): string {
  const { policy, newlyRefused, newlyAllowed, clientsNewlyRefused, clientsAffected } = comparison
  if (clientsAffected === 0)
    return `The two policies refuse the very same requests: ${ofRequests(report.refused, report)}.`
  if (newlyRefused === 0)
    return `${policy} would newly allow ${ofRequests(newlyAllowed, report)}, from ${ofClients(clientsAffected, report)}, and newly refuse none.`
  const allows = newlyAllowed > 0 ? `, and newly allow ${figure(newlyAllowed)}` : ''
  return `${policy} would newly refuse ${ofRequests(newlyRefused, report)}, from ${ofClients(clientsNewlyRefused, report)}${allows}.`
}

export function headlineOf(report: Report): string {
  const { refused, clientsRefused, comparison, shadowChange } = report
  if (comparison) return printable(comparisonSentence(report, comparison))
  if (shadowChange) return printable(shadowSentence(report, shadowChange))
  if (refused === 0) return `Nothing would be refused: ${everything(report)}.`
  return `${ofRequests(refused, report)} would be refused, from ${ofClients(clientsRefused, report)}.`
}

function sidesOf(report: Report): string[] {
  const { policy, comparison, shadowChange } = report
  if (!comparison) return shadowChange ? [`As the policy stands: ${toll(report)}.`] : []
  const { newlyRefused, newlyAllowed, clientsAffected } = comparison
  const affected = `${counted(clientsAffected, 'client')} affected: ${figure(newlyRefused)} newly refused, ${figure(newlyAllowed)} newly allowed.`
  const inShadow = comparison.shadowRefused
  return [
    `With ${policy}: ${toll(report)}.`,
    `With ${comparison.policy} instead: ${toll(comparison)}.`,
    ...(clientsAffected > 0 ? [affected] : []),
    ...(shadowChange ? [shadowSentence(report, shadowChange)] : []),
    ...(inShadow > 0
      ? [`Out of shadow mode, ${comparison.policy} would refuse ${counted(inShadow, 'more request')}.`]
      : []),
  ]
}

/** Further sentences that belong under the headline. */
export function remarksOf(report: Report): string[] {
  const { redirected } = report
  return [
    ...sidesOf(report),
    ...usageRemarks(report),
    ...(redirected > 0 ? [`${counted(redirected, 'request')} would be redirected.`] : []),
  ].map(printable)
}
