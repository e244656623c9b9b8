import { DAY_MS } from '../../base/duration.ts'
import { ALGORITHM_NAMES } from '../../limits/meter.ts'
import { HOUR, MINUTE } from './check.ts'
import { CHARGES, type Traffic, WITH_ADMIN } from './traffic.ts'

const HUGE = 2 ** 52 + 1

const perAlgorithm = ALGORITHM_NAMES.flatMap((algorithm): [string, Traffic][] => [
  [algorithm, { budgets: [{ algorithm, limit: 5, window: '1m' }] }],
  [
    `${algorithm} whose size changes`,
    { budgets: [{ algorithm, limit: 5, window: 70_001 }], sizes: [0, 2, 5, 5, 5, 7, 7, 200] },
  ],
  [
    `${algorithm} with a huge limit`,
    {
      budgets: [{ algorithm, limit: HUGE, window: '31d' }],
      costs: [1, 999_999_999_999_989, 2 ** 50 + 3, 2 ** 51 - 1, HUGE],
      stepsMs: [0, 1, HOUR + 1, DAY_MS, 3 * DAY_MS + 7],
    },
  ],
  [
    // Nothing expires within the span: what a store has rightly dropped cannot come back with the clock.
    `${algorithm} with a clock that steps back`,
    {
      budgets: [{ algorithm, limit: 60, window: '30d' }],
      costs: [0, 1, 1, 2],
      scatterMs: HOUR,
      operations: CHARGES,
    },
  ],
])

const calendars = (['day', 'week', 'month'] as const).map((window, index): [string, Traffic] => [
  `a quota per calendar ${window}`,
  {
    budgets: [{ limit: 4, window, timeZone: ['America/New_York', 'Asia/Kathmandu', 'Europe/Berlin'][index] }],
    stepsMs: [0, 0, 1, HOUR, 5 * HOUR].map((ms) => ms * 5 ** index),
  },
])

const mixed: Traffic['budgets'] = [
  { limit: 6, window: '1m', ban: '20s' },
  { algorithm: 'token-bucket', limit: 5, window: '1m', burst: 8 },
  { algorithm: 'concurrency', limit: 7, window: '1m', ban: ['10s', '1m'] },
]
const SMALL_COSTS = [0, 1, 1, 1, 1, 1, 2, 2, 3]

export const SCENARIOS: readonly [string, Traffic][] = [
  ...perAlgorithm,
  ...calendars,
  [
    'a sliding log that rounds its times',
    { budgets: [{ limit: 300, window: 100_003 }], costs: [1, 7, 40, 90], stepsMs: [0, 1, 400, 781, 5000] },
  ],
  [
    'several limits on one key',
    {
      budgets: [
        { limits: ALGORITHM_NAMES.map((algorithm, at) => ({ algorithm, limit: 4 + at, window: '1m' })) },
      ],
    },
  ],
  [
    'bans that escalate, bans by hand and resets',
    {
      budgets: [{ limit: 3, window: '1m', ban: ['10s', 2 * MINUTE, 'forever'] }],
      operations: WITH_ADMIN,
      dryRuns: true,
    },
  ],
  ['several claims on one key', { budgets: mixed, costs: SMALL_COSTS, operations: WITH_ADMIN }],
  [
    'several claims with different keys',
    {
      budgets: mixed,
      costs: SMALL_COSTS,
      stepsMs: [0, 0, 1, 1000, 4000],
      operations: [...CHARGES, ...WITH_ADMIN],
      acrossKeys: true,
      dryRuns: true,
    },
  ],
]
