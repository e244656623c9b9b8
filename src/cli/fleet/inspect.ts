import type { Inspection, LimitUse, RefusalRow } from '../../operator/types.ts'
import { figure, roughly } from '../../page/words.ts'
import { sizeInWords } from '../../usage/words.ts'
import type { InspectFlags } from '../fleet.ts'
import { printJson } from '../output.ts'
import { ifFilled, paragraph, printBlocks, table, widthOf } from '../table.ts'
import { withOperations } from './connect.ts'
import { auditTable, banTable, overrideTable, utcTime } from './rows.ts'
import { withKey } from './terminal.ts'

const INDENT = '  '
const SHOWN_ROWS = 10

type Table<Row> = (rows: readonly Row[], width: number) => string[]

function section<Row>(title: string, rows: readonly Row[], write: Table<Row>, most = Infinity): string[] {
  if (rows.length === 0) return []
  const lines = write(rows.slice(0, most), widthOf() - INDENT.length)
  const heading = rows.length > most ? `${title} (${most} of ${rows.length}; --json has the rest)` : title
  return [heading, ...lines.map((line) => INDENT + line)]
}

/** A limit may count one text under a key of its own, or under several. */
function nameOf({ limit, key, shadow }: LimitUse, client: string): { limit: string; key: string } {
  return { limit: shadow ? `${limit} (shadow)` : limit, key: key === client ? '' : key }
}

function limitSection({ limits, client }: Inspection): string[] {
  const windows = limits.flatMap((use) =>
    use.windows.map((window) => ({ ...window, ...nameOf(use, client) })),
  )
  return section('Limits', windows, (rows, width) =>
    table(
      rows,
      [
        ['LIMIT', ({ limit }) => limit],
        ['WINDOW', ({ window }) => window],
        ['USED', ({ used }) => figure(used), true],
        ['SIZE', ({ size }) => sizeInWords(size), true],
        ['REMAINING', ({ remaining }) => sizeInWords(remaining), true],
        ['RESETS IN', ({ used, resetMs }) => (used > 0 && resetMs > 0 ? roughly(resetMs) : '-')],
        ...ifFilled(rows, ['KEY', ({ key }) => key]),
      ],
      width,
    ),
  )
}

function historySection({ limits, client }: Inspection): string[] {
  const periods = limits
    .flatMap((use) => use.history.map((period) => ({ ...period, ...nameOf(use, client) })))
    .sort((a, b) => b.from - a.from)
  const minute = (time: number): string => utcTime(time).slice(0, -':00'.length)
  const write: Table<(typeof periods)[number]> = (rows, width) =>
    table(
      rows,
      [
        ['LIMIT', ({ limit }) => limit],
        ['FROM (UTC)', ({ from }) => minute(from)],
        ['TO', ({ to }) => minute(to)],
        ['USED', ({ used }) => figure(used), true],
        ['SIZE', ({ size }) => sizeInWords(size), true],
        ...ifFilled(rows, ['KEY', ({ key }) => key]),
      ],
      width,
    )
  return section('History', periods, write, SHOWN_ROWS)
}

const refusalTable: Table<RefusalRow> = (rows, width) =>
  table(
    rows,
    [
      ['TIME (UTC)', ({ time }) => utcTime(time)],
      ['COUNT', ({ count }) => figure(count), true],
      ['STATUS', ({ type, status }) => (type === 'would-refuse' ? 'shadow' : `${status}`)],
      ['CAUSE', ({ reason, limit }) => (limit ? `${reason} (${limit})` : reason)],
      ['REQUEST', ({ method, path }) => `${method} ${path ?? ''}`],
    ],
    width,
  )

const addressTable: Table<Inspection['addresses'][number]> = (rows, width) =>
  table(
    rows,
    [
      ['REQUESTS', ({ requests }) => figure(requests), true],
      ['ADDRESS', ({ address }) => address],
    ],
    width,
  )

function print(found: Inspection): void {
  const { client, kind, limits, bans, refusals, audit, addresses } = found
  const overrides = limits.flatMap(({ override, shadowedOverrides }) =>
    [override ?? [], shadowedOverrides].flat(),
  )
  const notes = [
    ...found.notes,
    ...limits.flatMap(({ limit, notes }) => notes.map((note) => `${limit}: ${note}`)),
  ]
  printBlocks(
    paragraph(`${{ address: 'IP address', range: 'Range', key: 'Key' }[kind]} ${client}`),
    section('Bans', bans, banTable, SHOWN_ROWS),
    limitSection(found),
    section('Overrides', overrides, overrideTable),
    historySection(found),
    section('Addresses seen lately', addresses, addressTable, SHOWN_ROWS),
    section('Recent refusals', refusals ?? [], refusalTable, SHOWN_ROWS),
    section('Changes', audit, auditTable, SHOWN_ROWS),
    [...new Set(notes)].flatMap((note) => paragraph(note)),
  )
}

function inspectClient(client: string, flags: InspectFlags): Promise<void> {
  return withOperations(flags, async ({ inspect }) => {
    const found = await inspect({ client, limit: flags.limit, tier: flags.tier })
    if (flags.json) printJson(found)
    else print(found)
    if (!found.complete) process.exitCode = 1
  })
}

export function runInspect(key: string, flags: InspectFlags): Promise<void> {
  return withKey(key, (client) => inspectClient(client, flags))
}
