// Counts by the documented rules, with none of headgate's code.
import { readFileSync } from 'node:fs'
import Bowser from 'bowser'
import { isbot } from 'isbot'

const MINUTE = 60_000

export interface PlainView {
  address: string
  agent: string
  time: number
  path: string
  /** The referring host, or nothing. */
  site: string
}

/** The page views in the text of a combined log, in order of time. */
export function readPlainly(file: string, ownSite: string): PlainView[] {
  const line =
    /^(\S+) \S+ \S+ \[(\d+)\/(\w+)\/(\d+):(\S+) (\S+)\] "GET (\/\S*)[^"]*" (?:200|304) \S+ "([^"]*)" "([^"]*)"/gm
  const assets = 'css js png jpg jpeg gif svg ico xml txt json woff ttf eot swf map pdf zip gz rss'.split(' ')
  const siteOf = (referrer: string) =>
    URL.canParse(referrer) ? new URL(referrer).hostname.replace(/^www\./, '') : ''
  return Array.from(
    readFileSync(file, 'utf8').matchAll(line),
    ([, address, day, month, year, clock, zone, target, referrer, agent]) => ({
      address,
      time: Date.parse(`${day} ${month} ${year} ${clock} ${zone}`),
      path: decodeURIComponent(target.split(/[?#;]/)[0])
        .replace(/\/+/g, '/')
        .replace(/(.)\/$/, '$1'),
      site: siteOf(referrer) === ownSite ? '' : siteOf(referrer),
      agent,
    }),
  )
    .filter(
      ({ path, agent }) =>
        !assets.some((type) => path.toLowerCase().endsWith(`.${type}`)) && agent.length > 1,
    )
    .filter(({ agent }) => !isbot(agent) && Bowser.parse(agent).platform.type !== 'bot')
    .sort((a, b) => a.time - b.time)
}

/** What `details` should give for page views that are in order of time. */
export function countPlainly(views: PlainView[], offsetHours = 0, limit = 10) {
  const dateOf = (time: number) => new Date(time + offsetHours * 60 * MINUTE).toISOString().slice(0, 10)
  const personOf = ({ address, agent }: PlainView) => `${address} ${agent}`
  const visitorOf = (view: PlainView) => `${dateOf(view.time)} ${personOf(view)}`
  const visitorsIn = (some: PlainView[]) => new Set(some.map(visitorOf)).size
  const visits: PlainView[][] = []
  for (const view of views) {
    const last = visits.findLast(([first]) => first.address === view.address && first.agent === view.agent)
    if (last && view.time - last[last.length - 1].time < 30 * MINUTE) last.push(view)
    else visits.push([view])
  }
  const entries = new Set(visits.map(([first]) => first))
  const firstsOfDay = new Set(new Map(views.toReversed().map((view) => [visitorOf(view), view])).values())
  const credits = (some: PlainView[]) => ({
    visits: some.filter((view) => entries.has(view)).length,
    visitors: some.filter((view) => firstsOfDay.has(view)).length,
  })
  const totals = (inside: (view: PlainView) => boolean) => {
    const begun = visits.filter(([first]) => inside(first))
    return {
      pageViews: views.filter(inside).length,
      visitors: visitorsIn(views.filter(inside)),
      visits: begun.length,
      bounceRate: begun.filter((visit) => visit.length === 1).length / begun.length,
    }
  }
  const top = (read: (view: PlainView) => string) => {
    const values = views.map(read)
    return [...new Set(values)]
      .filter(Boolean)
      .sort()
      .map((value) => {
        const some = views.filter((_, index) => values[index] === value)
        return { value, pageViews: some.length, ...credits(some), uniqueVisitors: visitorsIn(some) }
      })
      .sort((a, b) => b.pageViews - a.pageViews)
      .slice(0, limit)
  }
  const dates = [...new Set(views.map(({ time }) => dateOf(time)))]
  return {
    ...totals(() => true),
    series: dates.map((date) => ({ date, ...totals(({ time }) => dateOf(time) === date) })),
    pages: top(({ path }) => path),
    referrers: top(({ site }) => site),
    direct: credits(views.filter(({ site }) => site === '')),
    systems: top(({ agent }) => Bowser.parse(agent).os.name || 'Unknown'),
    devices: top(({ agent }) => Bowser.parse(agent).platform.type || 'Unknown'),
  }
}
