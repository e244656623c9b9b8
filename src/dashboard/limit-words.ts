// What the dashboard says about a limit.

import type { NamedLimit } from '../core/types.ts'
import { sourceInWords } from '../features/outcome/describe.ts'
import { shareInWords } from '../insight/share.ts'
import { isLease } from '../limits/claim-parts.ts'
import { figure, span } from '../page/words.ts'
import { windowName } from '../usage/report.ts'

/** Where a window's option comes from, if each request works it out. */
function sourceOf(
  { sizes }: NamedLimit,
  index: number,
  option: string,
  ofFunction: string,
): string | undefined {
  const size = sizes.find(({ name, window = index }) => name === option && window === index)
  return size && (size.userField ?? ofFunction)
}

/** Such as `100 per minute, by ip`. */
export function allowanceOf(limit: NamedLimit): string {
  const windows = limit.budget.meters.map((meter, index) => {
    const size = sourceOf(limit, index, 'limit', 'a computed number')
    const period = `${isLease(meter) ? '' : 'per '}${windowName(limit, index).replace(/^1 /, '')}`
    return `${size ?? (meter.unlimited ? 'unlimited' : figure(meter.limit))} ${period}`
  })
  const parts = limit.by.map((part) =>
    part.kind === 'field' ? part.name : 'name' in part ? `${part.kind} ${part.name}` : part.kind,
  )
  return `${windows.join(' and ')}, by ${parts.join(' and ')}`
}

/** What else sets it apart from a plain count of requests. */
export function termsOf(limit: NamedLimit): string[] {
  const { budget, count, costSource, tiered, thresholds, banFacts, challenges, delay, landing } = limit
  const calendars = budget.windows.flatMap(({ anchor, timeZone }, index) => {
    const day = anchor && (sourceOf(limit, index, 'anchor', 'a computed day') ?? `day ${anchor}`)
    return [day && `month starts on ${day}`, timeZone && `${timeZone} time`]
  })
  const history = budget.historyMeter?.history
  const terms = [
    count && `counts only ${count.test ? 'what its function picks' : `status ${count.statuses.join(', ')}`}`,
    count?.distinct && 'each path once',
    costSource && `true cost from ${sourceInWords(costSource)}`,
    tiered && 'scaled by plan',
    ...calendars,
    thresholds && `warns at ${thresholds.shares.map(shareInWords).join(', ')}`,
    history && `keeps ${span(history.keepMs)} of history`,
    challenges && 'then challenges browsers',
    delay && `then delays in steps of ${span(delay.stepMs)}, up to ${span(delay.stepMs * delay.steps)}`,
    landing && `then sends browsers to ${landing.to.source}`,
    banFacts && 'bans from every route',
  ]
  return [...new Set(terms)].filter((term) => typeof term === 'string')
}
