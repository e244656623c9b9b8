// What each customer would have used, as sentences, as tables and as CSV.

import { csvLines, UTF8_MARK } from '../../insight/csv.ts'
import { counted, figure, printable } from '../../page/words.ts'
import { isoTime, localTime, remembering, sizeInWords } from '../../usage/words.ts'
import type { LimitUsage, UsageRow, UsageTable } from '../tally/usage.ts'
import type { Report } from './report.ts'
import type { Table } from './table.ts'

const COLUMNS = 'policy limit window key user tier from to requests used size refused unitsRefused ranOutAt'
export const USAGE_HEADER = UTF8_MARK + csvLines([COLUMNS.split(' ')])

function usagesOf({ policy, usage = [], comparison }: Report): [name: string, usage: LimitUsage][] {
  const sides: [string, LimitUsage[]][] = comparison
    ? [
        [` in ${comparison.policy}`, comparison.usage ?? []],
        [` in ${policy}`, usage],
      ]
    : [['', usage]]
  return sides.flatMap(([where, all]) =>
    all.map((each): [string, LimitUsage] => {
      const marks = [
        all.some((other) => other !== each && other.limit === each.limit) && each.window,
        each.isShadow && 'shadow',
      ].filter(Boolean)
      return [`${each.limit}${marks.length > 0 ? ` (${marks.join(', ')})` : ''}${where}`, each]
    }),
  )
}

const isDigest = (key: string): boolean => /(?:header|cookie|query|key|sha256):[\da-f]{32}/.test(key)

/** A digest tells a reader nothing, so its user comes first where one is known. */
function customerOf({ key, user }: UsageRow): string {
  const name = key
    .replace(/^user:/, '')
    .replace(/(?<=:[\da-f]{12})[\da-f]{20,}/g, (rest) => (isDigest(key) ? '…' : rest))
  return user && isDigest(key) && !isDigest(user) ? `${user}, ${name}` : name
}

const at = (time: string, { timeZone }: LimitUsage): string => localTime(Date.parse(time), timeZone)

export function usageRemarks(report: Report): string[] {
  return usagesOf(report).flatMap(([name, usage]) => {
    const {
      window,
      keys,
      keysRanOut,
      used,
      rows: [first],
    } = usage
    if (!window || keys === 0) return []
    const { addresses } = usage
    const who = [
      keys > addresses && counted(keys - addresses, 'customer'),
      addresses > 0 && `${figure(addresses)} IP ${addresses === 1 ? 'address' : 'addresses'}`,
    ]
    const start = `${name}: ${who.filter(Boolean).join(' and ')} would have used ${counted(used, 'unit')}`
    if (!first.ranOutAt) return `${start}, and none would have run out.`
    const day = at(first.ranOutAt, usage).slice(0, -' 00:00'.length)
    return `${start}, and ${figure(keysRanOut)} would have run out, the first on ${day}.`
  })
}

export function usageTables(report: Report): Table[] {
  return usagesOf(report).map(([name, usage]) => {
    const { window, timeZone, rows, rowCount } = usage
    const notes = [
      rowCount > rows.length && `And ${figure(rowCount - rows.length)} more; --usage FILE writes them all.`,
      `Times are in ${timeZone}.`,
      window && 'Use from before the log began is not counted.',
    ]
    return {
      title: `Use of ${name}`,
      columns: window
        ? ['Ran out', 'Used', 'Allowance', 'Refused', 'Period from']
        : ['First refused', 'Used', 'Refused'],
      rows: rows.map((row) => {
        const start = [
          customerOf(row) + (row.tier ? ` (${row.tier})` : ''),
          row.ranOutAt ? at(row.ranOutAt, usage) : '–',
          figure(row.used),
        ]
        const from = at(row.from, usage).replace(/ 00:00$/, '')
        return window
          ? [...start, sizeInWords(row.size), figure(row.refused), from]
          : [...start, figure(row.refused)]
      }),
      note: notes.filter(Boolean).join(' '),
    }
  })
}

/** Every row of every table, a line at a time. Times are in each limit's own zone. */
export function* usageCsv(
  policies: readonly { name: string; usage: readonly UsageTable[] }[],
): Iterable<string> {
  const boundary = remembering(isoTime)
  yield USAGE_HEADER
  for (const { name, usage } of policies) {
    for (const table of usage) {
      const { limit, window, timeZone } = table
      for (const row of table.rows()) {
        const texts = [name, limit.name, window, row.key, row.user, row.tier].map((text) =>
          printable(text ?? ''),
        )
        const period = [row.from, row.to].map((time) => boundary(Date.parse(time), timeZone))
        const figures = [row.requests, row.used, row.size, row.refused, row.unitsRefused]
        yield csvLines([
          [...texts, ...period, ...figures, row.ranOutAt && isoTime(Date.parse(row.ranOutAt), timeZone)],
        ])
      }
    }
  }
}
