import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { writeTraffic } from '../../bench/replay/traffic.mjs'
import { createGate } from '../../src/index.ts'
import type { Policy } from '../../src/policy/types.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { seededRandom } from '../support/random.ts'
import { combined, hasSampleLogs, replayed, replayJson, START, sampleLogs } from './support.ts'

const ONE = { limit: 1, window: '1m' }
const thrice = (request = 'GET /') => [0, 1, 2].map((second) => combined('10.0.0.1', second, request))
const caddy = (headers: object, request: object = {}) =>
  JSON.stringify({
    ts: START / 1000,
    request: { remote_ip: '10.0.0.1', method: 'GET', uri: '/', headers, ...request },
  })

test('a replay refuses the very requests that a live gate does', async () => {
  const policy: Policy = {
    limits: {
      api: { limit: 3, window: '10s', ban: '20s' },
      site: { limit: 8, window: '30s', algorithm: 'token-bucket' },
    },
    rules: [{ limit: 'site' }, { path: '/api/**', limit: 'api' }, { path: '/assets/**', skip: true }],
  }
  const random = seededRandom(5)
  let now = START
  const gate = createGate({ ...policy, clock: () => now })
  const lines: string[] = []
  let refused = ''
  for (let line = 1; line <= 600; line++) {
    now += random.int(0, 1) * 1000
    const address = random.pick(['10.0.0.1', '::ffff:10.0.0.1', '2001:db8::1', '2001:db8::2', '10.0.0.2'])
    const path = random.pick(['/', '/api/a', '//api/a', '/assets/a.js'])
    lines.push(combined(address, (now - START) / 1000, `GET ${path}`))
    if (!(await gate.check(new Request(`http://shop.example${path}`), { address })).allowed)
      refused += `${line}\n`
  }
  const cwd = scratchFolder({ 'headgate.json': JSON.stringify(policy) })
  expect(refused.length).toBeGreaterThan(200)
  expect((await runCli(['replay', '--rejected'], { cwd, input: lines.join('\n') })).stdout).toBe(refused)
})

test('refusals go by limit and by other reason, with shadow limits and redirects apart', async () => {
  const report = await replayed(
    {
      limits: { api: { limit: 2, window: '1m' }, idle: ONE, trial: { ...ONE, mode: 'shadow' } },
      rules: [
        { path: '/api/**', limit: ['api', 'trial'] },
        { path: '/quiet', limit: 'idle' },
        { path: '/search', bots: 'deny' },
        { name: 'office', path: '/admin', allow: '192.0.2.0/24' },
        { path: '/old', redirect: '/new' },
      ],
    },
    [...thrice('GET /api/a'), ...thrice('GET /search'), thrice('GET /admin')[0], ...thrice('GET /old')],
  )
  expect(report).toMatchObject({
    refused: 5,
    allowed: 5,
    redirected: 3,
    limits: [
      { limit: 'api', refused: 1 },
      { limit: 'idle', refused: 0 },
    ],
    reasons: [
      { reason: 'bot', rule: '/search', refused: 3, clientsRefused: 1 },
      { reason: 'address', rule: 'office', refused: 1 },
    ],
    shadow: [{ limit: 'trial', refused: 1, clientsRefused: 1 }],
    undecided: [],
  })
})

test('a request with no usable path meets only limits that name no path', async () => {
  const lines = [thrice('GET /%zz')[0], thrice()[1].replace('GET / HTTP/1.1', '-')]
  expect(await replayed(ONE, lines)).toMatchObject({ refused: 1, withoutPath: 2, reasons: [] })
  expect(await replayed({ rules: [{ path: '/**', limit: ONE }] }, lines)).toMatchObject({ refused: 0 })
})

test("the proxy's own log is replayed in the order it decided, with its uncharged 400s", async () => {
  const own = (request: string, seq: number) =>
    `${combined('10.0.0.1', 0, request)} headgate=1 at=${START} seq=${seq}`
  const report = await replayed(ONE, [own('GET /second', 2), own('GET /first', 1), own('GET /%zz', 0)])
  expect(report.reasons).toMatchObject([{ reason: 'bad-path', refused: 1 }])
  expect(report.topPaths).toMatchObject([
    { path: '/second', refused: 1 },
    { path: '/first', refused: 0 },
  ])
})

describe('what a log cannot decide', () => {
  const never = () => expect.fail('A replay called the app.')
  test.each<[Policy, string, number]>([
    [
      { identify: never, rules: [{ path: '/', require: 'user', limit: { limit: 2, window: '1m' } }] },
      'a user',
      1,
    ],
    [{ identify: never, protect: 'all' }, 'a user', 0],
    [{ identify: never, ...ONE, by: 'user' }, 'a user', 2],
    [{ rules: [{ limit: { ...ONE, by: 'header:x-key', onMissingKey: 'deny' } }] }, 'the x-key header', 0],
    [{ ...ONE, rules: [{ header: { 'x-key': false }, skip: true }] }, 'the x-key header', 2],
    [{ rules: [{ cookie: { beta: false }, limit: ONE }] }, 'the cookie header', 0],
    [{ rules: [{ host: 'shop.example', limit: ONE }] }, 'the host header', 0],
    [{ https: true, ...ONE }, "each request's scheme", 2],
    [{ maintenance: { enabled: never } }, 'the state of its switch', 0],
    [{ ...ONE, algorithm: 'concurrency' }, 'the time each request took', 0],
    [{ ...ONE, trustProxy: 'cloudflare' }, 'the cf-connecting-ip header', 2],
    [
      { limit: 4, window: '1m', cost: ({ headers }) => (headers.has('user-agent') ? 2 : 1) },
      'the whole request',
      1,
    ],
  ])('%j needs %s', async (policy, needs, refused) => {
    expect(await replayed(policy, thrice())).toMatchObject({ refused, undecided: [{ needs }] })
  })

  test('plugins are left out, and the report says so', async () => {
    const calls: string[] = []
    const plugins = (['before-limits', 'after-access'] as const).map((phase) => ({
      name: phase,
      phase,
      onRequest() {
        calls.push('onRequest')
        return new Response(null, { status: 403 })
      },
      onResponse: () => void calls.push('onResponse'),
    }))
    const policy: Policy = { limit: 2, window: '1m', plugins }
    expect(await replayed(policy, thrice())).toMatchObject({
      allowed: 2,
      refused: 1,
      undecided: [{ part: 'plugins', needs: 'the live request and its response', instead: 'left out' }],
    })
    expect(calls).toEqual([])
    const live = await createGate(policy).check(new Request('http://shop.example/'), { address: '10.0.0.1' })
    expect([live.reason, calls]).toEqual(['plugin', ['onRequest']])
  })

  test('the printed report says that plugins were left out', async () => {
    const cwd = scratchFolder({
      'headgate.config.mjs': "export default { plugins: [{ name: 'tenant', onRequest() {} }] }",
    })
    const { stdout } = await runCli(['replay'], { cwd, input: thrice().join('\n') })
    expect(stdout).toMatch(/plugins +needs the live request and its response: left out/)
  })

  test('a header that the log does hold is used', async () => {
    const lines = ['a', 'b', 'a'].map((key) => caddy({ 'X-Key': [key] }))
    expect(await replayed({ ...ONE, by: 'header:x-key' }, lines)).toMatchObject({ refused: 1, undecided: [] })
  })

  test('a logged preflight is not counted', async () => {
    const preflight = caddy(
      { Origin: ['https://a.example'], 'Access-Control-Request-Method': ['PUT'] },
      { method: 'OPTIONS' },
    )
    expect(await replayed(ONE, [preflight, preflight, caddy({})])).toMatchObject({ refused: 0 })
  })

  test("the policy's listener and store are left alone", async () => {
    const calls: unknown[] = []
    const store = { shared: true, decide: (requests) => calls.push(requests) }
    const report = await replayed(
      { ...ONE, store, onEvent: (event) => calls.push(event) } as Policy,
      thrice(),
    )
    expect({ refused: report.refused, calls }).toEqual({ refused: 2, calls: [] })
  })

  test('a function that throws is named with the line', async () => {
    await expect(replayed({ ...ONE, by: ({ user }) => user.id }, thrice())).rejects.toThrow(
      /failed on line 1 of/,
    )
  })
})

describe('trustProxy', () => {
  const input = ['192.0.2.1', '192.0.2.2', '203.0.113.9, 192.0.2.1']
    .map((chain) => `${combined('10.0.0.1', 0)} "${chain}"`)
    .join('\n')

  test('is honoured where the log has forwarded addresses, with a warning while it is off', async () => {
    const [off, on] = await Promise.all(
      [[], ['--trust-proxy', '10.0.0.0/8']].map((flags) => replayJson(['--limit', '1/1m', ...flags], input)),
    )
    expect(off).toMatchObject({ clients: 1, refused: 2, stderr: expect.stringContaining('--trust-proxy') })
    expect(on).toMatchObject({ clients: 2, refused: 1, stderr: '' })
    expect(on.topClients[0].client).toBe('192.0.2.1')
  })

  test("starts from the socket's address where the server had already looked behind a proxy", async () => {
    const line = caddy({ 'X-Forwarded-For': ['192.0.2.1'] }, { client_ip: '192.0.2.1' })
    const clientWith = async (trustProxy?: string) =>
      (await replayed({ ...ONE, trustProxy }, [line])).topClients[0].client
    expect([await clientWith(), await clientWith('10.0.0.0/8'), await clientWith('172.16.0.0/12')]).toEqual([
      '192.0.2.1',
      '192.0.2.1',
      '10.0.0.1',
    ])
  })

  test.skipIf(!hasSampleLogs).each([
    ['nginx-xff-2019.log', '198.18.0.102'],
    ['cloudfront.log', '198.18.0.4'],
    ['traefik.jsonl', '198.18.0.5'],
  ])('finds the forwarded client of %s', async (name, client) => {
    const args = [join(sampleLogs, 'formats', name), '--limit', '9/1s', '--trust-proxy', '1', '--top', '200']
    expect((await replayJson(args)).topClients).toContainEqual(expect.objectContaining({ client }))
  })
})

test('--compare names who is treated differently', async () => {
  const cwd = scratchFolder({ 'api.yaml': 'rules: [{ path: /api, limit: { limit: 1, window: 1m } }]' })
  const api = [0, 1].map((second) => combined('10.0.0.2', second, 'GET /api'))
  const input = [...thrice(), ...api, combined('10.0.0.3', 0)].join('\n')
  expect(
    (await replayJson(['--limit', '2/1m', '--compare', 'api.yaml'], input, cwd)).comparison,
  ).toMatchObject({
    refused: 1,
    newlyRefused: 1,
    newlyAllowed: 1,
    clientsAffected: 2,
    topClients: [
      { client: '10.0.0.1', refusedBefore: 1, refusedAfter: 0 },
      { client: '10.0.0.2', refusedBefore: 0, refusedAfter: 1 },
    ],
  })
  const { stdout } = await runCli(['replay', '--policy', 'api.yaml', '--compare', '1/1m'], { cwd, input })
  expect(stdout).toContain('1 client affected: 2 newly refused, 0 newly allowed.')
})

describe('--suggest', () => {
  test('stops the scripts and no visitor, and its figures are those of a replay of its policy', async () => {
    const cwd = scratchFolder()
    writeTraffic(join(cwd, 'log'), { lines: 30_000, clients: 3000, perHour: 2000 })
    const { suggestion, ...suggested } = await replayJson(
      ['log', '--suggest', '--output', 'new.yaml'],
      '',
      cwd,
    )
    const again = await replayJson(['log', '--policy', 'new.yaml'], '', cwd)
    expect({ ...again, stderr: '' }).toEqual({ ...suggested, stderr: '' })
    expect(suggestion.limits.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['site', 'api', 'products', 'sign-in', 'assets']),
    )
    expect(suggestion.limits.reduce((sum, { requests }) => sum + requests, 0)).toBe(30_000)
    const named = suggestion.limits.flatMap(({ topClients }) => topClients)
    expect(named.length).toBeGreaterThan(0)
    for (const { client, refused } of named) {
      expect(client).toMatch(/^203\.0\.113\./)
      expect(readFileSync(join(cwd, 'new.yaml'), 'utf8')).toContain(
        `#   ${client} (${refused.toLocaleString('en-US')})`,
      )
    }
  })

  test('prints a policy that loads, whatever the paths, and keeps trustProxy', async () => {
    const sections = ['null', 'true', 'Shop', 'shop', 'constructor', 'toString', 'site', 'a:b', '*']
    const lines = sections.flatMap((name) =>
      Array.from({ length: 60 }, (_, n) => combined('10.0.0.1', n, `GET /${name}/x`)),
    )
    const input = [...lines, combined('10.0.0.1', 0, 'POST /shop/login/')].join('\n')
    const { stdout } = await runCli(['replay', '--suggest', '--trust-proxy', '1'], { input })
    expect(stdout).toContain('trustProxy: 1')
    expect(await replayJson([], input, scratchFolder({ 'headgate.yaml': stdout }))).toMatchObject({
      requests: 541,
      refused: 0,
    })
  })
})

test("a replay gives a policy's warning once, and needs no variable of a store written in a rule", async () => {
  const cwd = scratchFolder({
    'headgate.yaml': `rules:\n  - { require: user, limit: { limit: 1, window: 1m, store: "\${UNSET}" } }`,
  })
  const { refused, stderr } = await replayJson([], thrice().join('\n'), cwd)
  expect([refused, stderr.match(/NO_IDENTIFY/g).length]).toEqual([2, 1])
})

test('a named limit on every request can be left out of a replay', async () => {
  const policy: Policy = { name: 'keys', ...ONE, by: 'header:x-key', onMissingKey: 'deny' }
  expect(await replayed(policy, thrice())).toMatchObject({ refused: 0, undecided: [{}] })
})
