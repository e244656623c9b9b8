// The days of the whole site or of one row, as a chart and as a table.
import type { Series, Summary } from '../../../../insight/analytics/index.ts'
import { type Bars, drawBars } from '../../../../page/browser/bar-chart.ts'
import { counted } from '../../../../page/words.ts'
import { byId, type Column, fill, type refill, table } from '../../dom.ts'
import { gapInWords, isSource } from './lists.ts'
import { nameOf, UNKNOWN } from './words.ts'

type Count = number | null

interface Bar {
  readonly label: string
  /** The visitors, and then the page views or visits. */
  readonly counts: Count[]
}

/** The first that fits is used. Dates that begin with the same `letters` make one bar. */
const UNITS: { name: string; mostDays: number; letters: number; format: Intl.DateTimeFormatOptions }[] = [
  { name: 'day', mostDays: 184, letters: 10, format: { day: 'numeric', month: 'short' } },
  { name: 'month', mostDays: 3660, letters: 7, format: { month: 'short', year: 'numeric' } },
  { name: 'year', mostDays: Infinity, letters: 4, format: { year: 'numeric' } },
]

const add = (a: Count, b: Count): Count => (a === null || b === null ? null : a + b)

function countsOf(days: Summary | Series): Count[][] {
  if (!('list' in days)) return days.series.map((day) => [day.visitors, day.pageViews])
  return days.series.map((day) => [day.uniqueVisitors, isSource(days.list) ? day.visits : day.pageViews])
}

/** The period before is cut at the same places, so that each of its bars has as many days as the one beside it. */
function barsOf({ series }: Summary | Series, counts: Count[][], unit: (typeof UNITS)[0]): Bar[] {
  const format = new Intl.DateTimeFormat('en-GB', { ...unit.format, timeZone: 'UTC' })
  const bars = new Map<string, Bar>()
  for (const [place, { date }] of series.entries()) {
    const key = date.slice(0, unit.letters)
    const bar = bars.get(key) ?? {
      label: format.format(Date.parse(date)),
      counts: counts[place].map(() => 0),
    }
    bars.set(key, { ...bar, counts: bar.counts.map((sum, index) => add(sum, counts[place][index])) })
  }
  return [...bars.values()]
}

export function showDays(
  days: Summary | Series,
  before: Summary | Series | undefined,
  put: typeof refill,
): void {
  const row = 'list' in days ? days : undefined
  const unit = UNITS.find(({ mostDays }) => days.series.length <= mostDays) as (typeof UNITS)[0]
  const noun = row && isSource(row.list) ? 'visit' : 'page view'
  const second = noun === 'visit' ? 'Visits' : 'Page views'
  const earlier = before && countsOf(before)
  const counts = countsOf(days).map((day, place) => (earlier ? [...day, earlier[place]?.[0] ?? null] : day))
  const bars = barsOf(days, counts, unit)
  const headings = ['Visitors', second, ...(before ? ['Visitors before'] : [])]

  const [visitors, others] = [0, 1].map((index) => counts.reduce((sum, day) => sum + (day[index] ?? 0), 0))
  const isCounted = counts.every(([each, other]) => each !== null || other === null)
  const sums = `${isCounted ? `${counted(visitors, 'visitor')} and ` : ''}${counted(others, noun)}`
  const gap = row && gapInWords(row.list, row.pageViewsWithout)
  fill('analytics-chart-title', row ? nameOf(row) : 'Visitors and page views', `, by ${unit.name}`)
  fill('analytics-chart-note', row && `${sums}. `, gap)
  byId('analytics-all').hidden = !row
  byId('analytics-chart').ariaLabel = sums

  const series: Bars['series'] = headings.map((label, index) => ({
    label,
    data: bars.map((bar) => bar.counts[index]),
    colour: ['allowed', 'pale', 'busy'][index],
    isBeside: index === 2,
  }))
  drawBars('analytics-chart', { axis: 'x', overlaid: true, labels: bars.map(({ label }) => label), series })
  const columns = headings.map(
    (heading, index): Column<Bar> => [heading, (bar) => bar.counts[index] ?? UNKNOWN],
  )
  put('analytics-table', table(bars, [['Date', ({ label }) => label, '.text'], ...columns]))
}
