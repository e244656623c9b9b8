import { counted, figure, percent } from '../../../page/words.ts'
import type { Live, LiveLimit } from '../../live.ts'
import type { RouteLimits } from '../../route-limits.ts'
import { changeButton, openOverride } from '../changes/orders.ts'
import { type Column, code, element, empty, fill, gauge, refill, table } from '../dom.ts'
import { clientLink } from '../links.ts'
import { ask, latestOnly } from '../server.ts'

const routeLatest = latestOnly()
/** The limits of the one route that the view is about, if it is. */
let ofRoute: string[] | undefined

const checksOf = ({ usage }: LiveLimit): number => usage.reduce((a, b) => a + b, 0)

/** The mean share of an allowance that was in use. */
export const pressureOf = (limit: LiveLimit): number => limit.usageSum / (checksOf(limit) || 1)

function pressureGauge(limit: LiveLimit): HTMLElement {
  const [quarter = 0, half = 0, most = 0, nearly = 0, full = 0] = limit.usage
  const checks = checksOf(limit)
  const parts = [
    [(quarter + half) / checks, 'low'],
    [(most + nearly) / checks, 'busy'],
    [full / checks, 'full'],
  ] as const
  return gauge(parts, `${percent(full, checks)} of requests found over 90% of the allowance in use`)
}

function settlingOf({ settledUnits = 0, unsettled = {}, unsettledUnits = 0 }: LiveLimit): string {
  const standing = Object.values(unsettled).reduce((a, b) => a + b, 0)
  const parts = [
    settledUnits > 0 && `${counted(settledUnits, 'unit')} settled`,
    standing > 0 && `${counted(standing, 'estimate')} left standing (${counted(unsettledUnits, 'unit')})`,
  ]
  return parts.filter(Boolean).join(' · ')
}

function slowingOf({ challenged, passes, delayed, wouldDelay, delayMs = 0 }: LiveLimit): string {
  const parts = [
    challenged && `${figure(challenged)} challenged`,
    passes && `${figure(passes)} allowed on a pass`,
    delayed && `${figure(delayed)} delayed, by ${figure(Math.round(delayMs / delayed))} ms on average`,
    wouldDelay && `${figure(wouldDelay)} would be delayed`,
  ]
  return parts.filter(Boolean).join(' · ')
}

export const NAME: Column<LiveLimit> = [
  'Limit',
  ({ name, allowance }) => [code(name), element('small', allowance)],
  '.text',
]
const DESCRIBED: Column<LiveLimit> = [
  'Limit',
  (limit) => [
    code(limit.name),
    ...[limit.allowance, limit.terms.join(' · '), settlingOf(limit), slowingOf(limit)].map(
      (line) => line && element('small', line),
    ),
  ],
  '.text',
]
export const PRESSURE: Column<LiveLimit> = ['Pressure', pressureGauge, '.gauge.text']
const MEAN: Column<LiveLimit> = [
  'Mean use',
  (limit) => (checksOf(limit) > 0 ? `${Math.round(100 * pressureOf(limit))}%` : '–'),
  '.spare',
]

const OVERRIDE: Column<LiveLimit> = [
  '',
  ({ name }) => changeButton('Override', `Override ${name} for every key`, () => openOverride('*', name)),
  '.tight',
]

export function noLimits(): HTMLElement {
  return empty(
    'No limit is enforced',
    'Add one to the policy, such as ',
    code('limit: 100'),
    ' with ',
    code('window: 1m'),
    '.',
  )
}

export async function loadRoute(route: string, showAgain: () => void): Promise<void> {
  routeLatest.drop()
  ofRoute = undefined
  fill('route-note')
  if (!route) return
  await routeLatest(
    ask<RouteLimits>('route-limits', { query: { path: route } }),
    ({ limits }) => {
      ofRoute = limits
      const all = Object.assign(element('a', 'Show every limit'), { href: '#limits' })
      const note = limits.length > 0 ? 'These limits can apply to ' : 'No limit applies to '
      fill(
        'route-note',
        note,
        code(route),
        limits.length > 0 ? '. Their figures cover all their routes. ' : '. ',
        all,
      )
      showAgain()
    },
    ({ message }) =>
      fill('route-note', element('span.alarm', `The route's limits could not be found. ${message}`)),
  )
}

export function showLimits(live: Live): void {
  const limits = live.limits.filter(({ name }) => ofRoute?.includes(name) ?? true)
  const shadows = limits.filter(({ shadow }) => shadow)
  refill(
    'enforced',
    table(
      limits.filter(({ shadow }) => !shadow),
      [
        DESCRIBED,
        PRESSURE,
        MEAN,
        ['Allowed', ({ allowed }) => allowed],
        ['Refused', ({ refused }) => refused],
        ['Bans', ({ bans }) => bans, '.spare'],
        OVERRIDE,
      ],
      noLimits(),
    ),
  )
  refill(
    'shadow',
    table(
      shadows,
      [
        DESCRIBED,
        PRESSURE,
        MEAN,
        ['Would allow', ({ allowed }) => allowed, '.spare'],
        ['Would refuse', ({ wouldRefuse }) => wouldRefuse],
        ['Share', ({ allowed, wouldRefuse }) => percent(wouldRefuse, allowed + wouldRefuse)],
        OVERRIDE,
      ],
      empty(
        'Try a limit before you enforce it',
        'Give it ',
        code('mode: shadow'),
        '. It then counts and reports, but refuses nobody.',
      ),
    ),
  )
  refill(
    'shadow-clients',
    table(
      shadows.flatMap(({ name, wouldRefuseMost }) => wouldRefuseMost.map((each) => ({ ...each, name }))),
      [
        ['Client or key', ({ key }) => clientLink(key), '.text'],
        ['Limit', ({ name }) => code(name), '.text'],
        ['Would refuse', ({ count }) => count],
      ],
      empty('Nobody', 'No shadow limit would have refused a request in this period.'),
    ),
  )
}
