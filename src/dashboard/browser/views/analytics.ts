import type { Details, PageView } from '../../../insight/analytics/index.ts'
import { drawBars } from '../../../page/browser/bar-chart.ts'
import { figure } from '../../../page/words.ts'
import { byId, type Content, card, chosen, code, element, empty, fill, gauge, table, tile } from '../dom.ts'
import { ask, download, latestOnly, type Refused } from '../server.ts'
import { capitalised, dayAndClock } from '../wording.ts'

const RETRY_MS = 5000

let retry: ReturnType<typeof setTimeout> | undefined
const loadLatest = latestOnly()
const regions = new Intl.DisplayNames('en', { type: 'region' })

const named = (value: string): string => capitalised(value) || 'Unknown'
const country = (value: string): string => (/^[A-Z]{2}$/.test(value) && regions.of(value)) || named(value)
const queryOf = (): Record<string, string> => ({ days: chosen('days'), timeZone: chosen('time-zone') })

function list(
  title: string,
  heading: string,
  rows: Details['pages'],
  name: (value: string) => Content,
  advice = '',
): HTMLElement {
  const most = Math.max(...rows.map(({ pageViews }) => pageViews))
  const content = table(
    // A list of nothing but unknowns says less than the advice does.
    advice && rows.every(({ value }) => value === '') ? [] : rows,
    [
      [heading, ({ value }) => name(value), '.text'],
      ['', ({ pageViews }) => gauge([[pageViews / most, 'calm']]), '.gauge.short.spare'],
      ['Visitors', ({ visitors }) => visitors, '.tight'],
      ['Views', ({ pageViews }) => pageViews, '.tight'],
    ],
    empty('None in this period', advice),
  )
  return card(title, content, title === 'Pages')
}

function showNotice(notice?: HTMLElement): void {
  byId('analytics-figures').hidden = notice !== undefined
  fill('analytics-notice', notice && element('section', notice))
}

function showFigures({ visitors, visits, pageViews, bounceRate, series }: Details): void {
  fill(
    'analytics-tiles',
    tile('Visitors', figure(visitors), 'counted anew each day'),
    tile('Visits', figure(visits), 'end after 30 idle minutes'),
    tile('Page views', figure(pageViews), `${(pageViews / (visits || 1)).toFixed(1)} a visit`),
    tile('Bounce rate', bounceRate === null ? '–' : `${Math.round(100 * bounceRate)}%`, 'visits of one page'),
  )
  const day = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' })
  byId('analytics-chart').ariaLabel = `${figure(visitors)} visitors and ${figure(pageViews)} page views`
  drawBars('analytics-chart', {
    axis: 'x',
    overlaid: true,
    labels: series.map(({ date }) => day.format(Date.parse(date))),
    series: [
      { label: 'Visitors', data: series.map((each) => each.visitors), colour: 'allowed' },
      { label: 'Page views', data: series.map((each) => each.pageViews), colour: 'pale' },
    ],
  })
}

function show([details, views]: [Details, PageView[]]): void {
  if (details.pageViews === 0) {
    const advice =
      'Open a page of the site in a browser. Bots, assets, prefetches and refused requests do not count.'
    return showNotice(empty('No page views in this period', advice))
  }
  showNotice()
  showFigures(details)
  const placeAdvice =
    'Places come from the headers of a platform that trustProxy names, such as cloudflare or vercel.'
  fill(
    'analytics-lists',
    list('Pages', 'Path', details.pages, code),
    list(
      'Referrers',
      'Site',
      details.referrers,
      (value) => value || 'Direct',
      'No visit came by a link on another site.',
    ),
    list('Browsers', 'Browser', details.browsers, named),
    list('Countries', 'Country', details.countries, country, placeAdvice),
    list('Cities', 'City', details.cities, named, placeAdvice),
    list('Systems', 'System', details.systems, (value) => value || 'Unknown'),
    list('Devices', 'Device', details.devices, named),
  )
  fill(
    'page-views',
    table(views, [
      ['Time', ({ time }) => element('span.soft', dayAndClock(time, details.timeZone)), '.tight'],
      ['Page', ({ path }) => code(path), '.text'],
      ['Referrer', ({ referrer }) => referrer, '.text.spare'],
      [
        'Place',
        (view) => [view.city, view.country && country(view.country)].filter(Boolean).join(', '),
        '.text.spare',
      ],
      ['Browser', ({ browser, system }) => [browser, system].filter(Boolean).join(' on '), '.text'],
    ]),
  )
}

function fail({ status, message }: Refused): void {
  if (status === 503 || status === 0)
    retry = setTimeout(() => location.hash === '#analytics' && loadAnalytics(), RETRY_MS)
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

export function loadAnalytics(): Promise<void> {
  clearTimeout(retry)
  const query = queryOf()
  const answers = Promise.all([
    ask<Details>('analytics/details', { query }),
    ask<PageView[]>('analytics/views', { query: { ...query, limit: '10' } }),
  ])
  return loadLatest(answers, show, fail)
}

export function setUpAnalytics(): void {
  const zones = new Set([
    Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC',
    'UTC',
    ...Intl.supportedValuesOf('timeZone'),
  ])
  fill('time-zone', ...Array.from(zones, (zone) => new Option(zone.replaceAll('_', ' '), zone)))
  for (const id of ['days', 'time-zone']) byId(id).addEventListener('change', loadAnalytics)
  for (const name of ['summary', 'details']) {
    byId(`export-${name}`).addEventListener('click', () =>
      download(`analytics/${name}.csv`, { ...queryOf(), limit: '1000' }, `headgate-${name}.csv`).catch(fail),
    )
  }
}
