import type { Bars } from '../../page/browser/bar-chart.ts'
import { printable } from '../../page/words.ts'
import type { Change } from '../tally/difference.ts'
import { changeOf } from './headline.ts'
import type { Report } from './report.ts'
import { refusedOrBusiest } from './sections.ts'

type Series = Bars['series']

/** What the page's script draws. */
export interface ChartData {
  timeline: { start: string; stepMs: number; series: Series }
  clients: { title: string; labels: string[]; series: Series }
}

const CHARTED_CLIENTS = 10

function verdicts(requests: number[], refused: number[]): Series {
  return [
    { label: 'Refused', data: refused, colour: 'refused' },
    { label: 'Allowed', data: requests.map((count, at) => count - refused[at]), colour: 'allowed' },
  ]
}

function changes(requests: number[], { newlyRefused, newlyAllowed }: Record<keyof Change, number[]>): Series {
  const same = requests.map((count, at) => count - newlyRefused[at] - newlyAllowed[at])
  return [
    { label: 'Newly refused', data: newlyRefused, colour: 'refused' },
    { label: 'Newly allowed', data: newlyAllowed, colour: 'relieved' },
    { label: 'Unchanged', data: same, colour: 'unchanged' },
  ].filter(({ data }) => data.some(Boolean))
}

const column = <Name extends string>(rows: readonly Record<Name, number>[], name: Name): number[] =>
  rows.map((row) => row[name])
const labelsOf = (rows: readonly { client: string }[]): string[] =>
  rows.map(({ client }) => printable(client))

export function chartsOf(report: Report): ChartData {
  const { start, stepMs, requests, refused } = report.timeline
  const change = changeOf(report)
  if (change?.clientsAffected) {
    const rows = change.topClients.slice(0, CHARTED_CLIENTS)
    const counts = { newlyRefused: column(rows, 'newlyRefused'), newlyAllowed: column(rows, 'newlyAllowed') }
    return {
      timeline: { start, stepMs, series: changes(requests, change.timeline) },
      clients: {
        title: 'Most affected clients',
        labels: labelsOf(rows),
        series: changes(column(rows, 'requests'), counts),
      },
    }
  }
  const rows = refusedOrBusiest(report.topClients, report).slice(0, CHARTED_CLIENTS)
  return {
    timeline: { start, stepMs, series: verdicts(requests, refused) },
    clients: {
      title: report.refused > 0 ? 'Most refused clients' : 'Busiest clients',
      labels: labelsOf(rows),
      series: verdicts(column(rows, 'requests'), column(rows, 'refused')),
    },
  }
}
