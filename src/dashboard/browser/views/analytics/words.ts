import type { SeriesQuery } from '../../../../insight/analytics/index.ts'
import { figure } from '../../../../page/words.ts'
import { type Content, code, element } from '../../dom.ts'
import { capitalised } from '../../wording.ts'

/** One row of one list. */
export type Subject = Pick<SeriesQuery, 'list' | 'value'>

/** Stands where a figure is not known. */
export const UNKNOWN = '–'

const regions = new Intl.DisplayNames('en', { type: 'region' })
const dates = new Intl.DateTimeFormat('en-GB', {
  day: 'numeric',
  month: 'short',
  year: 'numeric',
  timeZone: 'UTC',
})

export const country = (value: string): string => (/^[A-Z]{2}$/.test(value) && regions.of(value)) || value

export function nameOf({ list, value }: Subject): Content {
  if (list === 'pages') return code(value)
  if (list === 'countries') return country(value)
  return list === 'devices' ? capitalised(value) : value || 'Direct'
}

export const periodInWords = ({ from, to }: { from: string; to: string }): string =>
  dates.formatRange(Date.parse(from), Date.parse(to))

function signed(size: string, difference: number, isGood: boolean): HTMLElement {
  if (difference === 0) return element('span.soft', 'same')
  return element(isGood ? 'span.good' : 'span.alarm', `${difference > 0 ? '+' : '−'}${size}`)
}

/** How a count has changed since the period before. */
export function change(count: number | null, before: number | null): HTMLElement {
  if (count === null || before === null) return element('span.soft', UNKNOWN)
  if (before === 0) return signed(figure(count), count, true)
  const share = Math.round((100 * Math.abs(count - before)) / before)
  return signed(share === 0 ? '<1%' : `${figure(share)}%`, count - before, count > before)
}

/** The same for the bounce rate, of which less is better. */
export function changeInPoints(percent: number, before: number): HTMLElement {
  const points = Math.abs(percent - before)
  return signed(`${points} ${points === 1 ? 'point' : 'points'}`, percent - before, percent < before)
}
