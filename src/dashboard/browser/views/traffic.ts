import { drawBars } from '../../../page/browser/bar-chart.ts'
import { counted, figure, percent, span } from '../../../page/words.ts'
import type { HealthRow, Live } from '../../live.ts'
import { byId, type Content, code, element, empty, fill, gauge, refill, table, tile } from '../dom.ts'
import { capitalised, clock, dayAndClock, reasonInWords } from '../wording.ts'
import { showBots } from './bots.ts'
import { clientTable, nobodyRefused } from './clients.ts'
import { NAME, noLimits, PRESSURE, pressureOf } from './limits.ts'

const SHORT_LIST = 5
const FEWEST_BARS = 20
const ANSWERS: Record<string, string> = {
  'guests-only': 'signed-in redirect',
  'challenge-solved': 'solved challenge',
}

const sum = (counts: number[]): number => counts.reduce((a, b) => a + b, 0)

function rateOf({ requests, now, since, timeline }: Live): string {
  const perSecond = (1000 * requests) / Math.max(1000, now - Math.max(since, timeline.start))
  const [rate, unit] = perSecond >= 1 ? [perSecond, 'second'] : [perSecond * 60, 'minute']
  return `${rate.toLocaleString('en-US', { maximumFractionDigits: rate < 10 ? 1 : 0 })} a ${unit}`
}

function drawTimeline({ timeline, requests, allowed: allAllowed, since }: Live): void {
  const { stepMs } = timeline
  // Steps from before counting began would only squeeze the rest.
  const unseen = Math.floor((since - timeline.start) / stepMs)
  const skipped = Math.max(0, Math.min(unseen, timeline.allowed.length - FEWEST_BARS))
  const start = timeline.start + skipped * stepMs
  const [allowed, refused] = [timeline.allowed.slice(skipped), timeline.refused.slice(skipped)]
  fill('traffic-title', `Requests in each ${span(stepMs).replace(/^1 /, '')}`)
  byId('traffic-chart').ariaLabel =
    `${figure(allAllowed)} requests were allowed and ${figure(sum(refused))} refused`
  drawBars('traffic-chart', {
    axis: 'x',
    labels: allowed.map((_, step) => clock(start + step * stepMs, stepMs < 60_000)),
    series: [
      { label: 'Refused', data: refused, colour: 'refused' },
      { label: 'Allowed', data: allowed, colour: 'allowed' },
      { label: 'Answered', data: timeline.answered.slice(skipped), colour: 'busy' },
    ],
  })
  const waiting =
    requests === 0 && 'No requests in this period. Send one through the gate and it shows here. '
  refill('traffic-note', waiting, since > timeline.start && `Counting since ${dayAndClock(since)}.`)
}

function reasons(live: Live, total: number): Content {
  return table(
    Object.entries(live.refused).sort(([, a], [, b]) => b - a),
    [
      ['Reason', ([reason]) => reasonInWords(reason), '.text'],
      ['', ([, count]) => gauge([[count / total, 'full']]), '.gauge'],
      ['Requests', ([, count]) => count],
    ],
    empty('Nothing was refused', 'Limits, bans, address lists and access rules each get a line here.'),
  )
}

function health(rows: HealthRow[]): Content {
  return table(rows, [
    ['Part', ({ kind }) => capitalised(kind), '.tight'],
    ['', ({ name, note }) => [name.includes(':') ? code(name) : name, element('small', note)], '.text'],
    ['State', ({ up }) => (up ? element('span.pill.good', 'Up') : element('span.pill.alarm', 'Failing'))],
  ])
}

export function showTraffic(live: Live): void {
  const { requests, allowed, bans, limits } = live
  const refused = sum(Object.values(live.refused))
  const answered = Object.entries(live.answered).filter(([, count]) => count > 0)
  const shadows = limits.filter(({ shadow }) => shadow)
  const wouldRefuse = sum([...shadows, ...live.bots].map((each) => each.wouldRefuse))
  const pressed = limits.filter(({ shadow }) => !shadow).sort((a, b) => pressureOf(b) - pressureOf(a))
  refill(
    'traffic-tiles',
    tile('Requests', figure(requests), rateOf(live)),
    tile('Allowed', figure(allowed), `${percent(allowed, requests)} of requests`),
    tile(
      'Refused',
      figure(refused),
      `${percent(refused, requests)}, ${counted(bans, 'new ban')}`,
      refused > 0,
    ),
    answered.length > 0 &&
      tile(
        'Answered',
        figure(sum(Object.values(live.answered))),
        answered.map(([kind, count]) => counted(count, ANSWERS[kind] ?? kind)).join(', '),
      ),
    tile(
      'Would refuse',
      figure(wouldRefuse),
      live.bots.some((bot) => bot.wouldRefuse > 0)
        ? 'in shadow mode'
        : shadows.length
          ? `by ${counted(shadows.length, 'shadow limit')}`
          : 'no shadow limits',
    ),
  )
  drawTimeline(live)
  refill(
    'traffic-limits',
    table(pressed.slice(0, SHORT_LIST), [NAME, PRESSURE, ['Refused', (limit) => limit.refused]], noLimits()),
  )
  refill('reasons', reasons(live, refused))
  const mostRefused = live.mostRefused.slice(0, SHORT_LIST).map((each) => ({ ...each, name: each.client }))
  refill('traffic-clients', clientTable(mostRefused) ?? nobodyRefused())
  showBots(live.bots)
  refill('health', health(live.health))
}
