import type { Mount } from '../../../request/path.ts'
import { type Database, insertRows, type Sql, type Value } from '../database/sql.ts'
import { BASE_COLUMNS, VERSION_COLUMNS } from '../dimensions.ts'
import type { AnalyticsSettings } from '../options.ts'
import type { Hit } from '../record/hit.ts'
import { type Agent, agentOf } from './agents.ts'
import { cityOf, countryOf, pageOf, referringSite, siteOf } from './fields.ts'
import { FirstViews } from './first-views.ts'
import { RollUp } from './roll-up.ts'
import { saltsFor } from './salts.ts'
import { inSlices } from './slices.ts'
import { DayOfVisitors } from './visitors.ts'
import { IDLE_MS, VisitCounter, type VisitorsView } from './visits.ts'

/** Large, since a visitor or a page costs a transaction the same however often it comes up. */
export const BATCH_SIZE = 20_000
const COLUMNS = ['time', ...BASE_COLUMNS, 'visitor', 'address']

interface View extends VisitorsView {
  readonly agent: Agent
  readonly address: string | null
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

/** Gives a function that makes a page view of a hit, if it is one. */
function viewMaker(
  { days, excluded, sites, keepAddresses }: AnalyticsSettings,
  mount: Mount,
  visitors: ReadonlyMap<number, DayOfVisitors>,
): (hit: Hit) => View | undefined {
  const pages = remembering((target) => pageOf(target, mount, excluded))
  const referrers = remembering(referringSite)
  const hosts = remembering(siteOf)
  const cities = remembering(cityOf)
  return ({ time, target, address, userAgent, referrer, host, country, city, refused }) => {
    const page = !refused && pages(target)
    const agent = page && agentOf(userAgent)
    if (!agent) return undefined
    const site = referrer ? referrers(referrer) : ''
    const source = sites.has(site) || (host && hosts(host) === site) ? '' : site
    const { browser, system, device, releases } = agent
    const today = days.dayOf(time)
    const dayBefore = days.dayOf(time - IDLE_MS)
    const otherDay = dayBefore === today ? days.dayOf(time + IDLE_MS) : dayBefore
    const town = city ? cities(city) : ''
    return {
      time,
      values: [page, source, countryOf(country), town, browser, system, device, releases[0], releases[1]],
      agent,
      address: (keepAddresses && address?.replace(/[^!-~]/g, '?').slice(0, 253)) || null,
      visitor: (visitors.get(today) as DayOfVisitors).find(agent, address),
      acrossMidnight: otherDay === today ? undefined : visitors.get(otherDay)?.find(agent, address),
    }
  }
}

function insertViews(sql: Sql, views: readonly View[], isExtended: boolean): Promise<void> {
  const addRow = ({ time, values, visitor, address, agent }: View, row: Value[]): void => {
    row.push(time)
    for (let index = 0; index < BASE_COLUMNS.length; index++) row.push(values[index])
    row.push(visitor.digest, address)
    if (isExtended) row.push(agent.browserVersion, agent.systemVersion)
  }
  const columns = isExtended ? [...COLUMNS, ...VERSION_COLUMNS] : COLUMNS
  return insertRows(sql, 'headgate_page_views', columns, views, addRow)
}

/** Writes the page views among a batch, all or none, and says how many there were. */
export async function writeViews(
  database: Database,
  settings: AnalyticsSettings,
  batch: readonly Hit[],
  mount: Mount,
  now: number,
): Promise<number> {
  const { days } = settings
  const wanted = new Set<number>()
  for (const { time } of batch) wanted.add(days.dayOf(time - IDLE_MS)).add(days.dayOf(time + IDLE_MS))
  const salts = await saltsFor(database, days, [...wanted], now)
  const visitors = new Map(Array.from(salts, ([day, salt]) => [day, new DayOfVisitors(day, salt)]))
  const viewOf = viewMaker(settings, mount, visitors)
  const views: View[] = []
  await inSlices(batch, (hit) => {
    const view = viewOf(hit)
    if (view) views.push(view)
  })
  if (views.length === 0) return 0
  views.sort((a, b) => a.time - b.time)
  await database.write(async (sql, isExtended) => {
    const counts = new RollUp()
    const visits = new VisitCounter(counts, isExtended)
    const firstViews = isExtended ? new FirstViews(counts) : undefined
    for (const day of visitors.values()) await day.load(sql, isExtended)
    await inSlices(views, (view) => {
      if (view.visitor.visits.length === 0) firstViews?.markNew(view.visitor.digest)
      visits.count(view)
      firstViews?.add(view.time, view.visitor.digest, view.values)
    })
    await visits.takeBackEntries(sql)
    await firstViews?.save(sql)
    await counts.save(sql, isExtended)
    for (const day of visitors.values()) await day.save(sql, isExtended)
    await insertViews(sql, views, isExtended)
  })
  return views.length
}
