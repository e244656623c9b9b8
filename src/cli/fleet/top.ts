import type { AgentRow, Top, TopList, TopRow } from '../../dashboard/fleet-types.ts'
import { counted, figure, percent } from '../../page/words.ts'
import { TOP_LISTS, type TopFlags, type TopListName } from '../fleet.ts'
import { printJson } from '../output.ts'
import { type Column, paragraph, printBlocks, printNotes, table, widthOf } from '../table.ts'
import { withOperations } from './connect.ts'
import { readCountFlag } from './values.ts'

const MOST_ROWS = 100
const RANGES = { '2m': '2 minutes', '1h': 'hour', '24h': '24 hours' }
const HEADINGS = {
  clients: 'CLIENT',
  users: 'USER',
  networks: 'NETWORK',
  agents: 'USER AGENT',
  routes: 'ROUTE',
}

function sourcesOf({ addresses, addressesExact, routes, networks }: AgentRow): string {
  const count = `${addressesExact ? '' : 'about '}${figure(addresses)} address${addresses === 1 ? '' : 'es'}`
  const busiest = [networks[0], routes[0]].flatMap((row) => row?.name ?? [])
  return `[${count}${busiest.length > 0 ? `; top: ${busiest.join(', ')}` : ''}]`
}

function listLines(top: Top, name: TopListName): string[] {
  const { rows, shortBy }: TopList = top[name]
  if (rows.length === 0) return []
  const columns: Column<TopRow>[] = [
    ['REQUESTS', ({ requests }) => figure(requests), true],
    ['SHARE', ({ requests }) => percent(requests, top.requests), true],
    ['REFUSED', ({ refused }) => figure(refused), true],
    [HEADINGS[name], (row) => row.name || '(none)'],
  ]
  const lines =
    name === 'agents' ? table(top.agents.rows, columns, widthOf(), sourcesOf) : table(rows, columns)
  return shortBy > 0 ? [...lines, `Each count may be up to ${figure(shortBy)} too low.`] : lines
}

function summaryOf({ requests, refused, range, scope, servers }: Top): string {
  const when = `in the last ${RANGES[range]}`
  const where = scope === 'fleet' ? counted(servers, 'server') : `this ${scope} alone`
  if (requests === 0) return `No requests are recorded ${when}${scope === 'fleet' ? '' : ` on ${where}`}.`
  return `${counted(requests, 'request')} ${when} on ${where}, ${figure(refused)} refused.`
}

export function runTop(names: TopListName[], flags: TopFlags): Promise<void> {
  const { range, by, count = '10' } = flags
  const query = { range, by, count: readCountFlag(count, MOST_ROWS) }
  return withOperations(flags, async (operations) => {
    const top = await operations.top(query)
    const lists = (names.length > 0 ? names : TOP_LISTS).map((name) => listLines(top, name))
    if (flags.json) printJson(top)
    else printBlocks(paragraph(summaryOf(top)), ...lists)
    printNotes(top.problems.map(({ message }) => message))
    if (top.problems.some(({ kind }) => kind === 'store')) process.exitCode = 1
  })
}
