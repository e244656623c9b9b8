import { get, type ServerResponse } from 'node:http'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { callRefusalOf } from '../../src/adapters/common/call-refusal.ts'
import { headgate } from '../../src/adapters/node/index.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, type PolicyInput } from '../../src/index.ts'
import { createMetrics } from '../../src/insight/index.ts'
import { WebRequestView } from '../../src/request/view.ts'
import { errorOf, identify, testGate } from '../gate/support.ts'
import { startProxy, until } from '../proxy/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'

function fakeTime() {
  vi.useFakeTimers({ toFake: ['performance'] })
  onTestFinished(() => void vi.useRealTimers())
  return (ms: number) => void vi.advanceTimersByTime(ms)
}

/** A gate around a handler that answers at once, until `jam` has filled it with requests that it never answers. */
function jammable(policy: PolicyInput, stalled = 40) {
  const advance = fakeTime()
  const made = testGate({ identify, overload: true, ...policy })
  const handler = made.gate.protect((request) =>
    request.headers.has('stall') ? new Promise(() => {}) : new Response(),
  )
  const ask = (headers = {}, path = '/') =>
    handler(new Request(`http://app.example${path}`, { headers }), { address: '203.0.113.7' })
  const status = async (headers = {}, path = '/') => (await ask(headers, path)).status
  async function jam(headers = {}, path = '/') {
    await status(headers, path)
    for (let sent = 0; sent < stalled; sent++) void ask({ ...headers, stall: 'yes' }, path)
    await new Promise(setImmediate)
    await new Promise(setImmediate)
    for (const ms of [400, 60]) {
      advance(ms)
      await status({}, '/elsewhere')
    }
  }
  return { ...made, advance, ask, status, jam }
}

describe('in an overload', () => {
  it('a request gets 503 with Retry-After, is an event and a metric, and is charged to nothing', async () => {
    const { gate, ask, jam, events } = jammable({ limit: 100, window: '1h', priority: () => undefined })
    const metrics = createMetrics({ gate })
    await jam()
    const before = await gate.usage('203.0.113.7')
    const response = await ask()
    expect([response.status, response.headers.get('retry-after'), (await response.json()).reason]).toEqual([
      503,
      '2',
      'overloaded',
    ])
    expect(await gate.usage('203.0.113.7')).toEqual(before)
    expect([events, metrics.snapshot().refused]).toMatchObject([
      [{ type: 'refused', reason: 'overloaded' }],
      { overloaded: 1 },
    ])
  })

  it('a call learns that the service is unavailable, and when to try again', async () => {
    const { gate, jam } = jammable({})
    await jam()
    const view = new WebRequestView(new Request('http://app.example/'), '203.0.113.7')
    const { earlyResponse } = await engineOf(gate).decide(view)
    expect(callRefusalOf(earlyResponse as never)).toMatchObject({
      code: 'UNAVAILABLE',
      status: 503,
      retryAfterMs: 2000,
    })
  })

  it('the priority may go by tier, and the user is found for it', async () => {
    const { status, jam } = jammable({ priority: { tiers: { pro: 'critical' }, otherwise: 'low' } })
    await jam()
    expect([
      await status({ user: 'ann', tier: 'pro' }),
      await status({ user: 'bob', tier: 'free' }),
      await status(),
    ]).toEqual([200, 503, 503])
  })

  it('a priority function that fails is reported, and leaves the request at normal', async () => {
    const { status, events } = jammable({ priority: () => 'urgent' as never })
    expect([await status(), events]).toMatchObject([
      200,
      [{ type: 'error', error: { code: 'INVALID_OPTION' } }],
    ])
  })

  it('a rule with overload: false is never shed', async () => {
    const { status, jam } = jammable({ rules: [{ header: { poll: true }, overload: false }] })
    await jam()
    expect([await status({ poll: 'yes' }), await status()]).toEqual([200, 503])
  })

  it('paths that differ by an id are one route, and what it has learnt outlives a reload', async () => {
    const { gate, status, jam } = jammable({})
    await jam({}, '/orders/17')
    gate.reload({ overload: true })
    expect([await status({}, '/orders/4711'), await status({}, '/about')]).toEqual([503, 200])
  })

  it('shadow mode reports, and sheds nothing', async () => {
    const { gate, status, jam, events } = jammable({ overload: { mode: 'shadow' } })
    const metrics = createMetrics({ gate })
    await jam()
    expect([await status(), events]).toMatchObject([
      200,
      [{ type: 'would-refuse', reason: 'overloaded', status: 503 }],
    ])
    expect(metrics.snapshot().limits).toMatchObject({ '(overloaded)': { wouldRefuse: 1 } })
  })

  it('Explain says what is being shed, with its doubt, and takes no place', async () => {
    const { gate, jam, advance } = jammable({ rules: [{ path: '/checkout', priority: 'critical' }] })
    await jam()
    await gate.check(new Request('http://app.example/'))
    const explain = (url: string) => explainLive(engineOf(gate), { url })
    expect(await explain('/')).toMatchObject({
      verdict: { reason: 'overloaded' },
      doubts: [expect.stringMatching(/may pass/)],
    })
    expect((await explain('/checkout')).verdict.allowed).toBe(true)
    advance(1000)
    expect((await explain('/')).verdict.allowed).toBe(true)
  })

  it('a caller of gate.check that never reports the end is never shed for it', async () => {
    const advance = fakeTime()
    const { status } = testGate({ overload: true })
    for (let sent = 0; sent < 200; sent++) {
      advance(10)
      await new Promise(setImmediate)
      expect(await status()).toBe(200)
    }
  })
})

/** An app whose `/stall` never answers while `?wait` is given, and whose `/stream` sends its head and then stays open. */
function slowApp() {
  const open: ServerResponse[] = []
  let onHeld = () => {}
  onTestFinished(() => open.forEach((response) => void response.destroy()))
  const app = (request, response: ServerResponse) => {
    if (!request.url.includes('?wait')) return void response.end()
    open.push(response)
    if (request.url.includes('/stream')) response.write('data')
    else onHeld()
  }
  /** The status of a request that the gate answers, or nothing once the app has it. */
  function knock(origin: string, path: string) {
    return new Promise((resolve) => {
      onHeld = () => resolve(undefined)
      get(`${origin}${path}?wait`, { agent: false }, ({ statusCode }) => resolve(statusCode)).on(
        'error',
        () => {},
      )
    })
  }
  async function fill(origin: string, path: string) {
    await send(origin, path)
    // One after another, so that the test's own burst is no overload.
    for (let sent = 0; sent < 30; sent++) await knock(origin, path)
  }
  return { app, knock, fill }
}

it('in a Node app, a stream does not count as slow, and a request without an answer does', async () => {
  const advance = fakeTime()
  const { app, fill } = slowApp()
  const guard = headgate({ overload: true })
  const origin = await listen((request, response) => guard(request, response, () => app(request, response)))
  const statusAfter = async (path: string) => {
    await fill(origin, path)
    advance(400)
    await send(origin, '/')
    advance(60)
    return (await send(origin, path)).status
  }
  expect([await statusAfter('/stream'), await statusAfter('/stall')]).toEqual([200, 503])
})

it('in the proxy, each pool has a capacity of its own', async () => {
  const { app, knock, fill } = slowApp()
  const [one, other] = [await listen(app), await listen(app)]
  const proxy = { upstreams: [one], pools: [{ host: 'other.example', upstreams: [other] }] }
  const { origin } = await startProxy({ overload: true, proxy })
  await fill(origin, '/stream')
  await fill(origin, '/stall')
  await until(async () => expect(await knock(origin, '/stall')).toBe(503))
  const others = [send(origin, '/stall', { headers: { host: 'other.example' } }), send(origin, '/stream')]
  expect((await Promise.all(others)).map(({ status }) => status)).toEqual([200, 200])
})

describe('without real traffic', () => {
  const policy = {
    overload: true,
    rules: [
      { path: '/feed/**', priority: 'low' },
      { path: '/feed/live', priority: 'normal' },
      { path: '/checkout/**', priority: 'critical' },
    ],
  } as const

  it.each([
    [undefined, []],
    ['low', ['/feed/a']],
    ['normal', ['/feed/a', '/feed/live', '/', '/CHECKOUT/pay']],
    ['critical', ['/feed/a', '/feed/live', '/', '/CHECKOUT/pay', '/checkout/pay']],
  ] as const)('explain at %s sheds %j, and a doubtful path is not raised', async (overloaded, expected) => {
    const { explain } = createExplainer(policy)
    const shed = []
    for (const url of ['/feed/a', '/feed/live', '/', '/CHECKOUT/pay', '/checkout/pay'])
      if ((await explain({ url, overloaded })).verdict.reason === 'overloaded') shed.push(url)
    expect(shed).toEqual(expected)
  })

  it('the commands take an overload as given, and replay says that a log cannot decide one', async () => {
    const tests = [
      { request: 'GET /', overloaded: true, expect: 503 },
      { request: 'GET /checkout/pay', overloaded: true, expect: 'allowed' },
    ]
    const cwd = scratchFolder({
      'headgate.json': JSON.stringify(policy),
      'cases.json': JSON.stringify({ tests }),
      'access.log': '203.0.113.7 - - [01/Jan/2027:00:00:00 +0000] "GET /feed/a HTTP/1.1" 200 5\n',
    })
    const [explained, tested, replayed] = await Promise.all(
      [
        ['explain', '/feed/a', '--overloaded', 'low'],
        ['test', 'cases.json'],
        ['replay', 'access.log'],
      ].map((args) => runCli(args, { cwd })),
    )
    expect(explained.stdout).toMatch(/sheds priority low/)
    expect(tested).toMatchObject({ code: 0, stdout: expect.stringMatching(/2 passed/) })
    expect(replayed.stdout + replayed.stderr).toMatch(/overload.*no log can decide/s)
  })
})

it.each([
  [{ overload: 'yes' }, /overload must be true or false/],
  [{ overload: { limit: 5 } }, /overload.limit is not a known field/],
  [{ overload: true, priority: 'high' }, /one of low, normal, critical/],
  [{ overload: true, priority: { pro: 'critical' } }, /priority.pro is not a known field/],
  [{ overload: true, priority: { tiers: { pro: 'high' } } }, /priority.tiers.pro/],
  [{ rules: [{ path: '/a', overload: true }] }, /only the top of the policy/],
])('%j is an error', (policy, message) => {
  expect(errorOf(() => createGate(policy as never)).message).toMatch(message)
})

it('a priority without overload gets a warning', () => {
  expect(testGate({ priority: 'low' }).warnings).toEqual([
    expect.stringMatching(/^PRIORITY_WITHOUT_OVERLOAD/),
  ])
})
