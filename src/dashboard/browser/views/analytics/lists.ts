import type { Details, PageView, Ranked } from '../../../../insight/analytics/index.ts'
import { counted } from '../../../../page/words.ts'
import { type Column, type Content, card, code, element, empty, gauge, table } from '../../dom.ts'
import { hashOf } from '../../links.ts'
import { dayAndClock } from '../../wording.ts'
import { change, country, nameOf, type Subject, UNKNOWN } from './words.ts'

type List = Subject['list']

/** How many rows of the period before are searched for those of this one. */
export const ROWS_BEFORE = 1000

const PLACE_ADVICE =
  'Places come from the headers of a platform that trustProxy names, such as cloudflare or vercel.'
const LISTS: Record<List, readonly [title: string, heading: string, advice?: string]> = {
  pages: ['Pages', 'Path'],
  referrers: ['Referrers', 'Site'],
  devices: ['Devices', 'Device'],
  countries: ['Countries', 'Country', PLACE_ADVICE],
  cities: ['Cities', 'City', PLACE_ADVICE],
  browsers: ['Browsers', 'Browser'],
  browserVersions: ['Browser versions', 'Version'],
  systems: ['Systems', 'System'],
  systemVersions: ['System versions', 'Version'],
}

/** Only a visit's first page view has a referrer, so that list counts visits where the others count page views. */
export const isSource = (list: List): boolean => list === 'referrers'
const hasVersions = (list: List): boolean => list.endsWith('Versions')

/** Reads what a row's link puts in the URL. */
export function readSubject(text: string): Subject | undefined {
  const [, list = '', value] = /^(\w+):(.*)$/.exec(text) ?? []
  return Object.hasOwn(LISTS, list) && (value || isSource(list as List))
    ? { list: list as List, value }
    : undefined
}

export function gapInWords(
  list: List,
  { versions, uniqueVisitors }: Details['pageViewsWithout'],
): string | undefined {
  if (hasVersions(list) && versions > 0)
    return `Left out: ${counted(versions, 'page view')} recorded without a version, by an earlier release or before the migration.`
  if ((list === 'pages' || isSource(list)) && uniqueVisitors > 0)
    return `The visitors are not known yet for ${counted(uniqueVisitors, 'page view')} recorded by an earlier release or before the migration.`
  return undefined
}

function rowsOf(list: List, details: Details): Ranked[] {
  if (!isSource(list)) return details[list]
  const direct = details.direct.visits > 0 ? [details.direct] : []
  return [...direct, ...details.referrers].sort((a, b) => b.visits - a.visits)
}

/** A row's visitors in the period before. A row that is not there had none, unless the list is cut or has a gap. */
function visitorsBefore(list: List, value: string, before: Details): number | null {
  if (value === '') return before.direct.uniqueVisitors
  if (gapInWords(list, before.pageViewsWithout)) return null
  const row = before[list].find((each) => each.value === value)
  return row ? row.uniqueVisitors : before[list].length < ROWS_BEFORE ? 0 : null
}

function link(subject: Subject, chosen: Subject | undefined): HTMLElement {
  const { list, value } = subject
  return Object.assign(element('a', nameOf(subject)), {
    href: hashOf('analytics', `${list}:${value}`),
    ariaCurrent: chosen?.list === list && chosen.value === value ? 'true' : null,
  })
}

function listCard(
  list: List,
  details: Details,
  before: Details | undefined,
  chosen: Subject | undefined,
): HTMLElement {
  const [title, heading, advice] = LISTS[list]
  const rows = rowsOf(list, details)
  const size = isSource(list) ? 'visits' : 'pageViews'
  const most = Math.max(1, ...rows.map((row) => row[size]))
  const columns: (Column<Ranked> | false | undefined)[] = [
    [heading, ({ value }) => link({ list, value }, chosen), '.text'],
    ['', (row) => gauge([[row[size] / most, 'calm']]), '.gauge.short.spare'],
    ['Visitors', ({ uniqueVisitors }) => uniqueVisitors ?? UNKNOWN, '.tight'],
    before && [
      'Change',
      (row) => change(row.uniqueVisitors, visitorsBefore(list, row.value, before)),
      '.tight.change-by',
    ],
    list === 'pages' && ['Entries', ({ visits }) => visits, before ? '.tight.spare' : '.tight'],
    [isSource(list) ? 'Visits' : 'Views', (row) => row[size], '.tight'],
  ]
  const gap = gapInWords(list, details.pageViewsWithout)
  const none = gap ? empty('Not recorded in this period', gap) : empty('None in this period', advice)
  const made = card(title, table(rows, columns.filter(Boolean) as Column<Ranked>[], none), list === 'pages')
  if (gap && rows.length > 0) made.append(element('p.note', gap))
  return made
}

export function listCards(
  details: Details,
  before: Details | undefined,
  chosen: Subject | undefined,
): HTMLElement[] {
  return (Object.keys(LISTS) as List[]).map((list) => listCard(list, details, before, chosen))
}

export function latestViews(views: readonly PageView[], timeZone: string): Content {
  const agentOf = ({ browser, browserVersion, system, systemVersion }: PageView): string =>
    `${`${browser} ${browserVersion}`.trim()} on ${`${system} ${systemVersion}`.trim()}`
  return table(views, [
    ['Time', ({ time }) => element('span.soft', dayAndClock(time, timeZone)), '.tight'],
    ['Page', ({ path }) => code(path), '.text'],
    ['Referrer', ({ referrer }) => referrer, '.text.spare'],
    ['Place', (view) => [view.city, country(view.country)].filter(Boolean).join(', '), '.text.spare'],
    ['Browser', agentOf, '.text'],
  ])
}
