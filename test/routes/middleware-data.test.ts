import { initTRPC } from '@trpc/server'
import { describe, expect, test, vi } from 'vitest'
import { parse } from 'yaml'
import { callAction, createActionClient } from '../../src/actions/index.ts'
import { headgate as trpcGate } from '../../src/adapters/trpc/index.ts'
import { termsOf } from '../../src/dashboard/limit-words.ts'
import { readCases } from '../../src/explain/cases.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { runCase } from '../../src/explain/run-case.ts'
import { Simulation } from '../../src/explain/simulation.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, type GateEvent, type PolicyInput, policyBuilder } from '../../src/index.ts'
import { readMaintenance } from '../../src/operator/maintenance.ts'
import { echo, echoed, proxyTo, startProxy } from '../proxy/support.ts'
import { combined, replayed } from '../replay/support.ts'
import { send } from '../support/net.ts'
import { seededRandom } from '../support/random.ts'
import { engineFor, faultOf, rawView, site } from './support.ts'

const PROGRAM = { headers: { accept: 'application/json' } }
const full = (redirect: string, more = {}) => ({ limit: 0, window: '1m', refusal: { redirect, ...more } })
const never = () => new Promise<never>(() => {})
const broken = () => {
  throw new Error('Broken')
}

async function failuresOf(policy: PolicyInput, table: string) {
  const simulation = new Simulation({ onWarning() {}, ...policy })
  const failed = []
  for (const testCase of readCases(parse(table)))
    if (!(await runCase(simulation, testCase)).passed) failed.push(testCase.title)
  return failed
}

describe('a refusal that redirects', () => {
  const policy: PolicyInput = {
    locales: { list: ['en', 'fr'] },
    basePath: '/shop',
    clock: () => 0,
    limits: {
      pages: { limit: 1, window: '1m', refusal: { redirect: '/slow?why=rate', status: 402, body: 'Pay' } },
    },
    rules: [{ limit: 'pages' }, { path: '/slow', without: 'pages' }],
  }

  test('sends a browser to its page, in its locale, and refuses every other client as before', async () => {
    const events: GateEvent[] = []
    const { answer, check, gate } = site({ ...policy, onEvent: (event) => events.push(event) })
    expect(await answer('/shop/a')).toBe('pass')
    expect(await answer('/shop/fr/a?next=//evil.example')).toBe('307 /shop/fr/slow?why=rate')
    expect(await answer('/shop/a', { method: 'POST' })).toBe('303 /shop/slow?why=rate')
    expect(await answer('/shop/fr/slow?why=rate')).toBe('pass')
    const { response } = await check('/shop/a')
    expect([response.headers.get('cache-control'), response.headers.get('retry-after')]).toEqual([
      'no-store',
      null,
    ])
    const { response: plain } = await check('/shop/a', PROGRAM)
    expect([plain.status, await plain.text(), plain.headers.get('retry-after')]).toEqual([402, 'Pay', '60'])
    expect(events[0]).toMatchObject({
      type: 'refused',
      reason: 'limit',
      status: 307,
      limit: 'pages',
      retryAfterMs: 60_000,
    })
    expect(termsOf(engineOf(gate).policy.limits.named('pages', []))).toEqual([
      'then sends browsers to /slow?why=rate',
    ])
  })

  test('is a 429 for an action, a tRPC call and a prefetch, also in its event', async () => {
    const events: GateEvent[] = []
    const gate = createGate({ limits: { none: full('/slow') }, onEvent: (event) => events.push(event) })
    const action = createActionClient({ gate })
      .limit('none')
      .action(() => 1)
    const request = new Request('https://shop.example/a', {
      method: 'POST',
      headers: { accept: 'text/html' },
    })
    expect((await callAction(action, undefined, { request, address: '203.0.113.7' })).error).toMatchObject({
      code: 'RATE_LIMIT',
      status: 429,
    })
    const t = initTRPC.context<object>().create()
    const router = t.router({
      list: t.procedure.use(trpcGate(gate, { limit: 'none' }) as never).query(() => 1),
    })
    await expect(router.createCaller({ req: request, address: '203.0.113.7' }).list()).rejects.toMatchObject({
      code: 'TOO_MANY_REQUESTS',
    })
    expect(events).toMatchObject([{ status: 429 }, { status: 429 }])
    const context = await engineFor(full('/slow')).decide({ ...rawView('/a'), prefetch: true })
    expect(context.earlyResponse.status).toBe(429)
  })

  test('never redirects a request for a landing page, and warns of a limit on its own', async () => {
    const onWarning = vi.fn()
    expect(await site({ ...full('/slow'), onWarning }).answer('/slow/')).toBe('429')
    expect(onWarning.mock.calls[0][0]).toMatchObject({
      code: 'LANDING_PAGE_LIMITED',
      message: expect.stringContaining('{ path: /slow, without: default }'),
    })
    const crossed = site({
      rules: [
        { path: '/a/**', limit: full('/b') },
        { path: '/b', limit: full('/a') },
      ],
    })
    expect([await crossed.answer('/a/1'), await crossed.answer('/b')]).toEqual(['307 /b', '429'])
    expect(await site(full('https://shop.example/slow')).answer('/slow')).toBe('429')
    expect(await site(full('https://status.example/')).answer('/')).toBe('307 https://status.example/')
  })

  test.each([
    [
      { ...full('/slow'), protect: 'all', signIn: '/login', rules: [{ path: '/login', require: 'public' }] },
      '/slow → /login → /slow',
    ],
    [
      { maintenance: { redirect: '/down' }, rules: [{ path: '/down', require: 'guest' }] },
      '/down → / → /down',
    ],
    [
      {
        rules: [
          { path: '/a', maintenance: { redirect: '/b' } },
          { path: '/b', cookie: { old: true }, redirect: '/a' },
        ],
      },
      '/b → /a → /b',
    ],
  ])('a landing page that leads back to its refusal stops start-up: %#', (wrong, loop) => {
    expect(faultOf(wrong)).toMatchObject({ code: 'REDIRECT_LOOP', message: expect.stringContaining(loop) })
  })

  test('a landing page may need sign-in where the way there is open', () => {
    const rules = [
      { path: '/reports', limit: full('/plans') },
      { path: '/plans', require: 'user' },
      { path: '/login', method: 'POST', limit: full('/plans') },
    ]
    expect(faultOf({ signIn: '/login', rules })).toBeUndefined()
  })

  test.each(['//evil.example', '/\\evil.example', 'javascript:alert(1)', 'slow', '/%zz', '/:page', 7])(
    'refuses the destination %s',
    (to) => {
      for (const wrong of [full(to as string), { maintenance: { redirect: to } }])
        expect(faultOf(wrong)?.message).toMatch(/^(?:refusal|maintenance)\.redirect /)
    },
  )

  test('no policy that starts sends a browser round in a circle or off the site', async () => {
    const { pick } = seededRandom(19)
    const PATHS = ['/', '/a', '/b', '/c', '/d']
    const effects = [
      () => ({ limit: full(pick(PATHS)) }),
      () => ({ maintenance: { redirect: pick(PATHS) } }),
      () => ({ redirect: pick(PATHS) }),
      () => ({ require: pick(['user', 'guest', 'public']) }),
      () => ({ require: { tier: 'team' }, otherwise: pick(PATHS) }),
    ]
    let followed = 0
    for (let round = 0; round < 400; round++) {
      const rules = Array.from({ length: 3 }, () => ({ path: pick([...PATHS, '/**']), ...pick(effects)() }))
      const top = pick([{}, {}, { maintenance: { redirect: pick(PATHS) } }, full(pick(PATHS))])
      const made = { ...top, signIn: pick(PATHS), rules } as PolicyInput
      if (faultOf(made)) continue
      const { check } = site(made)
      for (const as of [undefined, 'bob']) {
        for (let url of PATHS) {
          for (let hops = 0; url; hops++, followed++) {
            expect(hops < 12 && /^\/(?![/\\])/.test(url), JSON.stringify([made, as, url])).toBe(true)
            url = (await check(url, { as })).response?.headers.get('location')
          }
        }
      }
    }
    expect(followed).toBeGreaterThan(1500)
  })
})

describe('returnParam', () => {
  const rules = [
    { path: '/login', require: 'guest' },
    { path: '/account', require: 'user' },
  ] as const

  test('names the parameter that is written and the one that is followed, on this site only', async () => {
    const { answer } = site({ signIn: '/login', returnParam: 'callbackUrl', rules })
    expect(await answer('/account?tab=1')).toBe('307 /login?callbackUrl=/account%3Ftab%3D1')
    expect(await answer('/login?callbackUrl=/account', { as: 'bob' })).toBe('307 /account')
    for (const query of ['next=/account', 'callbackUrl=//evil.example', 'callbackUrl=https://evil.example'])
      expect(await answer(`/login?${query}`, { as: 'bob' })).toBe('307 /')
  })

  test('false sends and follows none, and a name cannot add to the query', async () => {
    const { answer } = site({ signIn: '/login', returnParam: false, rules })
    expect([await answer('/account'), await answer('/login?next=/account', { as: 'bob' })]).toEqual([
      '307 /login',
      '307 /',
    ])
    for (const returnParam of ['a&b', '', true]) expect(faultOf({ returnParam })?.code).toBe('INVALID_OPTION')
  })
})

describe('require: { tier }', () => {
  test('passes any one of the tiers, and sends guests to sign-in and other users to otherwise', async () => {
    const built = policyBuilder({ signIn: '/login' })
      .prefix('/pro', { tier: ['pro', 'team'], otherwise: '/plans' })
      .exact('/team', { tier: 'team' })
    const { answer } = site(built.build())
    expect([
      await answer('/pro', { as: 'eve' }),
      await answer('/pro', { as: 'ann' }),
      await answer('/pro'),
      await answer('/team', { as: 'eve' }),
    ]).toEqual(['pass', '307 /plans', '307 /login?next=/pro', '403'])
  })

  test('guards an action, and is checked for loops', async () => {
    const action = createActionClient({ gate: {} })
      .require({ tier: 'pro' })
      .action(({ ctx }) => ctx.user.id)
    expect(await callAction(action, undefined, { user: { id: 1, tier: 'pro' } })).toEqual({ data: 1 })
    expect((await callAction(action, undefined, { user: { id: 1 } })).error.status).toBe(403)
    expect(faultOf({ rules: [{ require: { tier: 'pro' }, otherwise: '/plans' }] })?.code).toBe(
      'REDIRECT_LOOP',
    )
    expect(faultOf({ rules: [{ require: { tier: [] } }] })?.code).toBe('INVALID_OPTION')
  })
})

describe('when', () => {
  test('decides whether its rule applies, at once or later, and only where the other conditions hold', async () => {
    const isOld = vi.fn(async ({ params }) => Number(params.id) < 100)
    const { answer } = site({
      rules: [
        { path: '/item/:id', method: 'GET', when: isOld, redirect: '/archive/:id' },
        { path: '/item/:id', method: 'GET', when: ({ params }) => params.id === '404', redirect: '/gone' },
        { path: '/item/9', skip: true },
      ],
    })
    expect([await answer('/item/7'), await answer('/item/404'), await answer('/item/500')]).toEqual([
      '307 /archive/7',
      '307 /gone',
      'pass',
    ])
    isOld.mockClear()
    for (const sent of [answer('/item/7', { method: 'POST' }), answer('/other'), answer('/item/9')])
      expect(await sent).toBe('pass')
    expect(isOld).not.toHaveBeenCalled()
  })

  test('is asked once for a request that is checked twice', async () => {
    const when = vi.fn(() => true)
    const gate = createGate({ rules: [{ when, responseHeaders: { 'x-seen': '1' } }] })
    const request = new Request('https://shop.example/')
    for (const _ of [1, 2]) expect((await gate.check(request)).headers.get('x-seen')).toBe('1')
    expect(when).toHaveBeenCalledOnce()
  })

  test("guards a rewrite's target", async () => {
    const { answer } = site({
      rules: [
        { path: '/u/:name', rewrite: '/profile/:name' },
        { path: '/profile/:name', when: async ({ params }) => params.name === 'root', require: 'user' },
      ],
    })
    expect([await answer('/u/root'), await answer('/u/ann')]).toEqual(['401', 'pass'])
  })

  test('cannot exempt an oddly spelled path', async () => {
    const engine = engineFor({
      protect: 'all',
      rules: [{ when: ({ path }) => path.startsWith('/open'), require: 'public' }],
    })
    expect((await engine.decide(rawView('/open'))).allowed).toBe(true)
    expect((await engine.decide(rawView('/admin/../open'))).reason).toBe('sign-in')
  })

  test('refuses the request when it throws or hangs, and says so in an event', async () => {
    const onEvent = vi.fn()
    const { answer } = site({
      onEvent,
      functionTimeout: 5,
      rules: [
        { path: '/a', when: broken, skip: true },
        { path: '/b', when: never, require: 'user' },
      ],
    })
    expect([await answer('/a'), await answer('/b')]).toEqual(['500', '503'])
    expect(onEvent.mock.calls[0][0]).toMatchObject({ type: 'error', rule: '/a' })
    expect(faultOf({ rules: [{ when: 'beta', skip: true }] })?.message).toContain(
      'rules[0].when must be a function',
    )
  })

  test('does not redirect the page that it leads to, and a longer loop stops start-up', async () => {
    const when = () => true
    const { answer } = site({ rules: [{ when, redirect: '/wait?list=1' }] })
    expect([await answer('/a'), await answer('/wait?list=1')]).toEqual(['307 /wait?list=1', 'pass'])
    expect(faultOf({ rules: [{ path: '/:rest*', when, redirect: '/beta/:rest*' }] })?.code).toBe(
      'REDIRECT_LOOP',
    )
    expect(
      faultOf({
        rules: [
          { path: '/a', when, redirect: '/b' },
          { path: '/b', when, redirect: '/a' },
        ],
      })?.code,
    ).toBe('REDIRECT_LOOP')
  })
})

describe('computed request headers', () => {
  const FORGED = { 'x-org': 'evil', x_org: 'evil', 'x-page': 'evil' }
  const rules: PolicyInput['rules'] = [
    {
      path: '/app/:page',
      requestHeaders: { 'X-Org': { from: 'user.tier' }, 'x-page': { from: 'param:page' } },
    },
    { path: '/app/fixed', requestHeaders: { 'x-org': 'fixed' } },
    { path: '/assets/**', skip: true },
  ]
  const seen = async (verdict) =>
    Object.fromEntries([...(await verdict).request.headers].filter(([name]) => /^x.(?!headgate)/.test(name)))

  test("reach the app, and a client's own never do, on any route", async () => {
    const { check } = site({ rules })
    const headers = FORGED
    expect(await seen(check('/app/caf%C3%A9', { as: 'eve', headers }))).toEqual({
      'x-org': 'pro',
      'x-page': 'caf%C3%A9',
    })
    expect(await seen(check('/app/fixed', { as: 'eve', headers }))).toEqual({
      'x-org': 'fixed',
      'x-page': 'fixed',
    })
    expect(await seen(check('/app/a', { headers }))).toEqual({ 'x-page': 'a' })
    for (const path of ['/other', '/assets/a.js', '/APP/a'])
      expect(await seen(check(path, { as: 'eve', headers }))).toEqual({})
    const preflight = { ...headers, origin: 'https://app.example', 'access-control-request-method': 'PUT' }
    expect(await seen(check('/app/a', { method: 'OPTIONS', headers: preflight }))).toEqual({})
  })

  test('a function runs once, its value outlives a rewrite and a second check, and it cannot add a line', async () => {
    const name = vi.fn(async ({ user }) => `${user.id} é\r\nx-admin: 1`)
    const { check, gate } = site({
      rules: [{ path: '/a', rewrite: '/b', requestHeaders: { 'x-name': name } }],
    })
    const { request } = await check('/a', { as: 'bob' })
    expect(await seen(gate.check(request))).toEqual({ 'x-name': 'bob %C3%A9%0D%0Ax-admin: 1' })
    expect(name).toHaveBeenCalledOnce()
  })

  test.each([
    [broken, '500'],
    [() => ({}), '500'],
    [() => 'x'.repeat(8001), '500'],
    [never, '503'],
  ])('a function that fails refuses the request: %#', async (value, status) => {
    expect(
      await site({ functionTimeout: 5, rules: [{ requestHeaders: { 'x-a': value as never } }] }).answer('/'),
    ).toBe(status)
  })

  test.each([
    [{ 'x-a': { from: 'session' } }, 'INVALID_OPTION'],
    [{ 'x-a': { form: 'ip' } }, 'UNKNOWN_FIELD'],
    [{ 'x-a': { from: 'param:id' } }, 'UNKNOWN_PARAM'],
    [{ 'x-a': { from: 'country' } }, 'NO_COUNTRY_SOURCE'],
    [{ 'content-length': { from: 'ip' } }, 'INVALID_OPTION'],
  ])('%j stops start-up', (requestHeaders, code) =>
    expect(faultOf({ rules: [{ requestHeaders }] })?.code).toBe(code),
  )

  test('the proxy sets and removes them, and follows the other fields too', async () => {
    const more = [
      { path: '/pay', maintenance: { redirect: '/down' } },
      { path: '/busy', limit: full('/slow') },
    ]
    const { origin } = await proxyTo(echo, {}, { rules: [...rules, ...more] })
    const forwarded = async (path: string) =>
      (await echoed(origin, path, { headers: { ...FORGED, X_Page: 'evil' } })).headers
    expect(await forwarded('/app/a')).toMatchObject({ 'x-page': 'a' })
    for (const path of ['/app/a', '/assets/a.js', '/other'])
      expect(Object.values(await forwarded(path))).not.toContain('evil')
    for (const [path, location] of [
      ['/pay', '/down'],
      ['/busy', '/slow'],
    ])
      expect(await send(origin, path, { headers: { accept: 'text/html' } })).toMatchObject({
        status: 307,
        headers: { location },
      })
  })

  test('forward auth, which can remove no header, refuses a request that has one', async () => {
    const { origin } = await startProxy({ rules }, '--forward-auth', '--trust-proxy', 'loopback')
    const ask = (path: string, own = {}) =>
      send(origin, '/', { headers: { 'x-forwarded-uri': path, 'x-forwarded-for': '203.0.113.7', ...own } })
    expect(await ask('/app/a')).toMatchObject({ status: 200, headers: { 'x-page': 'a' } })
    expect(await ask('/assets/a.js', { x_org: 'evil' })).toMatchObject({
      status: 403,
      body: expect.stringContaining('Only the server may set the header x_org.'),
    })
  })
})

describe('maintenance', () => {
  test('on a rule closes its routes alone, under any spelling and behind a rewrite', async () => {
    const state = { on: true }
    const onEvent = vi.fn()
    const { answer, check, gate } = site({
      onEvent,
      rules: [
        {
          name: 'checkout',
          path: '/pay/**',
          maintenance: {
            enabled: async () => state.on,
            retryAfter: '10m',
            except: '/pay/status',
            allow: '10.0.0.0/8',
          },
        },
        { path: '/pay/cards', maintenance: false },
        { path: '/buy', rewrite: '/pay/now' },
      ],
    })
    for (const path of ['/pay', '/PAY/x', '/pay/cards', '/buy']) expect(await answer(path)).toBe('503')
    for (const sent of [answer('/'), answer('/pay/status'), answer('/pay', { address: '10.0.0.1' })])
      expect(await sent).toBe('pass')
    expect((await (await check('/pay', PROGRAM)).response.json()).detail).toBe(
      'This part of the site is down for maintenance. Try again in 10 minutes.',
    )
    expect(onEvent.mock.calls[0][0]).toMatchObject({
      type: 'refused',
      reason: 'maintenance',
      rule: 'checkout',
    })
    expect(await readMaintenance(engineOf(gate))).toMatchObject({
      byPolicy: false,
      closedRules: ['checkout'],
    })
    state.on = false
    expect(await answer('/pay')).toBe('pass')
    expect(await readMaintenance(engineOf(gate))).not.toHaveProperty('closedRules')
  })

  test('as a redirect leaves its page open to reading, and other clients get 503', async () => {
    const { answer } = site({ locales: { list: ['en', 'fr'] }, maintenance: { redirect: '/down' } })
    expect([
      await answer('/fr/a'),
      await answer('/fr/down'),
      await answer('/down', { method: 'POST' }),
      await answer('/a', PROGRAM),
    ]).toEqual(['307 /fr/down', 'pass', '503', '503'])
    const elsewhere = site({ maintenance: { redirect: 'https://status.example/' } })
    expect([await elsewhere.answer('/'), await elsewhere.answer('https://status.example/')]).toEqual([
      '307 https://status.example/',
      '503',
    ])
  })

  test("the switch uses the policy's page, unless it has a message of its own", async () => {
    const { answer, gate } = site({ maintenance: { enabled: false, redirect: '/down' } })
    await gate.maintenance(true)
    expect([await answer('/a'), await answer('/down')]).toEqual(['307 /down', 'pass'])
    await gate.maintenance(true, { message: 'Back at noon.' })
    expect(await answer('/a')).toBe('503')
  })
})

describe('one policy with all of them', () => {
  const policy: PolicyInput = {
    identify: () => null,
    signIn: '/login',
    returnParam: 'to',
    rules: [
      { path: '/search', limit: { name: 'search', limit: 1, window: '1m', refusal: { redirect: '/slow' } } },
      {
        path: '/pro',
        require: { tier: 'pro' },
        requestHeaders: { 'x-org': { from: 'user.org' }, 'x-token': () => 'secret' },
      },
      {
        name: 'old apps',
        path: '/feed',
        when: ({ headers }) => headers.get('user-agent') === 'app/1',
        deny: '0.0.0.0/0',
      },
      { name: 'checkout', path: '/pay', maintenance: { redirect: '/down' } },
    ],
  }

  test('is held to a table of tests', async () => {
    const table = `tests:
      - { request: /search, times: 2, expect: { status: 307, location: /slow, reason: limit } }
      - { request: /pro, expect: { location: /login?to=/pro } }
      - { request: /pro, as: { tier: pro, org: acme }, expect: { requestHeaders: { x-org: acme, x-token: true } } }
      - { request: /, headers: { x-org: evil }, expect: { requestHeaders: { x-org: false } } }
      - { request: /feed, headers: { user-agent: app/1 }, expect: 403 }
      - { request: /feed, expect: allowed }
      - { request: /pay, expect: { location: /down, rule: checkout } }
      - { name: wrong value, request: /pro, as: { tier: pro }, expect: { requestHeaders: { x-org: acme } } }
      - { name: refused, request: /pro, expect: { requestHeaders: { x-org: false } } }`
    expect(await failuresOf(policy, table)).toEqual(['wrong value', 'refused'])
  })

  test('is explained, and a running gate shows no computed value', async () => {
    const { explain } = createExplainer({ ...policy, onWarning() {} })
    const notesOf = ({ stages }) => stages.flatMap(({ notes }) => notes)
    const question = { url: '/pro', user: { id: 1, tier: 'pro', org: 'acme' } }
    const pro = await explain(question)
    expect(pro.rules[0].effects).toEqual([
      'require tier pro',
      'request header x-org from user.org, x-token from a function',
    ])
    expect(notesOf(pro)).toEqual(expect.arrayContaining(['x-org: acme', 'x-token: secret']))
    expect((await explain({ url: '/feed' })).rules).toMatchObject([{ applies: false, note: 'not met: when' }])
    expect(notesOf(await explain({ url: '/pay' }))).toEqual([
      'a browser is sent to /down, and other clients get 503',
    ])
    const engine = engineFor(policy)
    expect(JSON.stringify(await explainLive(engine, question))).not.toContain('secret')
    expect((await explainLive(engine, { url: '/pay' })).summary).toContain('this part of the site is down')
  })

  test('is replayed', async () => {
    const requests = [['/search'], ['/search'], ['/pro'], ['/feed', 'app/1'], ['/feed', 'app/2'], ['/pay']]
    const report = await replayed(
      policy,
      requests.map(([path, agent], second) => combined('203.0.113.7', second, `GET ${path}`, agent)),
    )
    expect(report.limits).toMatchObject([{ limit: 'search', refused: 1 }])
    expect(report.reasons.map(({ rule, refused }) => `${rule} ${refused}`).sort()).toEqual([
      'checkout 1',
      'old apps 1',
    ])
    expect(report.undecided.map(({ instead }) => instead)).toEqual([
      'its require is left out',
      'its request headers are left out',
      'its when function gets what the log has',
    ])
  })
})

describe('locales', () => {
  test.each([
    ['en zh-Hans zh-Hant', 'zh-TW', 'zh-Hant'],
    ['en zh-Hant zh-Hans', 'zh', 'zh-Hans'],
    ['en zh zh-TW', 'zh-HK, en;q=0.5', 'zh-TW'],
    ['en zh_CN zh_TW zh_HK', 'zh-Hant-HK', 'zh_HK'],
    ['en sr sr-Latn', 'sr-ME', 'sr-Latn'],
    ['en sr-Latn sr-Cyrl', 'sr-RS', 'sr-Cyrl'],
    ['en pa-Guru pa-Arab', 'pa-PK', 'pa-Arab'],
    ['en uz-Latn uz-Arab', 'uz-AF', 'uz-Arab'],
    ['en zh-Hans', 'zh-TW, en;q=0.5', 'zh-Hans'],
    ['en pt-PT pt-BR', 'pt', 'pt-PT'],
    ['en pt-BR pt', 'pt-AO', 'pt'],
    ['en zh-Hans zh-Hant', 'zh-???', 'zh-Hans'],
  ])('among %s, %s is matched by script to %s', async (list, accepted, locale) => {
    const { check } = site({ locales: { list: list.split(' ') } })
    expect((await check('/', { headers: { 'accept-language': accepted } })).locale).toBe(locale)
  })

  test('a page with a dot in its name gets its locale, and a file does not', async () => {
    const { answer } = site({
      locales: { list: ['en'], prefix: 'always' },
      rules: [{ path: '/u/:name', redirect: '/users/:name' }],
    })
    for (const page of ['/users/jane.doe', '/sites/example.com', '/mail/ann@shop.example'])
      expect(await answer(page)).toBe(`307 /en${page}`)
    expect(await answer('/en/u/jane.doe')).toBe('307 /en/users/jane.doe')
    for (const file of [
      '/report.pdf',
      '/a/Photo.JPG',
      '/robots.txt',
      '/all.7z',
      '/.env',
      '/.well-known/a.b',
      '/_next/a',
    ])
      expect(await answer(file)).toBe('pass')
    expect(await answer('/model.xyz', { headers: { accept: '*/*' } })).toBe('pass')
  })
})
