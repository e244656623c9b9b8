// The three hooks on hosts other than Node, and wrongly hooked up. The real apps are in the files beside this one.
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { headgate as astro } from '../../src/adapters/astro/index.ts'
import { headgate as reactRouter } from '../../src/adapters/react-router/index.ts'
import { headgate as svelteKit } from '../../src/adapters/sveltekit/index.ts'
import type { Policy } from '../../src/index.ts'
import { statusesOf } from '../support/app-suite.ts'
import { scratchFolder } from '../support/cli.ts'

const ONE = { limit: 1, window: '1h', onWarning() {} } as const
const CLIENT = '203.0.113.7'
const next = async () => new Response('ok')
const failure = (code: string, fix: string) =>
  expect.objectContaining({ code, message: expect.stringContaining(fix) })

function partsOf(path: string, headers = {}, method = 'GET') {
  const request = new Request(`https://shop.example${path}`, { headers, method })
  return { request, url: new URL(request.url), params: {}, locals: {} }
}

const eventOf = (getClientAddress: () => string, path = '/', more = {}) => ({
  ...partsOf(path),
  route: { id: null },
  isDataRequest: false,
  isSubRequest: false,
  getClientAddress,
  fetch: next,
  ...more,
})

const contextOf = (clientAddress: string, headers = {}, more = {}) => ({
  ...partsOf('/', headers),
  routePattern: '/',
  isPrerendered: false,
  clientAddress,
  rewrite: next,
  ...more,
})

const argsOf = (headers = {}, path = '/') => ({
  ...partsOf(path, headers),
  context: { get: () => CLIENT as never },
})

describe.each([
  [
    'SvelteKit',
    svelteKit,
    [{ event: eventOf(() => CLIENT), resolve: next }],
    'export const handle = headgate(policy)',
  ],
  ['Astro', astro, [contextOf(CLIENT), next], 'export const onRequest = headgate(policy)'],
  ['React Router', reactRouter, [argsOf(), next], 'export const middleware = [headgate(policy)]'],
])('%s says what to write', (_, headgate, given, usage) => {
  test('when headgate is not called', () => {
    expect(() => Reflect.apply(headgate, undefined, given)).toThrow(failure('WRONG_SETUP', usage))
  })

  test("when the hook gets another framework's arguments", async () => {
    const called = Reflect.apply(headgate(ONE), undefined, [new Request('https://shop.example'), next])
    await expect(called).rejects.toEqual(failure('WRONG_SETUP', usage))
  })
})

describe.each([
  [
    'SvelteKit',
    (policy: Policy, path: string) => {
      const building = () => {
        throw new Error('Cannot read clientAddress during prerendering')
      }
      return svelteKit(policy)({ event: eventOf(building, path, { route: { id: path } }), resolve: next })
    },
  ],
  [
    'Astro',
    (policy: Policy, path: string) =>
      astro(policy)(contextOf('', {}, { ...partsOf(path), isPrerendered: true }), next),
  ],
  [
    'React Router',
    (policy: Policy, path: string) => {
      vi.stubEnv('IS_RR_BUILD_REQUEST', 'yes')
      onTestFinished(() => void vi.unstubAllEnvs())
      return reactRouter(policy)(argsOf({}, path), next)
    },
  ],
])('%s prerenders without a check', (_, prerender) => {
  const guarded: Policy = { rules: [{ path: '/account/**', require: 'user' }] }
  const allGuarded: Policy = { protect: 'all', rules: [{ path: '/about', require: 'public' }] }

  test.each([
    [guarded, '/account/bills', 1],
    [guarded, '/about', 0],
    [allGuarded, '/account', 1],
    [allGuarded, '/about', 0],
  ])('and under %j warns of %s %i times', async (policy, path, times) => {
    const [onWarning, onEvent, identify] = [vi.fn(), vi.fn(), vi.fn()]
    expect((await prerender({ ...ONE, ...policy, onWarning, onEvent, identify }, path)).status).toBe(200)
    expect(onWarning.mock.calls).toEqual(Array(times).fill([failure('GUARD_PRERENDERED', path)]))
    expect([...onEvent.mock.calls, ...identify.mock.calls]).toEqual([])
  })
})

describe.each([
  [
    'SvelteKit',
    (policy: Policy, path: string, userId: string) => {
      const more = { route: { id: '/(app)/users/[userId]/edit' }, params: { userId } }
      return svelteKit(policy)({ event: eventOf(() => CLIENT, path, more), resolve: next })
    },
  ],
  [
    'Astro',
    (policy: Policy, path: string, userId: string) => {
      const more = { ...partsOf(path), routePattern: '/users/[userid]/edit', params: { userId } }
      return astro(policy)(contextOf(CLIENT, {}, more), next)
    },
  ],
  [
    'React Router',
    (policy: Policy, path: string, userId: string) => {
      const args = { ...argsOf({}, path), pattern: 'en?/users/:userId/:tab?/edit', params: { userId } }
      return reactRouter(policy, { address: () => CLIENT })(args, next)
    },
  ],
])('%s under a base', (_, ask) => {
  const denying = (path: string) => ({ rules: [{ path, deny: CLIENT }], onWarning: vi.fn() })

  test('keeps the rules that restrict though the policy lacks it, and warns', async () => {
    const policy = denying('/users/:id/edit')
    expect((await ask(policy, '/shop/users/7/edit', '7')).status).toBe(403)
    expect((await ask(policy, '/shop/users/a%2Fb/edit', 'a/b')).status).toBe(403)
    expect(policy.onWarning.mock.calls).toEqual([[failure('BASE_PATH_MISSING', "basePath: '/shop'")]])
  })

  test.each([
    [{ basePath: '/shop' }, '/users/:id/edit', '/shop'],
    [{ basePath: '/users' }, '/users/:id/edit', '/users'],
    [{ locales: { list: ['de', 'fr'] } }, '/users/:id/edit', '/de'],
    [{ basePath: '/shop' }, '/shop/users/:id/edit', '/shop'],
  ])('is quiet with %j and a rule for %s', async (more, rule, base) => {
    const policy = { ...denying(rule), ...more }
    expect((await ask(policy, `${base}/users/7/edit`, '7')).status).toBe(403)
    expect(policy.onWarning.mock.calls).toEqual([])
  })

  test('takes it off once from a route that starts with the same word', async () => {
    const policy = { ...denying('/7/edit'), basePath: '/users' }
    expect((await ask(policy, '/users/users/7/edit', '7')).status).toBe(200)
  })
})

describe('SvelteKit', () => {
  test.each([
    '/shop/_app/remote/1a/save',
    '/remote/_app/remote/1a/save',
    '/assets/remote/1a/save',
    '/assets/remote/1a/save/_app/remote/1a/other',
  ])('holds the remote function at %s to its rules, whatever the method', async (path) => {
    const handle = svelteKit({ rules: [{ path: '/_app/remote/*/save', method: 'POST', deny: CLIENT }] })
    const more = { ...partsOf(path, {}, 'PUT'), url: partsOf('/').url, isRemoteRequest: true }
    expect((await handle({ event: eventOf(() => CLIENT, path, more), resolve: next })).status).toBe(403)
  })

  test("holds a data request of any method to its page's rules for GET", async () => {
    const handle = svelteKit({ rules: [{ path: '/bills', method: 'GET', deny: CLIENT }] })
    const { request } = partsOf('/bills/__data.json', {}, 'DELETE')
    const event = eventOf(() => CLIENT, '/bills', { request, isDataRequest: true })
    expect((await handle({ event, resolve: next })).status).toBe(403)
  })

  describe('a sub-request that an earlier hook makes', () => {
    const call = (handle: ReturnType<typeof svelteKit>, client: string) => {
      const req = { socket: { remoteAddress: '10.0.0.1' }, headers: { 'x-forwarded-for': client } }
      const event = eventOf(() => '10.0.0.1', '/session', { isSubRequest: true, platform: { req } })
      return handle({ event, resolve: next })
    }

    test('is counted for the client, and not for the proxy', async () => {
      const handle = svelteKit({ ...ONE, trustProxy: 1 })
      const statuses = await statusesOf(3, (index) => call(handle, index < 2 ? CLIENT : '203.0.113.8'))
      expect(statuses).toEqual([200, 429, 200])
    })

    test('frees its place though its body is never read', async () => {
      const handle = svelteKit({ ...ONE, algorithm: 'concurrency', trustProxy: 1 })
      expect(await statusesOf(2, () => call(handle, CLIENT))).toEqual([200, 200])
    })
  })

  test("takes a platform adapter's address, and fails without one", async () => {
    const handle = svelteKit(ONE)
    const ask = (address: () => string) => handle({ event: eventOf(address), resolve: next })
    const statuses = await statusesOf(3, (index) => ask(() => (index < 2 ? CLIENT : '203.0.113.8')))
    expect(statuses).toEqual([200, 429, 200])
    const unsupported = () => {
      throw new Error('The adapter does not specify getClientAddress.')
    }
    await expect(ask(unsupported)).rejects.toEqual(failure('NO_CLIENT_ADDRESS', 'trustProxy'))
  })

  test('warns that ADDRESS_HEADER is not read, unless trustProxy is set', () => {
    vi.stubEnv('ADDRESS_HEADER', 'true-client-ip')
    onTestFinished(() => void vi.unstubAllEnvs())
    const onWarning = vi.fn()
    svelteKit({ ...ONE, onWarning, trustProxy: 1 })
    svelteKit({ ...ONE, onWarning })
    expect(onWarning.mock.calls).toEqual([[failure('UNTRUSTED_FORWARDING', 'Set trustProxy')]])
  })

  test.each([
    ['/(app)/admin/[id=number]', { id: '7' }],
    ['/[[lang]]/admin/[...rest]', { rest: 'a/b' }],
    ['/[x+61]dmin/(inner)/[id]', { id: '7' }],
  ])('holds a rerouted request to the rules of the route %s', async (id, params) => {
    const handle = svelteKit({ rules: [{ path: '/admin/**', deny: CLIENT }] })
    const event = eventOf(() => CLIENT, '/elsewhere', { route: { id }, params })
    expect((await handle({ event, resolve: next })).status).toBe(403)
  })

  test('frees the place of a response that a 304 will replace', async () => {
    const handle = svelteKit({ ...ONE, algorithm: 'concurrency' })
    const resolve = () => new Response('page', { headers: { etag: '"1"' } })
    expect(await statusesOf(2, () => handle({ event: eventOf(() => CLIENT), resolve }))).toEqual([200, 200])
  })
})

describe('Astro', () => {
  test.each([
    ['/_actions/user.remove.orThrow', '/_actions/[...path]'],
    ['/?_action=user.remove.orThrow', '/'],
  ])('holds %s to the rules of the action that it runs', async (path, routePattern) => {
    const onRequest = astro({ rules: [{ path: '/_actions/user.remove', deny: CLIENT }] })
    const context = contextOf(CLIENT, {}, { ...partsOf(path, {}, 'POST'), routePattern })
    expect((await onRequest(context, next)).status).toBe(403)
  })

  test("takes a platform adapter's address, whatever X-Forwarded-For says", async () => {
    const onRequest = astro(ONE)
    const ask = (index: number) =>
      onRequest(contextOf(CLIENT, { 'x-forwarded-for': `198.51.100.${index}` }), next)
    expect(await statusesOf(2, ask)).toEqual([200, 429])
  })

  test.each([ONE, { deny: CLIENT, onWarning() {} }])(
    'refuses an address that a client could write',
    async (policy) => {
      const context = () => contextOf(CLIENT, { 'x-forwarded-for': `${CLIENT}, 198.51.100.1` })
      await expect(astro(policy)(context(), next)).rejects.toEqual(failure('NO_CLIENT_ADDRESS', 'trustProxy'))
      expect((await astro({ ...policy, trustProxy: 1 })(context(), next)).status).toBe(200)
    },
  )

  test('tells apart the requests of a server that gives all of them one locals object', async () => {
    const [onRequest, locals] = [astro(ONE), {}]
    const ask = (index: number) =>
      onRequest(contextOf(CLIENT, { 'x-headgate-socket': `${index}` }, { locals }), next)
    expect(await statusesOf(2, ask)).toEqual([200, 429])
  })

  test.each(['', '/404'])('does not take the route %j for the path', async (routePattern) => {
    const onRequest = astro({ rules: [{ path: ['/', '/404'], deny: CLIENT }] })
    const context = contextOf(CLIENT, {}, { ...partsOf('/about'), routePattern })
    expect((await onRequest(context, next)).status).toBe(200)
  })

  test('holds a request to the rules of the path that Astro routes', async () => {
    const onRequest = astro({ basePath: '/shop', rules: [{ path: '/admin', deny: CLIENT }] })
    const context = contextOf(CLIENT, {}, { ...partsOf('/shopXadmin'), routePattern: '/admin' })
    expect((await onRequest(context, next)).status).toBe(403)
  })
})

describe('React Router', () => {
  test('fails without an address, and takes one from trustProxy or the address option', async () => {
    const forged = { 'x-forwarded-for': CLIENT }
    await expect(reactRouter(ONE)(argsOf(forged), next)).rejects.toEqual(
      failure('NO_CLIENT_ADDRESS', '{ address:'),
    )
    const onPlatform = reactRouter({ ...ONE, trustProxy: 'cloudflare' })
    expect(await statusesOf(2, () => onPlatform(argsOf({ 'cf-connecting-ip': CLIENT }), next))).toEqual([
      200, 429,
    ])
    const given = reactRouter(ONE, { address: ({ context }) => context.get<string>({}) })
    expect(await statusesOf(2, () => given(argsOf(), next))).toEqual([200, 429])
  })

  test('does not redirect a data request to a trailing slash, which its URL cannot keep', async () => {
    const args = { ...argsOf({}, '/about.data'), url: new URL('https://shop.example/about') }
    expect((await reactRouter({ trailingSlash: 'always' })(args, next)).status).toBe(200)
  })

  test.each([
    ['/_root.data', '/'],
    ['/_.data', '/'],
    ['/account/_.data', '/account/'],
  ])('counts the data request %s for the page %s', async (path, page) => {
    const middleware = reactRouter(
      { rules: [{ path: page, limit: { limit: 1, window: '1h' } }] },
      { address: () => CLIENT },
    )
    const args = () => ({ ...argsOf({}, path), url: partsOf(page).url, pattern: page })
    expect((await middleware(args(), next)).status).toBe(200)
    const refused = await middleware(args(), next)
    expect([refused.status, await refused.text()]).toEqual([429, expect.stringMatching(/^You have sent/)])
  })

  test('needs the app for a rewrite, and a list around the middleware', () => {
    const rewrites = () => reactRouter({ rules: [{ path: '/a', rewrite: '/b' }] })
    expect(rewrites).toThrow(failure('REWRITE_NEEDS_APP', 'createRequestHandler'))
    expect(() => (reactRouter(ONE) as unknown as unknown[]).map(String)).toThrow(
      failure('WRONG_SETUP', '[headgate'),
    )
  })

  test.each([
    ['7.18.7', "import type { Config } from '@react-router/dev/config'\nexport default { ssr: true }", true],
    ['7.18.7', 'export default { future: { v8_middleware: false } }', true],
    ['7.18.7', 'export default {\n  // future: { v8_middleware: true },\n}', true],
    ['7.18.7', '// Server-side rendering...\nexport default {}', true],
    ['7.18.7', 'export default { future: { v8_middleware: true } }', false],
    ['7.18.7', "import future from './flags'\nexport default { future }", false],
    ['8.5.5', 'export default { ssr: true }', false],
  ])('%s with the config %j lacks its flag: %s', (version, config, fails) => {
    const folder = scratchFolder({
      'react-router.config.ts': config,
      'node_modules/react-router/package.json': JSON.stringify({ version }),
    })
    const before = process.cwd()
    process.chdir(folder)
    onTestFinished(() => process.chdir(before))
    if (fails) expect(() => reactRouter(ONE)).toThrow(failure('WRONG_SETUP', 'v8_middleware: true'))
    else expect(reactRouter(ONE)).toBeTypeOf('function')
  })
})
