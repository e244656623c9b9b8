import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import type { LimitOptions, Policy } from '../../src/policy/types.ts'
import { createJudge } from '../../src/replay/judge.ts'
import { WaitingWrites } from '../../src/replay/later-writes.ts'
import { openLog } from '../../src/replay/log.ts'
import { replay } from '../../src/replay/replay.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { combined, hasSampleLogs, replayed, replayJson, START, sampleLogs } from './support.ts'

const only = (limit: Partial<LimitOptions>): Policy => ({
  limits: { it: { limit: 2, window: '1h', ...limit } },
  rules: [{ limit: 'it' }],
})
const FAILURES = { count: { status: [401, 403] } }
const HELD = { count: { status: [401, 403], hold: true } }
const TOKENS = { limit: 100, cost: 10, settle: 'header:x-cost' } as const

const line = (status: number | '-', second = 0, request = 'GET /', address = '10.0.0.1') =>
  combined(address, second, request, 'curl/8', status)
const answered = (...statuses: (number | '-')[]) => statuses.map((status, second) => line(status, second))
/** A line of the proxy's own log. */
const own = (ms: number, seq: number, status: number, fields = 'reason=ok', request = 'GET /') =>
  `${line(status, 0, request)} headgate=1 at=${START + ms} seq=${seq} ms=1 ${fields}`
const gaps = ({ undecided }: { undecided: { needs: string; instead: string }[] }) =>
  undecided.map(({ needs, instead }) => `${needs}: ${instead}`)

describe.skipIf(!hasSampleLogs)('five 404s in ten minutes, then a ban for an hour', () => {
  test.each([
    ['nginx-combined-2013.log', [150, 7], [140, 4]],
    ['nasa-common-1995.log', [121, 6], [62, 2]],
    ['apache-combined-2015.log', [29, 3], [18, 2]],
  ])('refuses the known requests and clients of %s', async (name, every, distinct) => {
    const log = await openLog([join(sampleLogs, name)])
    const toll = async (count: LimitOptions['count']) => {
      const policy = only({ limit: 5, window: '10m', ban: '1h', count })
      const { report } = await replay(log, createJudge('', policy, log), { top: 1 })
      return [report.refused, report.clientsRefused]
    }
    expect([await toll({ status: 404 }), await toll({ status: 404, distinct: 'path' })]).toEqual([
      every,
      distinct,
    ])
    log.close()
  })
})

describe('count', () => {
  test.each([FAILURES, HELD])('charges only the logged statuses that match: %j', async (limit) => {
    const report = await replayed(only(limit), answered(200, 401, 200, 302, 401, 200))
    expect(report).toMatchObject({ refused: 1, undecided: [] })
  })

  test('a client that left earns no refund, and is not counted without hold', async () => {
    const lines = answered(499, '-', 200)
    expect(await replayed(only(HELD), lines)).toMatchObject({ refused: 1, undecided: [] })
    expect(await replayed(only({ count: { status: '4xx' } }), lines)).toMatchObject({ refused: 0 })
  })

  test('distinct tells paths apart as they were sent, and ignores the query', async () => {
    const policy = only({ limit: 3, count: { status: 404, distinct: 'path' } })
    const lines = ['/a', '/a?b', '/a', '/a/', '//a', '/'].map((path, second) =>
      line(404, second, `GET ${path}`),
    )
    expect((await replayed(policy, lines)).topPaths[0]).toEqual({ path: '/', requests: 1, refused: 1 })
  })

  test('a function gets the status, also one that waits', async () => {
    const report = await replayed(only({ count: async ({ ok }) => !ok }), answered(200, 500, 200, 404, 200))
    expect([report.refused, gaps(report)]).toEqual([1, [expect.stringContaining('only the status')]])
  })

  test('a log with no status is an unmet need, and so is one such file among others', async () => {
    const bare = ['a 10.0.0.1 1', 'b 10.0.0.1 2', 'c 10.0.0.1 3']
    expect(gaps(await replayed(only(FAILURES), bare))).toEqual([
      'the status of each response: no request is counted',
    ])
    const cwd = scratchFolder({
      bare: bare.join('\n'),
      full: line(200),
      'headgate.json': JSON.stringify(only(HELD)),
    })
    const { stdout, stderr } = await runCli(
      ['replay', 'bare', 'full', '--policy', 'headgate.json', '--rejected'],
      { cwd },
    )
    expect([stdout, stderr]).toEqual([
      'c\n',
      expect.stringContaining('limit it needs the status of 2 requests'),
    ])
  })

  test("the proxy's own refusal is not the app's answer, but that of require is one that a limit sees", async () => {
    const lines = [own(0, 1, 403, 'reason=bot'), own(1, 2, 429, 'reason=limit'), own(2, 3, 200)]
    const report = await replayed(only({ count: { status: '4xx' } }), lines)
    expect([report.refused, gaps(report)]).toEqual([
      0,
      ["the app's answer to 2 requests that the proxy refused: none is counted"],
    ])
    expect(await replayed(only(HELD), lines)).toMatchObject({ refused: 1 })
    const guesses = [0, 1, 2].map((n) => own(n, n, 401, 'reason=sign-in'))
    expect(await replayed(only(FAILURES), guesses)).toMatchObject({ refused: 1, undecided: [] })
  })

  test("another server's 403 or 429 is taken as it is, and the report says so", async () => {
    const report = await replayed(only(HELD), answered(429, 403, 429, 403, 200))
    expect([report.refused, gaps(report)]).toEqual([1, [expect.stringMatching(/403 or 429 on 4 requests/)]])
  })
})

describe('settle', () => {
  const FORMAT = '$remote_addr $msec $status $upstream_http_x_cost $bytes'
  const costing = (...rests: string[]) => rests.map((rest, second) => `10.0.0.1 ${second + 1}.000 ${rest} 50`)

  test("takes the cost from the header's field, past the limit too, and refunds an error that has none", async () => {
    const lines = costing(...Array(20).fill('200 1'), ...Array(20).fill('502 -'), '200 500', '200 1')
    expect(await replayed(only(TOKENS), lines, FORMAT)).toMatchObject({ refused: 1, undecided: [] })
  })

  test('a missing or bad cost leaves the estimate, and is reported', async () => {
    const lines = costing('200 -', '200 -5', '200 1.5', '200 1e99', '500 many', '200 1')
    const report = await replayed(only({ ...TOKENS, limit: 50 }), lines, FORMAT)
    expect([report.refused, gaps(report)]).toEqual([1, ['a valid cost for 5 requests: the estimate stands']])
  })

  test.each(['header:x-cost', 'llm', 'handler', () => 0] as const)(
    'with no field for %s, the estimate stands',
    async (settle) => {
      const report = await replayed(only({ limit: 20, cost: 10, settle }), answered(200, 200, 200))
      expect([report.refused, gaps(report)]).toEqual([1, [expect.stringContaining('the estimate stands')]])
    },
  )

  test('a request whose status does not count has no cost', async () => {
    const policy = only({ ...TOKENS, count: { status: '2xx' } })
    expect(await replayed(policy, costing('404 500', '200 500', '200 1'), FORMAT)).toMatchObject({
      allowed: 2,
    })
  })

  test('--cost-field names the field, and a name that fits nothing is an error', async () => {
    const cwd = scratchFolder({
      log: costing('200 1', '200 1', '200 1').join('\n'),
      'headgate.yaml': JSON.stringify(only({ ...TOKENS, settle: 'llm' })),
    })
    const run = (field: string) =>
      runCli(['replay', 'log', '--format', FORMAT, '--rejected', '--cost-field', field], { cwd })
    expect(await run('it=$bytes')).toEqual({
      code: 0,
      stdout: '3\n',
      stderr: 'headgate: All 3 requests had no usable path, and met only rules that name none.\n',
    })
    expect(await run('tokens')).toMatchObject({ code: 1, stderr: expect.stringContaining('has the field') })
    expect(await run('other=bytes')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('in use are: it'),
    })
  })

  test("in the proxy's log, a cost counts from the moment at which it was settled", async () => {
    const dear = own(0, 1, 200, `reason=ok cost.it=500 settled.it=${START + 9}/4`)
    const cheap = (ms: number, seq: number) => own(ms, seq, 200, 'reason=ok cost.it=10')
    const report = await replayed(only(TOKENS), [cheap(5, 2), cheap(9, 3), dear, cheap(9, 5)])
    expect(report).toMatchObject({ refused: 1, undecided: [] })
  })

  test('any number of writes wait, and are made at their moments, ties in order of arrival', () => {
    const made: number[][] = []
    const store = { decide: ([{ banMs, now }]) => [made.push([now, banMs])] } as never
    const queue = new WaitingWrites()
    const writes = Array.from({ length: 100_100 }, (_, arrival) => [(arrival * 7919) % 1000, arrival])
    for (const [time, banMs] of writes)
      queue.add({ store, request: { operation: 'ban', claims: [], now: 0, banMs } }, { time, sequence: 1 })
    expect(made).toEqual([])
    queue.catchUp({ time: 30, sequence: 1 })
    expect(made).toEqual(writes.filter(([time]) => time < 30).sort((a, b) => a[0] - b[0]))
  })
})

test('the JSON, the summary and the page name the trap or the limit behind a ban from the site', async () => {
  const policy: Policy = {
    limits: { probes: { limit: 1, window: '1h', count: { status: 404 }, ban: '1h', banScope: 'site' } },
    rules: [
      { name: 'secrets', path: '/.env', ban: '1d' },
      { path: '/old/**', limit: 'probes' },
    ],
  }
  const requests = (address: string, ...paths: string[]) =>
    paths.map((path, n) => line(404, n, `GET ${path}`, address))
  const log = [
    ...requests('10.0.0.1', '/.env', '/', '/'),
    ...requests('10.0.0.2', '/old/a', '/old/b', '/'),
  ].join('\n')
  const cwd = scratchFolder({ log, 'headgate.yaml': JSON.stringify(policy) })
  expect(await replayJson(['log'], '', cwd)).toMatchObject({
    limits: [{ limit: 'probes', refused: 2, banned: 2 }],
    reasons: [
      { reason: 'banned', rule: 'secrets', refused: 2 },
      { reason: 'trap', rule: 'secrets', refused: 1 },
    ],
    undecided: [{ part: 'rule secrets', needs: 'the sec-fetch-site header' }],
  })
  const { stdout } = await runCli(['replay', 'log', '--html', 'page.html'], { cwd })
  for (const text of [stdout, readFileSync(join(cwd, 'page.html'), 'utf8')])
    expect(text).toMatch(/banned by trap \(secrets\).*trap \(secrets\)/s)
})

describe('--suggest', () => {
  const many = (count: number, make: (n: number) => string) =>
    Array.from({ length: count }, (_, n) => make(n))
  const suggested = async (lines: string[]) => (await replayJson(['--suggest'], lines.join('\n'))).suggestion

  test('counts only failed sign-ins where a status tells them, and every attempt where none does', async () => {
    const { policy, limits } = await suggested([
      ...many(25, (n) => line(200, n, 'POST /login')),
      ...many(25, (n) => line(n % 2 ? 401 : 422, n, 'POST /login', '10.0.0.2')),
      ...many(4, (n) => line(n % 2 ? 200 : 302, n, 'POST /wp-login.php')),
    ])
    expect(policy.limits).toMatchObject({
      'sign-in': { limit: 10, count: { status: [401, 403, 422], hold: true } },
      'sign-in-attempts': { limit: 40 },
    })
    expect(policy.limits['sign-in-forms']).toEqual({ limit: 10, window: '15m' })
    expect(policy.rules).toContainEqual(
      expect.objectContaining({ path: ['/wp-login.php'], limit: 'sign-in-forms' }),
    )
    expect(limits.flatMap(({ topClients }) => topClients)).toEqual([{ client: '10.0.0.2', refused: 15 }])
  })

  test('bans a scanner from the site and names it, but not a reader of a page with broken images', async () => {
    const lines = [
      ...many(14, (n) => line(404, n, `GET /admin-${n}.php`, '10.0.0.2')),
      line(200, 20, 'GET /logo.png', '10.0.0.2'),
      ...many(40, (n) => line(404, n, `GET /gone/${n}.png`)),
      ...many(20, (n) => line(404, n, 'GET /feed')),
    ]
    const { stdout } = await runCli(['replay', '--suggest'], { input: lines.join('\n') })
    expect(stdout).toMatch(
      /Would ban 1 client from the whole site.*refuse 5 requests:\n.*10\.0\.0\.2 \(5\)\n {2}scanners: .*distinct: path.*banScope: site/,
    )
    expect(await replayed((await suggested(lines)).policy, lines)).toMatchObject({
      refused: 5,
      clientsRefused: 1,
    })
  })

  test('proposes nothing that needs a status for a log that has none', async () => {
    expect(Object.keys((await suggested(['a 10.0.0.1 1'])).policy.limits)).toEqual(['site'])
  })
})
