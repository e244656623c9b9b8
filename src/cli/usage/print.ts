import { figure, printable, roughly } from '../../page/words.ts'
import { piecesOf } from '../../usage/formats.ts'
import type { PeriodRow, UsageQuery, UsageReport, WindowRow } from '../../usage/types.ts'
import { localTime, remembering, sizeInWords } from '../../usage/words.ts'
import { type Column, table } from '../table.ts'

const WHO: Column<WindowRow | PeriodRow>[] = [
  ['LIMIT', ({ limit }) => limit],
  ['KEY', ({ key, digest }) => (digest ? `${key} (digest)` : key)],
]
const AMOUNTS: Column<WindowRow | PeriodRow>[] = [
  ['USED', ({ used }) => figure(used), true],
  ['SIZE', ({ size }) => sizeInWords(size), true],
]

function windowLines(windows: readonly WindowRow[]): string[] {
  if (windows.length === 0) return ['No key has anything in use.']
  return table(windows, [
    ...WHO,
    ['WINDOW', ({ window }) => window],
    ...AMOUNTS,
    ['REMAINING', ({ remaining }) => sizeInWords(remaining), true],
    ['RESETS IN', ({ used, resetMs }) => (used > 0 ? roughly(resetMs) : '-')],
  ])
}

function periodLines({ periods = [], timeZones }: UsageReport, { period }: UsageQuery): string[] {
  if (periods.length === 0) {
    const when = period === 'all' ? 'any kept period' : period === 'current' ? 'a running period' : period
    return period === undefined ? [] : [`No usage is recorded for ${when}.`]
  }
  const day = remembering((time, zone) => localTime(time, zone).replace(' 00:00', ''))
  const zones = new Set(periods.map(({ limit }) => timeZones[limit]))
  const zone: Column<PeriodRow> = ['ZONE', ({ limit }) => timeZones[limit]]
  const lines = table(periods, [
    ...WHO,
    ['FROM', ({ from, limit }) => day(from, timeZones[limit])],
    ['TO', ({ to, limit }) => day(to, timeZones[limit])],
    ...(zones.size > 1 ? [zone] : []),
    ...AMOUNTS,
    ['STATE', ({ running }) => (running ? 'running' : 'ended')],
  ])
  const where = zones.size > 1 ? 'in its zone' : printable([...zones][0])
  return lines.concat('', `Each period runs up to, but not including, its TO day (${where}).`)
}

/** The report as tables, in pieces. */
export function* usageTables(report: UsageReport, query: UsageQuery): Iterable<string> {
  const { windows } = report
  const parts = [windows ? windowLines(windows) : [], periodLines(report, query)]
  if (windows?.some(({ size }) => size === null))
    parts.push(["An unknown size depends on the user's plan, which only a request tells."])
  for (const [index, part] of parts.filter(({ length }) => length > 0).entries()) {
    if (index > 0) yield '\n'
    for (const lines of piecesOf(part)) yield `${lines.join('\n')}\n`
  }
}
