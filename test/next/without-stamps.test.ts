// The adapter on a platform where no socket can be seen, and where middleware and handlers share only a store.
import { afterEach, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { createActionClient } from '../../src/adapters/next/actions.ts'
import { createGate, guardAction, headgate, protectRoute } from '../../src/adapters/next/index.ts'
import { memoryStore } from '../../src/index.ts'
import { createMetrics } from '../../src/insight/index.ts'

const current = vi.hoisted(() => ({ headers: new Headers() }))
vi.mock('next/headers.js', () => ({ headers: async () => current.headers }))
afterEach(() => void vi.unstubAllEnvs())

const hourly = (limit: number) => ({ limit, window: '1h' })
const ok = () => new Response('ok')

function sharedStore() {
  const memory = memoryStore()
  return { shared: true, decide: async (requests) => memory.decide(requests), bans: () => [], clear() {} }
}

function requestFor(path: string, headers = {}, method = 'GET') {
  const url = new URL(path, 'https://app.test')
  const request = new Request(url, { method, headers: { 'x-forwarded-for': '203.0.113.7', ...headers } })
  return Object.assign(request, { nextUrl: url })
}

/** The request that the middleware passes on, as another runtime would get it. */
async function through(policy, request: ReturnType<typeof requestFor>) {
  await headgate({ ...policy })(request)
  return requestFor(request.url, Object.fromEntries(request.headers), request.method)
}

test('with no address, each entry point names the fix, unless the policy needs none', async () => {
  const policy = { limits: { api: hourly(1) } }
  const fault = { code: 'NO_CLIENT_ADDRESS', message: expect.stringContaining('trustProxy') }
  const stamped = requestFor('/', { 'x-headgate-request': 'guess id plain 203.0.113.7' })
  await expect(headgate(policy)(stamped)).rejects.toMatchObject(fault)
  await expect(protectRoute(policy, ok)(requestFor('/'))).rejects.toMatchObject(fault)
  await expect(guardAction(policy, { limit: 'api' })).rejects.toMatchObject(fault)
  await expect(headgate({ deny: '192.0.2.0/24' })(requestFor('/'))).rejects.toMatchObject(fault)
  expect(
    (await headgate({ trustProxy: 0, protect: 'all', identify: () => null })(requestFor('/'))).status,
  ).toBe(401)
})

test.each(['/_next/data/build/shop.json', '/shop.rsc', '/shop.segments/_tree.segment.rsc', '/shop?_rsc=1'])(
  'a URL that Next.js has not tidied, %s, meets the rules of its page',
  async (path) => {
    const middleware = headgate({ trustProxy: 1, rules: [{ path: '/shop', limit: hourly(0) }] })
    expect((await middleware(requestFor(path))).status).toBe(429)
  },
)

test('a prefetch is known by its headers, and buys nothing from a wrapped handler', async () => {
  vi.stubEnv('HEADGATE_SECRET', 's'.repeat(32))
  const policy = { trustProxy: 1, store: sharedStore(), ...hourly(1) }
  const handler = protectRoute(policy, ok)
  const prefetch = () => requestFor('/export', { rsc: '1', 'next-router-prefetch': '1' })
  expect((await headgate(policy)(prefetch())).headers.get('x-ratelimit-limit')).toBe('10')
  const call = async () => (await handler(await through(policy, prefetch()))).status
  expect([await call(), await call()]).toEqual([200, 429])
})

test('without a secret, a request is charged twice and a warning says so', async () => {
  const onWarning = vi.fn()
  const policy = { trustProxy: 1, store: sharedStore(), onWarning, ...hourly(5) }
  const response = await protectRoute(policy, ok)(await through(policy, requestFor('/api')))
  expect(response.headers.get('x-ratelimit-remaining')).toBe('3')
  expect(onWarning.mock.calls).toMatchObject([[{ code: 'NO_HAND_OVER_SECRET' }]])
})

test('a hand-over holds only as it was signed, for its client, and for a short time', async () => {
  vi.stubEnv('HEADGATE_SECRET', 's'.repeat(32))
  const policy = {
    trustProxy: 1,
    store: sharedStore(),
    limits: { api: hourly(9), own: hourly(0) },
    rules: [{ limit: 'api' }],
  }
  const note = (await through(policy, requestFor('/api'))).headers.get('x-headgate-passed')
  const charged = async (headers) =>
    (
      await protectRoute(policy, ok)(requestFor('/api', { 'x-headgate-passed': note, ...headers }))
    ).headers.has('ratelimit')
  expect(await charged({})).toBe(false)
  expect(await charged({ 'x-headgate-passed': `${note} own` })).toBe(true)
  expect(await charged({ 'x-forwarded-for': '203.0.113.8' })).toBe(true)
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 30_000)
  expect(await charged({}).finally(() => clock.mockRestore())).toBe(true)
})

test("a limit keyed on an action's input counts even after the middleware has charged it by address", async () => {
  vi.stubEnv('HEADGATE_SECRET', 's'.repeat(32))
  const mail = { ...hourly(1), by: ({ input }) => input }
  const gate = { trustProxy: 1, store: sharedStore(), limits: { mail }, rules: [{ limit: 'mail' }] }
  const action = createActionClient({ gate })
    .schema(z.string())
    .limit('mail')
    .action(() => 'sent')
  async function call(address: string) {
    current.headers = (await through(gate, requestFor('/', { 'x-forwarded-for': address }, 'POST'))).headers
    return action('ada@example.com')
  }
  expect([await call('203.0.113.7'), await call('203.0.113.8')]).toMatchObject([
    { data: 'sent' },
    { error: { status: 429 } },
  ])
})

test("metrics count every bundle's copy of a gate, and a listener added in each hears an event once", async () => {
  vi.stubEnv('NODE_ENV', 'production')
  const heard = vi.fn()
  const [inProxy, inRoute] = [1, 2].map(() => createGate({ trustProxy: 1, ...hourly(1), headers: false }))
  for (const copy of [inProxy, inRoute]) copy.on(heard)
  const metrics = createMetrics({ gate: inRoute })
  await inProxy.ban('192.0.2.1', '1h')
  await headgate(inProxy)(requestFor('/'))
  metrics.close()
  await headgate(inProxy)(requestFor('/'))
  expect(metrics.snapshot()).toMatchObject({ requests: 1, bans: 1 })
  expect(heard.mock.calls.map(([{ type }]) => type)).toEqual(['ban', 'refused'])
})

test('guardAction, asked for nothing, applies the top-level limit or says that it would check nothing', async () => {
  const gate = createGate({ trustProxy: 1, ...hourly(1) })
  function call() {
    current.headers = requestFor('/').headers
    return guardAction(gate)
  }
  expect([(await call()).error, (await call()).error?.code]).toEqual([undefined, 'RATE_LIMIT'])
  await expect(guardAction({ limits: { api: hourly(1) } }, {})).rejects.toMatchObject({
    code: 'NOTHING_TO_CHECK',
  })
})

test('an action meets the top-level limit, unless the middleware has applied the policy', async () => {
  vi.stubEnv('HEADGATE_SECRET', 's'.repeat(32))
  const rules = [{ path: '/editor', without: 'default' }]
  const gate = { trustProxy: 1, store: sharedStore(), ...hourly(2), limits: { own: hourly(9) }, rules }
  const actions = [createActionClient({ gate }).action(() => 'ok'), () => guardAction(gate, { limit: 'own' })]
  async function codesFor(request: () => Request | Promise<Request>) {
    const codes = []
    for (const action of actions) {
      current.headers = (await request()).headers
      codes.push((await action()).error?.code)
    }
    return codes
  }
  const bare = () => requestFor('/editor', {}, 'POST')
  expect(await codesFor(bare)).toEqual([undefined, undefined])
  expect(await codesFor(bare)).toEqual(['RATE_LIMIT', 'RATE_LIMIT'])
  expect(await codesFor(() => through(gate, bare()))).toEqual([undefined, undefined])
})

test('a warning names a limit that a route would go without, but the middleware has charged', async () => {
  vi.stubEnv('HEADGATE_SECRET', 's'.repeat(32))
  const onWarning = vi.fn()
  const policy = { trustProxy: 1, store: sharedStore(), onWarning, ...hourly(5) }
  const handler = protectRoute(policy, ok, { without: 'default' })
  await handler(requestFor('/export'))
  expect(onWarning).not.toHaveBeenCalled()
  await handler(await through(policy, requestFor('/export')))
  expect(onWarning.mock.calls).toMatchObject([[{ code: 'WITHOUT_TOO_LATE' }]])
})

test('a client that leaves its place in a queue is answered, not thrown at Next.js', async () => {
  const policy = { trustProxy: 1, algorithm: 'leaky-bucket', ...hourly(1), queue: 1 }
  for (const serve of [headgate({ ...policy }), protectRoute({ ...policy }, ok)]) {
    expect((await serve(requestFor('/'))).status).toBe(200)
    const leaving = new AbortController()
    const queued = serve(new Request(requestFor('/'), { signal: leaving.signal }))
    leaving.abort()
    expect((await queued).status).toBe(499)
  }
})

test('the middleware names the fix when it is exported without being called', () => {
  expect(() => headgate(requestFor('/'))).toThrow(expect.objectContaining({ code: 'WRONG_SETUP' }))
})

test('a route overrides the size of the top-level limit, and inherits its window', async () => {
  const options = { without: 'default', limit: { name: 'export', extends: 'default', limit: 2 } }
  const handler = protectRoute({ trustProxy: 1, ...hourly(1) }, ok, options)
  const call = () => handler(requestFor('/export'))
  const responses = [await call(), await call(), await call()]
  expect(responses.map(({ status }) => status)).toEqual([200, 200, 429])
  expect(responses[0].headers.get('ratelimit-policy')).toContain('w=3600')
})

test('the middleware, given plain Requests, leads a guest to the sign-in page of their locale with no loop', async () => {
  const middleware = headgate({
    locales: { list: ['en', 'de'], default: 'en', prefix: 'always' },
    signIn: '/login',
    protect: 'all',
    rules: [{ path: '/login', require: 'public' }],
    identify: () => null,
  })
  const visit = (url: string) => middleware(new Request(url, { headers: { accept: 'text/html' } }))
  const location = (await visit('https://app.test/de/account')).headers.get('location')
  expect(location).toBe('https://app.test/de/login?next=/de/account')
  expect((await visit(location)).headers.get('x-middleware-next')).toBe('1')
})
