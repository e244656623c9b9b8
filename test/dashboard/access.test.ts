import { createGate } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { BEARER, POLICY, TOKEN, watchedGate } from './support.ts'

const ROUTES = [
  ['GET', '/metrics'],
  ['GET', '/api/live'],
  ['GET', '/api/bans'],
  ['HEAD', '/api/bans'],
  ['POST', '/api/bans'],
  ['DELETE', '/api/bans?client=203.0.113.7'],
  ['OPTIONS', '/api/bans'],
  ['POST', '/api/explain'],
  ['GET', '/api/analytics/details.csv'],
  ['GET', '/api/unknown'],
  ['GET', '//api/bans'],
]
const withToken = (token: string, more = {}) => ({ headers: { authorization: `Bearer ${token}`, ...more } })

afterEach(() => {
  vi.unstubAllEnvs()
  vi.useRealTimers()
})

describe('the admin token', () => {
  it.each(ROUTES)('guards %s %s', async (method, path) => {
    const { ask } = watchedGate()
    for (const authorization of [
      '',
      'Bearer',
      TOKEN,
      `Basic ${TOKEN}`,
      `Bearer ${TOKEN}x`,
      `Bearer ${TOKEN.slice(0, -1)}`,
    ]) {
      const response = await ask(path, { method, headers: { authorization } })
      expect([response.status, response.headers.get('www-authenticate')]).toEqual([
        401,
        'Bearer realm="headgate"',
      ])
    }
    expect((await ask(path, { method })).status).not.toBe(401)
  })

  it('counts only in its header', async () => {
    const { ask } = watchedGate()
    const response = await ask(`/api/bans?token=${TOKEN}`, { headers: { cookie: `token=${TOKEN}` } })
    expect(response.status).toBe(401)
  })

  it.each([undefined, '', '           ', 'tiny', 'pässwörd-pässwörd'])(
    'stops start-up when it is %j',
    (token) => {
      vi.stubEnv('HEADGATE_ADMIN_TOKEN', token)
      expect(() => createDashboard({ gate: createGate(POLICY) })).toThrow(
        expect.objectContaining({
          code: 'ADMIN_TOKEN_REQUIRED',
          message: expect.not.stringMatching(/tiny|päss/),
        }),
      )
    },
  )

  it('comes from the environment, with a warning when it is weak', async () => {
    vi.stubEnv('HEADGATE_ADMIN_TOKEN', 'ten-chars!\n')
    const onWarning = vi.fn()
    const { ask } = watchedGate({ ...POLICY, onWarning }, { token: undefined })
    expect((await ask('/api/bans', withToken('ten-chars!'))).status).toBe(200)
    expect(onWarning.mock.calls.map(([{ code }]) => code)).toEqual(['WEAK_ADMIN_TOKEN'])
  })

  it('may be guessed ten times a minute by one client, however many come at once', async () => {
    vi.useFakeTimers({ toFake: ['Date', 'performance'] })
    const { ask } = watchedGate()
    const statusesOf = async (token: (index: number) => string) => {
      const sent = Array.from({ length: 30 }, (_, index) =>
        ask('/metrics', withToken(token(index), { 'x-forwarded-for': `203.0.113.${index}` })),
      )
      return (await Promise.all(sent)).map(({ status }) => status).sort()
    }
    expect(await statusesOf(() => TOKEN)).toEqual(Array(30).fill(200))
    expect(await statusesOf((index) => `guess-${index}`)).toEqual([
      ...Array(10).fill(401),
      ...Array(20).fill(429),
    ])
    const waiting = await ask('/metrics')
    expect([waiting.status, waiting.headers.get('retry-after')]).toEqual([429, '60'])
    expect((await ask('/metrics', {}, '192.0.2.2')).status).toBe(200)
    vi.advanceTimersByTime(60_000)
    expect((await ask('/metrics')).status).toBe(200)
  })

  it("tells guessers apart by the gate's trusted proxy", async () => {
    const { ask } = watchedGate({ ...POLICY, trustProxy: 1 })
    const from = (client: string, token: string) =>
      ask('/metrics', withToken(token, { 'x-forwarded-for': client }))
    for (let guess = 0; guess < 10; guess++) await from('203.0.113.1', 'wrong')
    expect([(await from('203.0.113.1', TOKEN)).status, (await from('203.0.113.2', TOKEN)).status]).toEqual([
      429, 200,
    ])
  })
})

describe("the app's own check", () => {
  it.each([
    [() => true, 200],
    [async () => true, 200],
    [() => false, 401],
    [() => 'yes', 401],
    [() => new Response(null, { status: 403 }), 401],
    [() => Promise.reject(new Error('No session store')), 401],
  ])('%s gives %i for the page and the API, whatever the token', async (authorize, status) => {
    vi.stubEnv('HEADGATE_ADMIN_TOKEN', TOKEN)
    const { ask } = watchedGate({ ...POLICY, onWarning() {} }, { authorize, basePath: '/admin/gate/' })
    for (const path of ['', '/', '/api/bans', '/metrics'])
      expect((await ask(`/admin/gate${path}`)).status).toBe(status)
    expect((await ask('/admin/gateway/api/bans')).status).toBe(status === 200 ? 404 : 401)
  })

  it.each([
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { origin: 'https://other.example' },
    { origin: 'null' },
  ])('lets no other site ban or unban with %j', async (headers) => {
    const { gate, ask, post } = watchedGate(POLICY, { authorize: () => true })
    await gate.ban('203.0.113.1', '1h')
    expect((await post('/api/bans', { client: '203.0.113.2', duration: '1h' }, headers)).status).toBe(403)
    expect((await ask('/api/bans?client=203.0.113.1', { method: 'DELETE', headers })).status).toBe(403)
    expect((await gate.bans()).map(({ key }) => key)).toEqual(['203.0.113.1'])
  })
})

it('serves the page under a strict content policy, and lets nothing be cached or framed', async () => {
  const { ask } = watchedGate()
  const page = await ask('/', { headers: {} })
  const policy = page.headers.get('content-security-policy')
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^' ]+'; style-src 'sha256-[^' ]+';/)
  expect(await page.text()).not.toContain(TOKEN)
  for (const { headers } of [
    page,
    await ask('/api/live', { headers: BEARER }),
    await ask('/metrics', { headers: {} }),
  ]) {
    expect(headers.get('content-security-policy')).toContain("frame-ancestors 'none'")
    expect([headers.get('cache-control'), headers.get('x-content-type-options')]).toEqual([
      'no-store',
      'nosniff',
    ])
  }
})

it('marks its script with the nonce of a gate in front, and with nothing else', async () => {
  const { ask } = watchedGate()
  const tagFor = async (nonce: string) =>
    /<script.*?>/.exec(await (await ask('/', { headers: { 'x-headgate-nonce': nonce } })).text())?.[0]
  expect(await tagFor('abcd+/12abcd+/12abcd+/12')).toBe('<script nonce="abcd+/12abcd+/12abcd+/12">')
  expect(await tagFor('abcdabcdabcdabcd" src="/x.js')).toBe('<script>')
})

it.each([
  [{ gate: POLICY }, /^gate must be a gate/],
  [{ basePath: 'admin' }, /^basePath must be a path/],
  [{ authorize: () => true }, /^token cannot stand beside authorize/],
  [{ authorize: true }, /^authorize must be a function/],
  [{ authorise: () => true }, /authorize/],
  [{ analytics: {} }, /^analytics must be made by/],
])('refuses the options %j', (options, message) => {
  expect(() => createDashboard({ gate: createGate(POLICY), token: TOKEN, ...options })).toThrow(message)
})
