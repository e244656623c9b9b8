import { DAY_MS } from '../../../limits/duration.ts'
import type { Mount } from '../../../request/path.ts'
import { type Database, insertRows, type Sql, type Value } from '../database/sql.ts'
import { SLOT_MS, SLOTS_A_DAY } from '../days.ts'
import type { AnalyticsSettings } from '../options.ts'
import { agentOf } from '../record/agents.ts'
import { cityOf, countryOf, pageOf, referringSite, siteOf } from '../record/fields.ts'
import type { Sighting } from '../record/sighting.ts'
import { DIMENSION_COLUMNS, LEVELS, RollUp } from './roll-up.ts'
import { deleteOldSalts, saltsFor } from './salts.ts'
import { DayOfVisitors, IDLE_MS, type Visitor } from './visitors.ts'

export const BATCH_SIZE = 2000
/** How long the work on a batch may keep requests waiting. */
const SLICE_MS = 4
const COLUMNS = ['time', ...DIMENSION_COLUMNS, 'visitor', 'address']

export const nextTurn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve))

interface View {
  readonly time: number
  /** In the order of `DIMENSION_COLUMNS`. */
  readonly values: readonly string[]
  readonly address: string | null
  readonly visitor: Visitor
  /** The same person under yesterday's salt, while a visit of theirs could still be going on. */
  readonly yesterday: Visitor | undefined
}

/** Most of a batch's texts come again within it. */
function remembering<T>(read: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>()
  return (text) => {
    let value = known.get(text)
    if (value !== undefined) return value
    value = read(text)
    known.set(text, value)
    return value
  }
}

function rollUp(views: readonly View[]): RollUp {
  const counts = new RollUp()
  for (const { time, values, visitor, yesterday } of views) {
    const isNewVisitor = !visitor.visit
    const visit = visitor.visit ?? yesterday?.visit
    const goesOn = visit !== undefined && time - visit.lastSeen < IDLE_MS
    if (goesOn) {
      if (++visit.views === 2) counts.unbounce(visit.start)
      visit.lastSeen = Math.max(visit.lastSeen, time)
    }
    visitor.visit = goesOn ? visit : { start: time, lastSeen: time, views: 1 }
    counts.count(time, values, Number(!goesOn), Number(isNewVisitor))
  }
  return counts
}

/** Deletes the oldest UTC day that ends by `cutOff`, and says whether there was one. */
async function deleteOldestDay(sql: Sql, cutOff: number): Promise<boolean> {
  const [{ slot }] = await sql('SELECT min(slot) AS slot FROM headgate_totals')
  const end = (Math.floor(Number(slot) / SLOTS_A_DAY) + 1) * SLOTS_A_DAY
  if (slot === null || end * SLOT_MS > cutOff) return false
  await sql('DELETE FROM headgate_page_views WHERE time < ?', [end * SLOT_MS])
  await sql('DELETE FROM headgate_totals WHERE slot < ?', [end])
  for (const { span } of LEVELS)
    await sql('DELETE FROM headgate_rankings WHERE span = ? AND bucket < ?', [span, end / span])
  return true
}

/** Turns sightings into stored page views, the same way for every database. */
export class Writer {
  readonly #database: Database
  readonly #settings: AnalyticsSettings

  constructor(database: Database, settings: AnalyticsSettings) {
    this.#database = database
    this.#settings = settings
  }

  /** Writes the page views among a batch, all or none, and says how many there were. */
  async write(batch: readonly Sighting[], mount: Mount, now: number): Promise<number> {
    const { days } = this.#settings
    const wanted = new Set<number>()
    for (const { time } of batch) wanted.add(days.dayOf(time)).add(days.dayOf(time - IDLE_MS))
    const salts = await saltsFor(this.#database, days, [...wanted], now)
    const visitors = new Map(Array.from(salts, ([day, salt]) => [day, new DayOfVisitors(day, salt)]))
    const views = await this.#describe(batch, mount, visitors)
    if (views.length === 0) return 0
    const rows: Value[] = []
    for (const { time, values, visitor, address } of views)
      rows.push(time, ...values, visitor.digest, address)
    await this.#database.write(async (sql) => {
      for (const day of visitors.values()) await day.load(sql)
      await rollUp(views).save(sql)
      for (const day of visitors.values()) await day.save(sql)
      await insertRows(sql, 'headgate_page_views', COLUMNS, rows)
    })
    return views.length
  }

  /** Deletes what has had its time, a day to a transaction so that other writers get their turn. */
  async sweep(now: number, isWanted: () => boolean): Promise<void> {
    await this.#database.write((sql) => deleteOldSalts(sql, now))
    const cutOff = Math.floor((now - this.#settings.retentionMs) / DAY_MS) * DAY_MS
    for (let more = cutOff > -Infinity; more; ) {
      more = (await this.#database.write((sql) => deleteOldestDay(sql, cutOff))) && isWanted()
    }
  }

  async #describe(
    batch: readonly Sighting[],
    mount: Mount,
    visitors: Map<number, DayOfVisitors>,
  ): Promise<View[]> {
    const { days, excluded, sites, keepAddresses } = this.#settings
    const pages = remembering((target) => pageOf(target, mount, excluded))
    const referrers = remembering(referringSite)
    const hosts = remembering(siteOf)
    const cities = remembering(cityOf)
    const views: View[] = []
    let pauseAt = performance.now() + SLICE_MS
    for (let index = 0; index < batch.length; index++) {
      if (index % 32 === 31 && performance.now() > pauseAt) {
        await nextTurn()
        pauseAt = performance.now() + SLICE_MS
      }
      const { time, target, address, userAgent, referrer, host, country, city, refused } = batch[index]
      const page = !refused && pages(target)
      const agent = page && agentOf(userAgent)
      if (!agent) continue
      const site = referrer ? referrers(referrer) : ''
      const source = sites.has(site) || (host && hosts(host) === site) ? '' : site
      const today = days.dayOf(time)
      const dayBefore = days.dayOf(time - IDLE_MS)
      views.push({
        time,
        values: [
          page,
          source,
          countryOf(country),
          city ? cities(city) : '',
          agent.browser,
          agent.system,
          agent.device,
        ],
        address: (keepAddresses && address?.replace(/[^!-~]/g, '?').slice(0, 253)) || null,
        visitor: (visitors.get(today) as DayOfVisitors).find(address, agent),
        yesterday: dayBefore === today ? undefined : visitors.get(dayBefore)?.find(address, agent),
      })
    }
    return views
  }
}
