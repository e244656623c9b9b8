// The tables that `inspect` shares with the commands that list things.
import type { AuditRow, BanRow, OverrideRow } from '../../operator/types.ts'
import { moment, span } from '../../page/words.ts'
import { sizeInWords } from '../../usage/words.ts'
import { type Column, ifFilled, table } from '../table.ts'

/** Rounded up, so that it reads as a person would say it. */
export function lengthInWords(ms: number): string {
  const unitMs = ms > 172_800_000 ? 3_600_000 : ms > 120_000 ? 60_000 : 1000
  return span(Math.ceil(ms / unitMs) * unitMs)
}

export const utcTime = (time: number): string => moment(new Date(time).toISOString())

const WHO_AND_WHY: Column<{ actor?: string; reason?: string }>[] = [
  ['BY', ({ actor }) => actor ?? ''],
  ['REASON', ({ reason }) => reason ?? ''],
]

function routesOf({ limit, scope }: BanRow): string {
  return limit === null ? '(every route)' : scope === 'site' ? `${limit} (every route)` : limit
}

export function banTable(rows: readonly BanRow[], width?: number): string[] {
  return table<BanRow>(
    rows,
    [
      ['KEY', ({ key }) => key],
      ['LIMIT', routesOf],
      ['REMAINING', ({ remainingMs }) => (remainingMs === null ? 'forever' : lengthInWords(remainingMs))],
      // Nearly every ban has an actor, which alone is not worth a change to a table that scripts read.
      ...(rows.some(({ reason }) => reason) ? ifFilled<BanRow>(rows, ...WHO_AND_WHY) : []),
    ],
    width,
  )
}

export function overrideTable(rows: readonly OverrideRow[], width?: number): string[] {
  return table<OverrideRow>(
    rows,
    [
      ['KEY', ({ key }) => key],
      ['LIMIT', ({ limit }) => limit],
      [
        'SIZE',
        ({ size, sizes }) => sizes?.map(sizeInWords).join('/') ?? (size === null ? '-' : sizeInWords(size)),
        true,
      ],
      ...ifFilled(rows, ['MODE', ({ mode }) => mode ?? '']),
      ['REMAINING', ({ remainingMs }) => (remainingMs === null ? 'no end' : lengthInWords(remainingMs))],
      ...ifFilled<OverrideRow>(rows, ...WHO_AND_WHY),
    ],
    width,
  )
}

export function auditTable(rows: readonly AuditRow[], width?: number): string[] {
  return table(
    rows,
    [
      ['TIME (UTC)', ({ time }) => utcTime(time)],
      ['BY', ({ actor }) => actor ?? '-'],
      ['CHANGE', ({ summary, reason }) => (reason ? `${summary} Reason: ${reason}` : summary)],
    ],
    width,
  )
}
