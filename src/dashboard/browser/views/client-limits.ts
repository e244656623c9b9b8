// What one client has used of each limit.

import type { LimitUse, WindowUse } from '../../../operator/types.ts'
import { figure } from '../../../page/words.ts'
import { sizeInWords } from '../../../usage/words.ts'
import { changeButton, openOverride, openReset } from '../changes/orders.ts'
import { countdown } from '../countdown.ts'
import { type Content, code, element, table } from '../dom.ts'
import { dayAndClock } from '../wording.ts'
import { shareGauge } from './usage.ts'

function limitOf({ limit, by, key, shadow, override, notes }: LimitUse, client: string): Content[] {
  return [
    code(limit),
    ' ',
    shadow && element('span.pill.soft', 'Shadow'),
    ' ',
    override !== null && element('span.pill.warn', 'Overridden'),
    element('small.key', `by ${by.join(' and ')}`, key !== client && ', as ', key !== client && code(key)),
    ...notes.map((note) => element('small', note)),
  ]
}

function windowOf(use: WindowUse): HTMLElement {
  const { window, used, size, resetMs, resetsAt } = use
  const period = window === 'at once' ? window : `per ${window.replace(/^1 /, '')}`
  return element(
    'div.use',
    element('div', element('strong', figure(used)), ` of ${sizeInWords(size)} ${period}`),
    element('div.gauge', shareGauge(use)),
    used > 0 &&
      resetMs > 0 &&
      element('small', 'resets in ', countdown(resetMs), `, on ${dayAndClock(resetsAt)}`),
  )
}

function actionsOf({ limit, key, override }: LimitUse): Content[] {
  return [
    changeButton('Reset', `Reset ${limit} for ${key}`, () => openReset(key, limit)),
    changeButton('Override', `Override ${limit} for ${key}`, () =>
      openOverride(key, limit, override?.key === key ? override : null),
    ),
  ]
}

export function limitTable(limits: readonly LimitUse[], client: string): Content {
  return table(limits, [
    ['Limit', (use) => limitOf(use, client), '.text'],
    [
      'Used',
      ({ answered, windows }) =>
        answered ? windows.map(windowOf) : element('span.warn', 'The store did not answer'),
      '.text.uses',
    ],
    ['', actionsOf, '.tight.actions'],
  ])
}

export function historyTable(limits: readonly LimitUse[]): Content {
  return table(
    limits.flatMap(({ limit, history }) => history.map((period) => ({ ...period, limit }))),
    [
      ['Limit', ({ limit }) => code(limit), '.text.brief'],
      ['Period', ({ from, to }) => `${dayAndClock(from)} to ${dayAndClock(to)}`, '.text'],
      ['', shareGauge, '.gauge.short.spare'],
      ['Used', ({ used }) => used, '.named'],
      ['Allowance', ({ size }) => sizeInWords(size), '.named'],
    ],
  )
}
