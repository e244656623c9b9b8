import type { Details, Extent, PageView, Series } from '../../../insight/analytics/index.ts'
import { button, byId, code, element, empty, fill, refill } from '../dom.ts'
import { ask, download, latestOnly, type Refused } from '../server.ts'
import { showDays } from './analytics/chart.ts'
import { latestViews, listCards, ROWS_BEFORE, readSubject } from './analytics/lists.ts'
import {
  chooseAllTime,
  compares,
  periodQuery,
  setUpPeriod,
  showPeriod,
  zoneQuery,
} from './analytics/period.ts'
import { showComparison, showTotals } from './analytics/totals.ts'
import { periodInWords, type Subject } from './analytics/words.ts'

const REFRESH_MS = 5000
/** A period that takes long to read is read less often. */
const REST_FACTOR = 10

interface Figures {
  readonly extent: Extent
  readonly details: Details
  readonly views: PageView[]
  /** The days of the chosen row. */
  readonly row: Series | undefined
  /** The same two for the period before. */
  readonly before: Details | undefined
  readonly rowBefore: Series | undefined
}

const loadLatest = latestOnly()
let subject: Subject | undefined
let refreshAt = 0

const askExtent = (): Promise<Extent> => ask('analytics/extent', { query: zoneQuery() })

async function askFigures(): Promise<Figures> {
  const extent = await askExtent()
  const query = periodQuery(extent)
  const previous = compares() ? { ...query, previous: 'true' } : undefined
  const [details, views, row, before, rowBefore] = await Promise.all([
    ask<Details>('analytics/details', { query }),
    ask<PageView[]>('analytics/views', { query: { ...query, limit: '10' } }),
    subject && ask<Series>('analytics/series', { query: { ...query, ...subject } }),
    previous && ask<Details>('analytics/details', { query: { ...previous, limit: `${ROWS_BEFORE}` } }),
    previous && subject && ask<Series>('analytics/series', { query: { ...previous, ...subject } }),
  ])
  return { extent, details, views, row, before, rowBefore }
}

function showNotice(notice?: HTMLElement): void {
  byId('analytics-figures').hidden = notice !== undefined
  // A screen reader reads it out whenever it is replaced.
  if (byId('analytics-notice').textContent !== notice?.textContent)
    fill('analytics-notice', notice && element('section', notice))
}

function nothingIn({ from, to }: Extent): HTMLElement {
  const title = 'No page views in this period'
  if (from === null || to === null)
    return empty(
      title,
      'Open a page of the site in a browser. Bots, assets, prefetches and refused requests do not count.',
    )
  const all = button('Show all time', 'Show all time', chooseAllTime)
  return empty(title, `There are page views for ${periodInWords({ from, to })}. `, all)
}

function show({ extent, details, views, row, before, rowBefore }: Figures, put: typeof refill): void {
  byId('analytics-tools').hidden = false
  showPeriod(details)
  const compared = before?.pageViews ? before : undefined
  if (details.pageViews === 0 && !compared) return showNotice(nothingIn(extent))
  showNotice()
  showComparison(details, before, extent)
  showTotals(details, compared, put)
  showDays(row ?? details, compared && (rowBefore ?? compared), put)
  put('analytics-lists', ...listCards(details, compared, row))
  put('page-views', latestViews(views, details.timeZone))
}

function fail({ status, message }: Refused): void {
  byId('analytics-tools').hidden = status === 404
  if (status !== 404) return showNotice(empty('The analytics are not available', message))
  const inApp = [
    'In an app, pass ',
    code('analytics'),
    ' from ',
    code('createAnalytics'),
    ' to the dashboard. ',
  ]
  const inProxy = [
    'For ',
    code('headgate serve'),
    ', put ',
    code('proxy: { analytics: true }'),
    ' in the policy.',
  ]
  showNotice(empty('Count visitors without cookies', ...inApp, ...inProxy))
}

function load(put: typeof refill): Promise<void> {
  const began = performance.now()
  refreshAt = Infinity
  const rest = (ms: number): void => {
    refreshAt = performance.now() + Math.max(REFRESH_MS, ms)
  }
  return loadLatest(
    askFigures(),
    (figures) => {
      rest(REST_FACTOR * (performance.now() - began))
      show(figures, put)
    },
    (refused) => {
      rest(0)
      fail(refused)
    },
  )
}

/** `row` names the row whose days the chart shows, or is empty for the whole site. */
export async function loadAnalytics(row: string): Promise<void> {
  const isAnother = row !== '' && !byId('analytics-figures').hidden
  subject = readSubject(row)
  await load(fill)
  if (isAnother && byId('analytics-days').checkVisibility()) byId('analytics-chart-title').focus()
}

export function refreshAnalytics(): void {
  if (performance.now() >= refreshAt) void load(refill)
}

async function save(name: string): Promise<void> {
  const query = { ...periodQuery(await askExtent()), limit: '1000', columns: 'all' }
  if (name === 'summary' && subject)
    return download('analytics/series.csv', { ...query, ...subject }, 'headgate-series.csv')
  return download(`analytics/${name}.csv`, query, `headgate-${name}.csv`)
}

export function setUpAnalytics(): void {
  setUpPeriod(() => load(fill))
  for (const name of ['summary', 'details'])
    byId(`export-${name}`).addEventListener('click', () => save(name).catch(fail))
}
