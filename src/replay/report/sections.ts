// What a report says, apart from how it looks. Text from the log is made printable here.

import { counted, figure, percent, printable } from '../../page/words.ts'
import type { FileSummary } from '../read/file.ts'
import type { Report, SuggestedLimit } from './report.ts'
import type { Table } from './table.ts'
import { usageTables } from './usage.ts'

const SHOWN_MALFORMED = 5
const SHOWN_BOTS = 15
const SHOWN_LENGTH = 60

const INEXACT_PATHS = 'There were too many paths to keep them all, so these counts may be low.'

/** A ranking by refusals names nobody who was not refused, unless that is everybody. */
export function refusedOrBusiest<Row extends { refused: number }>(rows: Row[], { refused }: Report): Row[] {
  return refused > 0 ? rows.filter((row) => row.refused > 0) : rows
}

function comparisonTables({ comparison }: Report): Table[] {
  if (!comparison) return []
  return [
    {
      title: 'Clients affected',
      columns: ['Newly refused', 'Newly allowed', 'Refused before', 'Refused after'],
      rows: comparison.topClients.map((each) => [
        each.client,
        ...[each.newlyRefused, each.newlyAllowed, each.refusedBefore, each.refusedAfter].map(figure),
      ]),
    },
    {
      title: 'Paths affected',
      columns: ['Newly refused', 'Newly allowed'],
      rows: comparison.topPaths.map((each) => [
        each.path,
        figure(each.newlyRefused),
        figure(each.newlyAllowed),
      ]),
      note: comparison.topPathsExact ? undefined : INEXACT_PATHS,
    },
  ]
}

function shadowTables({ shadowChange }: Report): Table[] {
  if (!shadowChange) return []
  return [
    {
      title: 'Clients in shadow mode',
      columns: ['Requests', 'Would refuse'],
      rows: shadowChange.topClients.map((each) => [
        each.client,
        figure(each.requests),
        figure(each.newlyRefused),
      ]),
    },
    {
      title: 'Paths in shadow mode',
      columns: ['Would refuse'],
      rows: shadowChange.topPaths.map((each) => [each.path, figure(each.newlyRefused)]),
      note: shadowChange.topPathsExact ? undefined : INEXACT_PATHS,
    },
  ]
}

function malformedTable(files: readonly FileSummary[], malformed: number): Table {
  const rows = files
    .flatMap(({ name, examples }) =>
      examples.map(({ line, problem, text }) => [
        files.length > 1 ? `${name}:${line}` : `line ${line}`,
        text
          ? `${problem}: ${text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text}`
          : problem,
      ]),
    )
    .slice(0, SHOWN_MALFORMED)
  const note = malformed > rows.length ? `and ${figure(malformed - rows.length)} more` : undefined
  return { title: `${counted(malformed, 'malformed line')}, skipped`, columns: [], rows, isProse: true, note }
}

function bansTable({ name, ban, topClients, clientsRefused }: SuggestedLimit): Table {
  const others = clientsRefused - topClients.length
  return {
    title: `Banned for ${ban} by ${name}`,
    columns: ['Refused'],
    rows: topClients.map(({ client, refused }) => [client, figure(refused)]),
    note: others > 0 ? `and ${figure(others)} more` : undefined,
  }
}

function botTables({ bots, requests: all }: Report): Table[] {
  if (!bots) return []
  const isVerified = bots.names.some(({ impostors }) => impostors !== null)
  const others = bots.names.length - SHOWN_BOTS
  const notes = [
    others > 0 && `And ${figure(others)} more.`,
    !isVerified && 'To find impostors, give --bot-ranges NAME=FILE.',
  ]
  return [
    {
      title: 'Traffic by bot class',
      columns: ['Requests', 'Of all', 'Clients', 'Refused'],
      rows: bots.classes.map(({ class: name, requests, clients, refused }) => [
        name === 'none' ? 'not a bot' : name,
        figure(requests),
        percent(requests, all),
        figure(clients),
        figure(refused),
      ]),
    },
    {
      title: 'Bots',
      columns: ['Requests', 'Clients', 'Refused', ...(isVerified ? ['Impostors'] : [])],
      rows: bots.names
        .slice(0, SHOWN_BOTS)
        .map(({ name, class: kind, requests, clients, refused, impostors }) => [
          name === 'other' ? 'unnamed bots' : `${name} (${kind})`,
          ...[requests, clients, refused].map(figure),
          ...(isVerified ? [impostors === null ? '-' : figure(impostors)] : []),
        ]),
      note: notes.filter(Boolean).join(' ') || undefined,
    },
    {
      title: 'Impostors',
      columns: ['Requests', 'Refused'],
      rows: bots.impostors.map(({ client, name, requests, refused }) => [
        `${client} as ${name}`,
        figure(requests),
        figure(refused),
      ]),
    },
  ]
}

function slowedTables({ slowed }: Report): Table[] {
  if (!slowed) return []
  const columns = ['Challenged', 'Delayed', 'Longest']
  const cells = (each: { challenged: number; delayed: number; longestDelayMs: number }): string[] => [
    figure(each.challenged),
    figure(each.delayed),
    each.delayed > 0 ? `${each.longestDelayMs / 1000} s` : '–',
  ]
  const isChallenging = slowed.limits.some(({ challenged, isShadow }) => challenged > 0 && !isShadow)
  return [
    {
      title: 'Challenges and delays',
      columns: ['Clients', ...columns],
      rows: slowed.limits.map((each) => [
        each.isShadow ? `${each.limit} (shadow)` : each.limit,
        figure(each.clients),
        ...cells(each),
      ]),
      note: isChallenging ? 'A challenged request counts as refused too.' : undefined,
    },
    {
      title: 'Most slowed clients',
      columns,
      rows: slowed.topClients.map((each) => [each.client, ...cells(each)]),
    },
  ]
}

export function tablesOf(report: Report): Table[] {
  const { limits, reasons, shadow, topClients, topPaths, comparison } = report
  const suggested = report.suggestion?.limits ?? []
  const hasBans = limits.some(({ banned }) => banned > 0)
  const counts = (name: string, { requests, refused }: { requests: number; refused: number }): string[] => [
    name,
    figure(requests),
    figure(refused),
    percent(refused, requests),
  ]
  const under = comparison ? ` with ${report.policy}` : ''
  // Beside the clients that a change would refuse, a list of the busiest would read as a second answer.
  const isIdle = report.refused === 0 && Boolean(comparison?.clientsAffected || report.shadowChange)
  const ranked = <Row extends { refused: number }>(rows: Row[]): Row[] =>
    isIdle ? [] : refusedOrBusiest(rows, report)
  const undecided = [
    ...report.undecided,
    ...(comparison?.undecided ?? []).map(({ part, ...rest }) => ({
      part: `${part} in ${comparison?.policy}`,
      ...rest,
    })),
  ]
  const tables: Table[] = [
    ...comparisonTables(report),
    ...shadowTables(report),
    ...usageTables(report),
    {
      title: 'Suggested limits',
      columns: ['Limit', 'Usual peak', 'Requests'],
      rows: suggested.map(({ name, limit, window, count, usualPeak, requests }) => [
        count ? `${name} (counts ${count.status.join(', ')})` : name,
        `${limit}/${window}`,
        figure(usualPeak),
        figure(requests),
      ]),
      details: suggested.map(({ routes }) => routes),
    },
    ...suggested.filter(({ ban }) => ban).map(bansTable),
    {
      title: `Limits${under}`,
      columns: ['Clients', 'Refused', ...(hasBans ? ['In a ban'] : [])],
      rows: limits.map((each) => [
        each.limit,
        ...[each.clientsRefused, each.refused, ...(hasBans ? [each.banned] : [])].map(figure),
      ]),
    },
    {
      title: `Other refusals${under}`,
      columns: ['Clients', 'Refused'],
      rows: reasons.map(({ reason, rule, clientsRefused, refused }) => [
        rule ? `${reason === 'banned' ? 'banned by trap' : reason} (${rule})` : reason,
        figure(clientsRefused),
        figure(refused),
      ]),
    },
    {
      title: 'Limits in shadow mode',
      columns: ['Clients', 'Would refuse'],
      rows: shadow.map(({ limit, clientsRefused, refused }) => [
        limit,
        figure(clientsRefused),
        figure(refused),
      ]),
    },
    ...botTables(report),
    ...slowedTables(report),
    {
      title: `Top clients${under}`,
      columns: ['Requests', 'Refused', 'Share'],
      rows: ranked(topClients).map((each) => counts(each.client, each)),
    },
    {
      title: `Top paths${under}`,
      columns: ['Requests', 'Refused', 'Share'],
      rows: ranked(topPaths).map((each) => counts(each.path, each)),
      note: report.topPathsExact ? undefined : INEXACT_PATHS,
    },
    {
      title: 'What this log cannot decide',
      columns: [],
      rows: undecided.map(({ part, needs, instead }) => [part, `needs ${needs}: ${instead}`]),
      isProse: true,
      note:
        undecided.some(({ needs }) => /^(?:user\.|a user's)/.test(needs)) &&
        (report.users ?? comparison?.users)
          ? 'Give users their fields with --users, --user-field or --assume.'
          : undefined,
    },
    malformedTable(report.files, report.malformed),
  ]
  return tables
    .filter(({ rows }) => rows.length > 0)
    .map((table) => ({
      ...table,
      title: printable(table.title),
      rows: table.rows.map((row) => row.map(printable)),
    }))
}
