import { MAX_DOCUMENT_BYTES } from '../../limits/documents.ts'
import { BOT, LIMIT, SERVER } from '../counts.ts'
import type { EventGroup, EventLog } from '../event-log.ts'
import type { History, HistoryData } from '../history.ts'
import type { TopsSize } from '../tops/tops.ts'
import type { Roll } from './format.ts'

/** Writes down the parts of a summary, at one level of detail. */
export interface Detail {
  history(history: History): HistoryData
  events(log: EventLog, share: number): EventGroup[]
}

interface Level extends TopsSize {
  /** Of each topic. */
  readonly events: number
  /** Counts that belong to limits and bots. A limit in use has about eight. */
  readonly limitCounts: number
}

const LEVELS: readonly Level[] = [
  { rows: 30, agents: 15, agentRows: 4, events: 100, limitCounts: Infinity },
  { rows: 10, agents: 6, agentRows: 2, events: 30, limitCounts: Infinity },
  { rows: 4, agents: 2, agentRows: 1, events: 5, limitCounts: Infinity },
  { rows: 4, agents: 2, agentRows: 1, events: 5, limitCounts: 200 },
  { rows: 0, agents: 0, agentRows: 0, events: 0, limitCounts: 0 },
]

function detailAt(level: Level, { servers }: Roll): Detail {
  const listed = new Set(servers.map(({ id }) => SERVER + id))
  const limitCounts = new Set<string>()
  function keeps(name: string): boolean {
    if (name.startsWith(SERVER)) return listed.has(name)
    if (!name.startsWith(LIMIT) && !name.startsWith(BOT)) return true
    if (limitCounts.size < level.limitCounts) limitCounts.add(name)
    return limitCounts.has(name)
  }
  return {
    history: (history) => history.data(level, keeps),
    events: (log, share) => log.latest(Math.ceil(level.events * share)),
  }
}

const isWithinBound = (text: string): boolean =>
  3 * text.length <= MAX_DOCUMENT_BYTES || new TextEncoder().encode(text).length <= MAX_DOCUMENT_BYTES

/** The text of a document, in as much detail as fits. Totals always stay. `onLoss` hears when limits' counts do not. */
export function fitted(roll: Roll, build: (detail: Detail) => object, onLoss: () => void): string {
  let text = ''
  for (const level of LEVELS) {
    if (level.limitCounts < Infinity) onLoss()
    text = JSON.stringify(build(detailAt(level, roll)))
    if (isWithinBound(text)) break
  }
  return text
}
