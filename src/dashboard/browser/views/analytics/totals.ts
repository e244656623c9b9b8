import type { Extent, Summary } from '../../../../insight/analytics/index.ts'
import { figure } from '../../../../page/words.ts'
import { element, fill, type refill, tile } from '../../dom.ts'
import { change, changeInPoints, periodInWords, UNKNOWN } from './words.ts'

const percentOf = ({ bounceRate }: Summary): number | null =>
  bounceRate === null ? null : Math.round(100 * bounceRate)

/** Says what the figures are compared with, and where that falls short. */
export function showComparison(shown: Summary, before: Summary | undefined, { from, today }: Extent): void {
  if (!before) return fill('analytics-compared')
  const period = periodInWords(before)
  if (before.pageViews === 0)
    return fill(
      'analytics-compared',
      `No page views are kept for ${period}, so there is nothing to compare with.`,
    )
  fill(
    'analytics-compared',
    `Compared with ${period}${shown.from <= today && today <= shown.to ? ', up to the same time of day' : ''}. `,
    from !== null &&
      from > before.from &&
      element(
        'strong.warn',
        `The page views begin on ${periodInWords({ from, to: from })}, so that period is incomplete.`,
      ),
  )
}

export function showTotals(shown: Summary, before: Summary | undefined, put: typeof refill): void {
  const compared = (made: HTMLElement, difference: HTMLElement, was: string): HTMLElement => {
    made.querySelector('small')?.replaceChildren(difference, ` from ${was}`)
    return made
  }
  const count = (label: string, field: 'visitors' | 'visits' | 'pageViews', detail: string): HTMLElement => {
    const made = tile(label, figure(shown[field]), detail)
    return before ? compared(made, change(shown[field], before[field]), figure(before[field])) : made
  }
  const [percent, was] = [percentOf(shown), before ? percentOf(before) : null]
  const bounces = tile('Bounce rate', percent === null ? UNKNOWN : `${percent}%`, 'visits of one page')
  put(
    'analytics-tiles',
    count('Visitors', 'visitors', 'counted anew each day'),
    count('Visits', 'visits', 'end after 30 idle minutes'),
    count('Page views', 'pageViews', `${(shown.pageViews / (shown.visits || 1)).toFixed(1)} a visit`),
    percent === null || was === null ? bounces : compared(bounces, changeInPoints(percent, was), `${was}%`),
  )
}
