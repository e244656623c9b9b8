import { DAY_MS, FOREVER } from '../../../base/duration.ts'
import type { BudgetOptions } from '../../../limits/budget.ts'
import { ALGORITHM_NAMES } from '../../../limits/meter.ts'
import { HOUR } from '../check.ts'
import type { SettlingTraffic } from './traffic.ts'

const COUNTS = ALGORITHM_NAMES.filter((algorithm) => algorithm !== 'concurrency')

/** One limit for each algorithm that can be settled. */
const everyCount = (limit: number, window: number): BudgetOptions[] => [
  { limits: COUNTS.map((algorithm) => ({ algorithm, limit, window })) },
]

const mixed: BudgetOptions[] = [
  {
    limits: [
      { limit: 30, window: '1m' },
      { limit: 400, window: 'day' },
      { algorithm: 'concurrency', limit: 20, window: '10s' },
    ],
    history: '3d',
  },
  { algorithm: 'token-bucket', limit: 5, window: '1m', burst: 8, ban: '5s' },
  { limit: 60, window: 'week', history: '30d' },
]

export const SETTLING_SCENARIOS: readonly [string, SettlingTraffic][] = [
  ...COUNTS.map((algorithm): [string, SettlingTraffic] => [
    algorithm,
    { budgets: [{ algorithm, limit: 20, window: '1m' }] },
  ]),
  [
    'huge costs',
    {
      budgets: everyCount(2 ** 52 + 1, 31 * DAY_MS),
      costs: [0, 1, 7, 999_999_999_999_989, 2 ** 50 + 3, 2 ** 51 - 1, FOREVER],
      stepsMs: [0, 1, HOUR + 1, DAY_MS, 9 * DAY_MS + 7],
      noteLifeMs: 60 * DAY_MS,
    },
  ],
  [
    'sizes that change, or are unlimited',
    { budgets: everyCount(20, 70_001), sizes: [0, 20, 20, 200, Infinity], costs: [0, 1, 1, 3, 10, 150] },
  ],
  [
    // Nothing expires within the span: what a store has rightly dropped cannot come back with the clock.
    'a clock that steps back',
    { budgets: everyCount(150, 150 * DAY_MS), costs: [0, 1, 2, 5], scatterMs: HOUR, noteLifeMs: DAY_MS },
  ],
  [
    'a history of days',
    {
      budgets: [{ limit: 20, window: 'day', timeZone: 'America/New_York', history: '4d' }],
      sizes: [20, 20, 50, Infinity],
      stepsMs: [0, 0, 1, HOUR, 5 * HOUR, 13 * HOUR],
      noteLifeMs: 2 * DAY_MS,
    },
  ],
  [
    'a month whose anchor changes',
    {
      budgets: [
        {
          limits: [
            { limit: 60, window: 'month', timeZone: 'Europe/Berlin' },
            { limit: 30, window: 'week' },
          ],
          history: '100d',
        },
      ],
      anchors: [1, 1, 15, 29, 31],
      stepsMs: [0, 0, 1, HOUR, 2 * DAY_MS, 9 * DAY_MS],
      noteLifeMs: 60 * DAY_MS,
    },
  ],
  ['several claims on one key', { budgets: mixed }],
  ['several claims with different keys', { budgets: mixed, acrossKeys: true }],
]
