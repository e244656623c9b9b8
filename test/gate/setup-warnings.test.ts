import { describe, expect, test } from 'vitest'
import { createExplainer } from '../../src/explain/explain.ts'
import type { Policy, Rule } from '../../src/index.ts'
import { identify, testGate } from './support.ts'

const ROOMY = { limit: 1000, window: '1m' }
const account: Rule = { path: '/account/**', require: 'user' }

describe('a language before a guarded path, with no locales', () => {
  async function warningsAfter(path: string, policy: Policy) {
    const { statuses, warnings } = testGate({ identify, rules: [account], ...policy })
    await statuses(2, path)
    return warnings
  }

  test('is warned of once, with the fix, and the fix closes the route', async () => {
    const { status, warnings } = testGate({ identify, rules: [account] })
    expect([await status('/fr/account'), await status('/de/account/orders')]).toEqual([200, 200])
    expect(warnings).toEqual([
      expect.stringMatching(/^LOCALES_NOT_SET: .*"\/account\/\*\*".*locales: \{ list: \['fr'/),
    ])
    const mended = testGate({ identify, rules: [account], locales: { list: ['en', 'fr'] } })
    expect([await mended.status('/fr/account'), mended.warnings]).toEqual([401, []])
  })

  test('is pointed out by explain each time', async () => {
    const { explain } = createExplainer({ identify, rules: [account] })
    for (const url of ['/fr/account', '/de/account'])
      expect((await explain({ url })).stages[0].notes).toEqual([expect.stringContaining('set locales')])
  })

  test.each<[string, Policy]>([
    ['/pt-BR/account', {}],
    ['/pt_br/account/orders', {}],
    ['/zh-Hant-TW/account', {}],
    ['/es-419/account', {}],
    ['/fil-PH/account', {}],
    ['/shop/fr/account', { basePath: '/shop' }],
    ['/fr/ops', { rules: [{ path: '/ops', allow: '10.0.0.0/8' }] }],
    ['/fr/own', { rules: [{ path: '/own', require: () => false }] }],
    ['/fr/admin', { protect: 'all', rules: [{ path: '/admin', require: { role: 'admin' } }] }],
  ])('is noticed in %s', async (path, policy) => {
    expect(await warningsAfter(path, policy)).toEqual([expect.stringMatching(/^LOCALES_NOT_SET/)])
  })

  test.each<[string, Policy]>([
    ...['v1', 'api', 'js', 'ui', 'my', 'to-do', 'de-luxe'].map((first): [string, Policy] => [
      `/${first}/account`,
      {},
    ]),
    ['/fr/about', {}],
    ['/account/fr', {}],
    ['/fr/account', { protect: 'all' }],
    ['/fr/account', { rules: [{ path: '/**', require: { role: 'admin' } }] }],
    ['/fr/account', { rules: [account, { path: '/:locale/account/**', require: 'user' }] }],
    ['/fr/account', { rules: [{ ...account, method: 'POST' }] }],
    ['/fr/login', { rules: [{ path: '/login', require: 'guest' }] }],
    ['/it/account', { rules: [account, { path: '/it/**', require: 'public' }] }],
    ['/it/account', { rules: [account, { path: '/it/**', skip: true }] }],
  ])('is not seen in %s under %j', async (path, policy) => {
    expect(await warningsAfter(path, policy)).toEqual([])
  })
})

describe('a key that is never found', () => {
  test.each<[string, Policy]>([
    ['the header x-api-kye', { by: 'header:x-api-kye' }],
    ['the cookie sid', { by: ['route', 'cookie:sid'] }],
    ['a key from its by function', { by: () => undefined }],
    ['a user', { by: 'user', identify }],
    ['the parameter id', { by: 'param:id', rules: [{ name: 'other', path: '/a/:id' }] }],
  ])('is warned of once, after 100 requests without %s', async (what, policy) => {
    const { statuses, warnings } = testGate({ ...ROOMY, ...policy })
    const headers = { cookie: 'other=1' }
    await statuses(99, '/', { headers })
    expect(warnings).toEqual([])
    await statuses(102, '/', { headers })
    expect(warnings).toEqual([
      expect.stringMatching(`^KEY_NEVER_FOUND: Limit "default" .* ${what}.* by IP address`),
    ])
  })

  test('is no mistake on a site whose visitors bring no credentials', async () => {
    const { statuses, warnings } = testGate({ ...ROOMY, by: 'user', identify })
    await statuses(150)
    expect(warnings).toEqual([])
  })

  test.each([
    ['user', { user: { sub: 'ada' } }],
    ['user', { state: { user: { id: 7 } } }],
    ['user.org', { locals: { user: { id: 'ada', org: 'acme' } } }],
  ] as const)(
    'by %s is warned of once, when the app signs a request in afterwards with %j',
    async (by, later) => {
      const { gate, warnings } = testGate({ ...ROOMY, by, identify })
      for (let sent = 0; sent < 120; sent++) {
        const request = new Request('http://app.example/', { headers: { cookie: 'session=1' } })
        await gate.check(request, { address: '203.0.113.7' })
        if (sent >= 3) Object.assign(request, later)
        expect(warnings).toHaveLength(sent > 3 ? 1 : 0)
      }
      expect(warnings[0]).toMatch(/^KEY_NEVER_FOUND: .*your app has signed in.*Put the gate after/)
    },
  )

  test('says so where such requests go uncounted', async () => {
    const { statuses, warnings } = testGate({ ...ROOMY, by: 'header:x-key', onMissingKey: 'allow' })
    await statuses(100)
    expect(warnings).toEqual([expect.stringContaining('were not counted')])
  })

  test('is no mistake once one request has had it, or where requests without it are refused', async () => {
    const some = testGate({ ...ROOMY, by: 'header:x-key' })
    await some.status('/', { headers: { 'x-key': 'a' } })
    const strict = testGate({ ...ROOMY, by: 'header:x-key', onMissingKey: 'deny' })
    for (const { statuses, warnings } of [some, strict]) {
      await statuses(150)
      expect(warnings).toEqual([])
    }
  })

  test("is warned of at once when a handler's limit by user has no way to find one", async () => {
    const { gate, warnings } = testGate({ limits: { own: { ...ROOMY, by: 'user' } } })
    for (let sent = 0; sent < 101; sent++)
      await gate.check(new Request('http://app.example/'), { address: '203.0.113.7', limit: 'own' })
    expect(warnings).toEqual([expect.stringMatching(/^NO_IDENTIFY: Limit "own" .*Set identify or jwt/)])
  })

  test('is not warned of again when start-up has said that there is no identify', async () => {
    const { statuses, warnings } = testGate({ ...ROOMY, by: 'user' })
    await statuses(101)
    expect(warnings).toEqual([expect.stringMatching(/^NO_IDENTIFY/)])
  })
})

describe('a key made from a missing value', () => {
  test.each<Policy>([
    { by: ({ user }) => String(user?.id) },
    { by: ({ headers }) => `secret:${headers.get('x-key')}` },
    { by: ({ request }) => `${request}` },
    { by: 'user', identify: () => ({ id: String(undefined) }) },
  ])('is warned of once, without the key (%#)', async (policy) => {
    const { statuses, warnings } = testGate({ ...ROOMY, ...policy })
    await statuses(2)
    expect(warnings).toEqual([expect.stringMatching(/^PLACEHOLDER_KEY: Limit "default"/)])
    expect(warnings[0]).not.toContain('secret')
  })

  test.each(['annulled', 'null@shop.example', 'nullable:1'])('is not seen in %s', async (key) => {
    const { status, warnings } = testGate({ ...ROOMY, by: () => key })
    expect([await status(), warnings]).toEqual([200, []])
  })
})

describe('a guard that is undefined', () => {
  test.each<[string, Policy]>([
    ['rules[0].require', { rules: [{ name: 'admins', path: '/admin/**', require: undefined }] }],
    ['rules[0].allow', { rules: [{ path: '/ops', limit: ROOMY, allow: undefined }] }],
    ['rules[0].allow', { rules: [{ path: '/ops', allow: undefined }] }],
    ['allow', { ...ROOMY, allow: undefined }],
  ])('is warned of at %s (%#)', (field, policy) => {
    expect(testGate(policy).warnings).toEqual([
      expect.stringContaining(`UNDEFINED_GUARD: ${field} is undefined`),
    ])
  })

  test("is warned of in a handler's options", () => {
    const { gate, warnings } = testGate({})
    for (let made = 0; made < 2; made++) gate.protect(() => new Response(), { require: undefined })
    expect(warnings).toEqual([expect.stringContaining("UNDEFINED_GUARD: A handler's require is undefined")])
  })
})

describe('a rule by country', () => {
  const policy: Policy = {
    trustProxy: { header: 'x-real-ip', countryHeader: 'x-country' },
    rules: [{ country: 'AQ', require: () => false }],
  }
  const headers = { 'x-real-ip': '198.51.100.1' }

  test('is warned of once when no request names a country', async () => {
    const { statuses, warnings } = testGate(policy)
    await statuses(150, '/', { headers })
    expect(warnings).toEqual([expect.stringMatching(/^NO_COUNTRY_SOURCE: .*x-country/)])
  })

  test('is not warned of once one has', async () => {
    const { status, statuses, warnings } = testGate(policy)
    expect(await status('/', { headers: { ...headers, 'x-country': 'AQ' } })).toBe(401)
    await statuses(150, '/', { headers })
    expect(warnings).toEqual([])
  })
})
