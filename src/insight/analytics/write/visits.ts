import { type Row, type Sql, selectIn } from '../database/sql.ts'
import { BASE_COLUMNS, DIMENSION_COLUMNS } from '../dimensions.ts'
import { releaseOf } from './agents.ts'
import type { RollUp } from './roll-up.ts'
import type { Visit, Visitor } from './visitors.ts'

export const IDLE_MS = 1_800_000

export interface VisitorsView {
  readonly time: number
  /** In the order of `DIMENSION_COLUMNS`. */
  readonly values: readonly string[]
  readonly visitor: Visitor
  /** The same person under the salt of the day before or after, when a visit could reach into that day. */
  readonly acrossMidnight: Visitor | undefined
}

/** A stored page view that was taken for the first of a visit, or of a visitor's day, until an earlier one came. */
interface FalseEntry {
  readonly time: number
  /** It is stored under one of these. */
  readonly digests: readonly (string | undefined)[]
  readonly of: 'visit' | 'day'
}

const reaches = ([start, lastSeen]: Visit, time: number): boolean =>
  time > start - IDLE_MS && time < lastSeen + IDLE_MS

/** The visits that a page view is part of: none, one, or two between which it closes the gap. */
function visitsAround({ time, visitor, acrossMidnight }: VisitorsView): Visit[] {
  const own = visitor.visits.filter((visit) => reaches(visit, time))
  if (!acrossMidnight) return own
  const all = [...own, ...acrossMidnight.visits.filter((visit) => reaches(visit, time))]
  const distinct: Visit[] = []
  for (const visit of all.sort((a, b) => a[0] - b[0])) {
    const last = distinct.at(-1)
    // Each day has a copy of a visit that crosses midnight.
    if (!last || visit[0] > last[1]) distinct.push(visit)
    else distinct[distinct.length - 1] = [last[0], Math.max(last[1], visit[1]), Math.max(last[2], visit[2])]
  }
  return distinct
}

function replaceVisits(visitor: Visitor, time: number, joined: Visit): void {
  const visits = visitor.visits.filter((visit) => !reaches(visit, time))
  if (visits.push(joined) > 1) visits.sort((a, b) => a[0] - b[0])
  visitor.visits = visits
}

function valuesOf(row: Row): string[] {
  const { browser, system, browser_version, system_version } = row as Record<string, string>
  const values = BASE_COLUMNS.map((column) => row[column] as string)
  if (typeof browser_version !== 'string') return values
  return [...values, releaseOf(browser, browser_version), releaseOf(system, system_version)]
}

/**
 * Counts page views, visits, bounces and visitors. Every process has a queue of its own, so a person's second page may
 * be written before their first. The counts come out the same in whatever order the batches arrive.
 */
export class VisitCounter {
  readonly #counts: RollUp
  readonly #isExtended: boolean
  readonly #falseEntries: FalseEntry[] = []

  constructor(counts: RollUp, isExtended: boolean) {
    this.#counts = counts
    this.#isExtended = isExtended
  }

  /** The page views of one batch must come in order of time, so that every false entry is a stored one. */
  count(view: VisitorsView): void {
    const opensDay = this.#joinDay(view)
    const opensVisit = this.#joinVisit(view)
    const values = this.#isExtended ? view.values : view.values.slice(0, BASE_COLUMNS.length)
    this.#counts.count(view.time, values, 1, Number(opensVisit), Number(opensDay))
  }

  /** Takes the visit or the visitor away from each page view that has turned out not to be the first. */
  async takeBackEntries(sql: Sql): Promise<void> {
    const columns = this.#isExtended ? DIMENSION_COLUMNS : BASE_COLUMNS
    const query = `SELECT id, time, visitor, ${columns} FROM headgate_page_views WHERE time IN`
    const rows = await selectIn(sql, query, [...new Set(this.#falseEntries.map(({ time }) => time))])
    // Of page views with the same time, the one that was written first has the credit.
    rows.sort((a, b) => Number(b.id) - Number(a.id))
    const stored = new Map(rows.map((row) => [`${row.time} ${row.visitor}`, row]))
    for (const { time, digests, of } of this.#falseEntries) {
      const row = digests.map((digest) => stored.get(`${time} ${digest}`)).find(Boolean)
      this.#counts.count(time, row ? valuesOf(row) : [], 0, of === 'visit' ? -1 : 0, of === 'day' ? -1 : 0)
    }
  }

  /** Says whether this is the visitor's first page view of the day. */
  #joinDay({ time, visitor }: VisitorsView): boolean {
    const { visits, firstSeen, digest } = visitor
    if (visits.length > 0) {
      if (firstSeen === null || firstSeen <= time) return false
      this.#falseEntries.push({ time: firstSeen, digests: [digest], of: 'day' })
    }
    visitor.firstSeen = time
    return true
  }

  /** Says whether this is the first page view of its visit. */
  #joinVisit(view: VisitorsView): boolean {
    const { time, visitor, acrossMidnight } = view
    const around = visitsAround(view)
    let joined: Visit = [time, time, 1]
    for (const [start, lastSeen, views] of around) {
      if (views === 1) this.#counts.countBounce(start, -1)
      if (start > time)
        this.#falseEntries.push({
          time: start,
          digests: [visitor.digest, acrossMidnight?.digest],
          of: 'visit',
        })
      joined = [Math.min(joined[0], start), Math.max(joined[1], lastSeen), joined[2] + views]
    }
    if (around.length === 0) this.#counts.countBounce(time, 1)
    replaceVisits(visitor, time, joined)
    if (acrossMidnight?.visits.some((visit) => reaches(visit, time)))
      replaceVisits(acrossMidnight, time, joined)
    return around.length === 0 || around[0][0] > time
  }
}
