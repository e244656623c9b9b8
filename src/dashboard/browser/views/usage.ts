import { figure, percent, roughly } from '../../../page/words.ts'
import type { PeriodRow, UsageReport, WindowRow } from '../../../usage/types.ts'
import { localTime, sizeInWords } from '../../../usage/words.ts'
import type { QuotaList } from '../../usage-routes.ts'
import {
  button,
  byId,
  type Column,
  type Content,
  code,
  element,
  empty,
  fill,
  gauge,
  inputOf,
  onSubmit,
  table,
} from '../dom.ts'
import { clientLink } from '../links.ts'
import { ask, download, latestOnly } from '../server.ts'
import { capitalised } from '../wording.ts'

type Row = WindowRow | PeriodRow

const HEAVIEST = 20

const quotasLatest = latestOnly()
const keyLatest = latestOnly()
const listLatest = latestOnly()
let quotas: QuotaList = []

const select = (id: string): HTMLSelectElement => byId(id)

export function shareGauge({ used, size }: Pick<Row, 'used' | 'size'>): Content {
  if (typeof size !== 'number' || size === 0) return undefined
  const share = used / size
  const label = used > size ? `${figure(used - size)} over the allowance` : `${percent(used, size)} used`
  return gauge([[Math.min(share, 1), share >= 1 ? 'full' : share >= 0.8 ? 'busy' : 'calm']], label)
}

/** Beside a key, a phone has no room for the allowance. */
const amounts = (allowanceStyle = ''): Column<Row>[] => [
  ['', shareGauge, '.gauge.short.spare'],
  ['Used', ({ used }) => used, '.amount'],
  ['Allowance', ({ size }) => sizeInWords(size), `.amount${allowanceStyle}`],
]
const WINDOW: Column<WindowRow> = [
  'Window',
  ({ window, used, resetMs }) => [
    capitalised(window),
    used > 0 && element('small', `resets in ${roughly(resetMs)}`),
  ],
  '.text',
]

function periodColumn({ timeZones }: UsageReport): Column<PeriodRow> {
  const [zone] = Object.values(timeZones)
  const day = (time: number): HTMLElement => element('span.whole', localTime(time, zone).slice(0, 10))
  return [
    `Period in ${zone}`,
    // People name a period by its last day, and not by the day on which the next begins.
    ({ from, to, running }) => [
      day(from),
      ' to ',
      day(to - 1),
      ' ',
      running && element('span.pill.good', 'Running'),
    ],
    '.text',
  ]
}

const keyOf = ({ key, digest }: Row): Content[] => [
  clientLink(key),
  digest && element('small', 'stored as a digest'),
]

const notesOf = ({ notes }: UsageReport): Content[] => notes.map((note) => element('p.legend', note))

function showKey(report: UsageReport): void {
  const { windows = [], periods = [] } = report
  fill(
    'usage-key',
    element('p.subject', ...keyOf(windows[0])),
    table(windows, [WINDOW, ...amounts()]),
    table(periods, [periodColumn(report), ...amounts()]),
    windows.some(({ size }) => size === null) &&
      element('p.legend', "An unknown allowance depends on the user's plan, which only a request tells."),
  )
}

function loadKey(): Promise<void> | undefined {
  const key = inputOf('usage-form', 'key').value.trim()
  if (!key) return undefined
  return keyLatest(
    ask<UsageReport>('usage', { query: { key, limit: select('usage-limit').value } }),
    showKey,
    ({ message }) => fill('usage-key', empty('The key could not be looked up', message)),
  )
}

function lookUp(key: string): void {
  const input = inputOf('usage-form', 'key')
  input.value = key
  input.focus()
  void loadKey()
}

function showList(report: UsageReport): void {
  const { windows, periods = [] } = report
  const key: Column<Row> = ['Key', keyOf, '.text']
  const open: Column<Row> = [
    '',
    (row) => button('Look up', `Look up ${row.key}`, () => lookUp(row.key)),
    '.tight.spare',
  ]
  const none = empty('No usage', 'No key has used this limit in this period.')
  fill(
    'usage-list',
    windows
      ? table(windows, [key, WINDOW, ...amounts('.spare'), open], none)
      : table(periods, [key, periodColumn(report), ...amounts('.spare'), open], none),
    new Set((windows ?? periods).map((row) => row.key)).size === HEAVIEST &&
      element('p.legend', `These are the ${HEAVIEST} heaviest. The CSV has every key.`),
    ...notesOf(report),
  )
}

function listQuery(): Record<string, string> {
  const period = select('usage-period').value
  return { limit: select('usage-limit').value, ...(period && { period }) }
}

const failList = ({ message }: Error): void =>
  fill('usage-list', empty('The keys could not be listed', message))

function loadList(): Promise<void> {
  // The rows of another period must not stand under this one's name.
  fill('usage-list', element('div.empty', 'Loading…'))
  return listLatest(
    ask<UsageReport>('usage', { query: { ...listQuery(), top: `${HEAVIEST}` } }),
    showList,
    failList,
  )
}

/** Keeps the choice if it is still on offer. */
function offer(id: string, options: HTMLOptionElement[]): void {
  const { value } = select(id)
  fill(id, ...options)
  if (options.some((option) => option.value === value)) select(id).value = value
}

function showQuota(): void {
  const periods = quotas.find(({ name }) => name === select('usage-limit').value)?.periods ?? []
  offer('usage-period', [
    periods.length > 0 ? new Option('Running now', 'current') : new Option('In use now', ''),
    ...periods.map((name) => new Option(`Started ${name.length > 7 ? 'on' : 'in'} ${name}`, name)),
  ])
  fill('usage-key')
  void loadKey()
  void loadList()
}

function showNotice(notice?: HTMLElement): void {
  fill('usage-notice', notice && element('section', notice))
  byId('usage-cards').hidden = byId('usage-limit').hidden = notice !== undefined
}

function showQuotas(list: QuotaList): void {
  quotas = list
  if (list.length === 0) {
    const advice = ['Give a limit ', code('window: month'), ' and ', code('history: 400d'), '.']
    return showNotice(empty('See what each customer uses', ...advice))
  }
  showNotice()
  offer(
    'usage-limit',
    list.map(({ name }) => new Option(`limit ${name}`, name)),
  )
  showQuota()
}

export function loadUsage(): Promise<void> {
  return quotasLatest(ask<QuotaList>('quotas'), showQuotas, ({ message }) =>
    showNotice(empty('Usage is not available', message)),
  )
}

export function setUpUsage(): void {
  byId('usage-limit').addEventListener('change', showQuota)
  byId('usage-period').addEventListener('change', loadList)
  onSubmit('usage-form', loadKey)
  onSubmit('usage-list-form', loadList)
  byId('export-usage').addEventListener('click', () => {
    const query = listQuery()
    download('usage.csv', query, `headgate-${query.limit}-${query.period ?? 'now'}.csv`).catch(failList)
  })
}
