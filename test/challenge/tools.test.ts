import { createMetrics } from 'headgate/insight'
import { expect, test } from 'vitest'
import { explainLive } from '../../dist/explain/live/explain-live.js'
import { engineOf } from '../../dist/gate/gate.js'
import { combined, replayJson } from '../replay/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { EASY, site } from './support.ts'

// No command here is given the secret.
const POLICY = `
challenge: { secret: "\${CHALLENGE_SECRET}", budget: 2 }
limits:
  guests: { limit: 1, window: 1m, by: global, onExceeded: challenge }
  search: { limit: 1, window: 1m, onExceeded: { delay: 250ms, max: 500ms } }
  trial: { extends: search, mode: shadow }
rules:
  - { path: [/, /feed], limit: guests }
  - { path: /search, limit: [search, trial] }
`

test('a table of tests expects challenges, passes and delays', async () => {
  const table = `
tests:
  - { request: /, times: 2, expect: { status: 429, reason: challenge } }
  - { request: /feed, times: 2, expect: { reason: limit } }
  - { request: /, pass: true, steps: [{ times: 3, expect: allowed }, { expect: { reason: challenge } }] }
  - { request: /search, times: 3, expect: { delay: 500ms } }
  - { name: wrong on purpose, request: /search, times: 2, expect: { delay: 0 } }
`
  const cwd = scratchFolder({ 'headgate.yaml': POLICY, 'tests.yaml': table })
  const { stdout } = await runCli(['test', 'tests.yaml'], { cwd })
  expect(stdout.match(/✓/g)).toHaveLength(4)
  expect(stdout).toMatch(/✗ wrong on purpose.*no delay.*a delay of 250 ms/s)
  const explained = await runCli(['explain', '/', '--times', '2', '--pass'], { cwd })
  expect(explained.stdout).toContain('guests is used up, so the request draws on its pass')
})

test('replay reports who would be challenged or delayed', async () => {
  const browser = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'
  const log = [
    combined('198.51.100.1', 0, 'GET /', browser),
    combined('198.51.100.2', 1, 'GET /', browser),
    combined('198.51.100.2', 2, 'GET /feed', browser),
    combined('198.51.100.3', 3, 'GET /', 'curl/8'),
    ...[4, 5, 6, 7].map((second) => combined('198.51.100.4', second, 'GET /search')),
  ].join('\n')
  const { slowed, refused, undecided } = await replayJson(
    ['log'],
    '',
    scratchFolder({ 'headgate.yaml': POLICY, log }),
  )
  const delays = { challenged: 0, delayed: 2, longestDelayMs: 500 }
  expect(slowed.limits).toMatchObject([
    { limit: 'guests', clients: 1, challenged: 1, delayed: 0 },
    { limit: 'search', clients: 1, isShadow: false, ...delays },
    { limit: 'trial', clients: 1, isShadow: true, ...delays },
  ])
  expect(slowed.topClients).toMatchObject([
    { client: '198.51.100.4', ...delays },
    { client: '198.51.100.2', challenged: 1 },
  ])
  expect(refused).toBe(4)
  expect(undecided).toContainEqual({
    part: 'limit guests',
    needs: 'who would solve a challenge',
    instead: 'nobody does',
  })
})

test('metrics count each rung, and a live explanation spends nothing', async () => {
  const { gate, earnPass, reasons, redeem } = site({
    challenge: { ...EASY, budget: 1 },
    limits: {
      guests: { limit: 0, window: '1m', onExceeded: 'challenge' },
      search: { limit: 1, window: '1m', onExceeded: { delay: 2, max: 10 } },
    },
    rules: [
      { path: '/', limit: 'guests' },
      { path: '/search', limit: 'search' },
    ],
  })
  const metrics = createMetrics({ gate })
  const cookie = await earnPass()
  await redeem('wrong')
  const question = { url: '/', address: '203.0.113.7' }
  expect((await explainLive(engineOf(gate), question)).summary).toMatch(
    /^This request would get a short check first/,
  )
  expect((await explainLive(engineOf(gate), { ...question, headers: { cookie } })).verdict.allowed).toBe(true)
  expect(await reasons(1, '/', { cookie })).toEqual(['ok'])
  await reasons(3, '/search')
  expect((await explainLive(engineOf(gate), { ...question, url: '/search' })).delayMs).toBe(6)
  expect(metrics.text().split('\n')).toEqual(
    expect.arrayContaining([
      'headgate_refusals_total{reason="challenge"} 1',
      'headgate_refusals_total{reason="challenge-failed"} 1',
      'headgate_answers_total{reason="challenge-solved"} 1',
      'headgate_limit_challenges_total{limit="guests"} 1',
      'headgate_limit_passes_total{limit="guests"} 1',
      'headgate_limit_delays_total{limit="search",outcome="delayed"} 2',
      'headgate_limit_delay_seconds_total{limit="search"} 0.006',
    ]),
  )
})
