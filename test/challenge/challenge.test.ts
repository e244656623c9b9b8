import { createGate, memoryStore, type Policy } from 'headgate'
import { describe, expect, test, vi } from 'vitest'
import { testFleet } from '../fleet/servers.ts'
import { errorOf } from '../gate/support.ts'
import { PAGE, puzzleIn, solve } from './solver.ts'
import { EASY, SECRET, site } from './support.ts'

const GUESTS = { limit: 1, window: '1h', by: 'global', onExceeded: 'challenge' } as const
const CLOSED = { ...GUESTS, limit: 0 }
const MINUTE = 60_000

describe('the challenge', () => {
  test('takes the place of the refusal, and its solution earns a pass with a budget of its own', async () => {
    const { open, redeem, reasons, events, time } = site({ ...GUESTS, challenge: { ...EASY, budget: 3 } })
    expect((await open()).reason).toBe('ok')
    const page = await open('/a?b=<script>')
    expect(page).toMatchObject({ reason: 'challenge', status: 429 })
    expect(Object.fromEntries(page.headers)).toMatchObject({
      'cache-control': 'no-store',
      'retry-after': '3600',
    })
    // The page holds nothing of the URL, so there is no return address to tamper with.
    expect(page.body).toBe((await open('//evil.example/?next=//evil.example')).body)

    const { status, cookie, headers } = await redeem(await solve(page.body))
    expect([status, headers.get('cache-control')]).toEqual([204, 'no-store'])
    expect(headers.get('set-cookie')).toBe(`${cookie}; Max-Age=3600; Path=/; HttpOnly; SameSite=Lax`)
    expect((await open('/', { cookie })).headers.get('ratelimit')).toBe('"default";r=2;t=3600')
    expect((await open('/app.css', { cookie, headers: { accept: 'text/css' } })).reason).toBe('ok')
    expect((await open('/form', { cookie, method: 'POST', address: '203.0.113.200' })).reason).toBe('ok')
    time.now += 59 * MINUTE
    expect(await reasons(1, '/', { cookie })).toEqual(['challenge'])
    const spent = await open('/', { cookie, headers: { accept: '*/*' } })
    expect([spent.reason, spent.headers.get('retry-after')]).toEqual(['limit', '60'])
    expect(events.filter(({ type }) => type === 'challenge-solved')).toMatchObject([
      { client: '203.0.113.7' },
    ])
  })

  test('leaves a pass unspent while the limit has room, and one pass serves every limit', async () => {
    const { earnPass, reasons } = site({
      challenge: { ...EASY, budget: 1 },
      limits: { a: CLOSED, b: GUESTS },
      rules: [
        { path: '/a', limit: 'a' },
        { path: '/b', limit: 'b' },
      ],
    })
    const cookie = await earnPass({}, '/a')
    expect(await reasons(2, '/a', { cookie })).toEqual(['ok', 'challenge'])
    expect(await reasons(3, '/b', { cookie })).toEqual(['ok', 'ok', 'challenge'])
  })

  test('is never the answer to anything but a browser that opens a page', async () => {
    const { open } = site(CLOSED)
    const others: [string, Record<string, string>, string?][] = [
      ['/robots.txt', { 'sec-fetch-dest': 'document' }],
      ['/sitemap-1.xml', {}],
      ['/blog/feed/', {}],
      ['/news.atom', {}],
      ['/.well-known/security.txt', {}],
      ['/logo.png', {}],
      ['/posts', { accept: 'application/rss+xml, text/html;q=0.5' }],
      ['/api', { accept: 'application/json' }],
      ['/api', { accept: '*/*' }],
      ['/', { 'sec-purpose': 'prefetch;prerender' }],
      ['/', { 'sec-fetch-dest': 'empty', 'sec-fetch-mode': 'cors' }],
      ['/', { 'sec-fetch-dest': 'image' }],
      ['/', { rsc: '1' }],
      ['/', { 'hx-request': 'true' }],
      ['/', { 'x-requested-with': 'XMLHttpRequest' }],
      ['/form', {}, 'POST'],
      ['/', {}, 'HEAD'],
    ]
    for (const [path, headers, method] of others) {
      const { status, body } = await open(path, { headers, method })
      expect([path, headers, status, puzzleIn(body)]).toEqual([path, headers, 429, undefined])
    }
    expect((await open('/src/main.js', { headers: { 'sec-fetch-dest': 'document' } })).reason).toBe(
      'challenge',
    )
  })

  test('leaves other limits and bans in force, and a request that they refuse costs the pass nothing', async () => {
    const { gate, earnPass, reasons, time, events } = site({
      challenge: { ...EASY, budget: 3 },
      limits: { guests: CLOSED, own: { limit: 2, window: '1m', ban: '5m', store: memoryStore() } },
      rules: [{ limit: ['guests', 'own'] }],
    })
    const cookie = await earnPass()
    expect(await reasons(3, '/', { cookie })).toEqual(['ok', 'ok', 'banned'])
    expect(events.filter(({ type }) => type === 'ban')).toHaveLength(1)
    expect(await reasons(1)).not.toEqual(['challenge'])
    expect(await gate.bans()).toMatchObject([{ key: '203.0.113.7', limit: 'own' }])
    time.now += 5 * MINUTE
    await gate.ban('203.0.113.7', '1m')
    expect(await reasons(1, '/', { cookie })).toEqual(['banned'])
    time.now += MINUTE
    expect(await reasons(2, '/', { cookie })).toEqual(['ok', 'challenge'])
  })

  test('charges a pass once for a request that is checked twice or rewritten', async () => {
    const { gate, earnPass, reasons } = site({
      challenge: { ...EASY, budget: 2 },
      limits: { guests: { ...CLOSED, by: () => 'all' } },
      rules: [{ limit: 'guests' }, { path: '/old', rewrite: '/new' }],
    })
    const cookie = await earnPass()
    const request = new Request('http://app.example/old', { headers: { ...PAGE, cookie } })
    for (const _ of [1, 2]) expect((await gate.check(request, { address: '203.0.113.7' })).allowed).toBe(true)
    expect(await reasons(2, '/', { cookie })).toEqual(['ok', 'challenge'])
  })

  test('stores nothing when it is issued or rejected', async () => {
    const store = memoryStore()
    const decide = vi.spyOn(store, 'decide')
    // A store writes only for a request that it lets pass, or to start a ban.
    const writes = () => decide.mock.results.filter(({ value }) => value[0].ok).length
    const { open, redeem } = site({ ...CLOSED, store })
    for (let host = 0; host < 50; host++) await open('/', { address: `198.51.${host}.1` })
    const solution = await solve((await open()).body)
    await redeem(solution, { address: '198.51.100.1' })
    expect([decide.mock.calls.length, writes()]).toEqual([51, 0])
    await redeem(solution)
    expect(writes()).toBe(1)
  })

  test('shows its words as text, and keeps its own content policy under securityHeaders', async () => {
    const words = { lang: 'de', title: '<b>Moment</b> & "bitte"' }
    const { open } = site({ ...CLOSED, securityHeaders: true, challenge: { ...EASY, words } })
    const { body, headers } = await open('/', { address: '"</script>' })
    expect(body).toContain('<html lang="de"')
    expect(body).toContain('<title>&#60;b&#62;Moment&#60;/b&#62; &#38; &#34;bitte&#34;</title>')
    expect(puzzleIn(body).network).toBe('unknown')
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'sha256-/)
    expect(body.length).toBeLessThan(16_000)
  })

  test("follows the fleet's overrides, and in shadow mode only reports", async () => {
    const { gate, reasons, earnPass, events } = site({ ...GUESTS, limit: 100 })
    await gate.override('*', { limit: 'default', size: 0 })
    const cookie = await earnPass()
    expect(await reasons(1, '/', { cookie })).toEqual(['ok'])
    await gate.override('*', { limit: 'default', size: 0, mode: 'shadow' })
    events.length = 0
    expect([...(await reasons(1)), ...(await reasons(1, '/feed'))]).toEqual(['ok', 'ok'])
    expect(events).toMatchObject([
      { type: 'would-refuse', reason: 'challenge' },
      { type: 'would-refuse', reason: 'too-costly' },
    ])
  })
})

describe('bad input', () => {
  test('a forged, expired, moved or reused solution gets a new challenge', async () => {
    const { open, redeem, time } = site(CLOSED)
    const solution = await solve((await open()).body)
    const [minute, seed, nonce, counters] = solution.split('.')
    const foreign = await solve(
      (await site({ ...CLOSED, challenge: { ...EASY, secret: `${SECRET}!` } }).open()).body,
    )
    async function expectRejected(text: string, address?: string) {
      const { reason, status, cookie, body } = await redeem(text, { address })
      expect([reason, status, cookie]).toEqual(['challenge-failed', 429, undefined])
      expect(puzzleIn(body).minute).toBe(time.now / MINUTE)
    }
    for (const text of [
      '',
      'x'.repeat(10_000),
      foreign,
      solution.slice(0, -4),
      [Number(minute) + 1, seed, nonce, counters].join('.'),
      [minute, seed, '0'.repeat(24), counters].join('.'),
      [minute, seed, nonce, '!'.repeat(counters.length)].join('.'),
    ])
      await expectRejected(text)
    await expectRejected(solution, '203.0.114.7')
    time.now += 11 * MINUTE
    await expectRejected(solution)
    time.now -= MINUTE
    expect((await redeem(solution, { address: '203.0.113.8' })).status).toBe(204)
    await expectRejected(solution)
    const another = await solve((await open()).body)
    // A counter is the first that fits, so the one before it does not.
    const last = Number.parseInt(another.slice(-4), 36)
    await expectRejected(another.slice(0, -4) + (last > 0 ? last - 1 : 1).toString(36).padStart(4, '0'))
  })

  test('a forged, expired or moved cookie gets a new challenge', async () => {
    const { earnPass, reasons, time } = site(CLOSED)
    const address = '2001:db8:1:2::1'
    const cookie = await earnPass({ address })
    const [id, second, signature] = cookie.split('.')
    for (const forged of [
      'headgate-pass=%',
      [id, Number(second) + 1, signature].join('.'),
      [`headgate-pass=${'0'.repeat(24)}`, second, signature].join('.'),
      [id, second, '0'.repeat(32)].join('.'),
    ])
      expect(await reasons(1, '/', { address, cookie: forged })).toEqual(['challenge'])
    expect(await reasons(1, '/', { cookie, address: '2001:db8:2:2::1' })).toEqual(['challenge'])
    expect(await reasons(1, '/', { cookie, address: '2001:db8:1:ffff::9' })).toEqual(['ok'])
    time.now += 60 * MINUTE
    expect(await reasons(1, '/', { cookie, address })).toEqual(['challenge'])
  })

  test('a rotated secret keeps passes and open pages good until it is dropped', async () => {
    const { gate, earnPass, open, redeem, reasons, time } = site(CLOSED)
    const old = await earnPass()
    const solution = await solve((await open()).body)
    const reload = (secret: string[]) =>
      gate.reload({ ...CLOSED, clock: () => time.now, challenge: { ...EASY, secret } })
    reload([`${SECRET} 2`, SECRET])
    expect(await reasons(1, '/', { cookie: old })).toEqual(['ok'])
    const { cookie } = await redeem(solution)
    reload([`${SECRET} 2`])
    expect([await reasons(1, '/', { cookie: old }), await reasons(1, '/', { cookie })]).toEqual([
      ['challenge'],
      ['ok'],
    ])
  })

  const DELAY = { limit: 1, window: '1m', onExceeded: { delay: '1s', max: '5s' } }
  test.each([
    [
      { challenge: { secret: 'too short' } },
      'WEAK_SECRET',
      /^challenge\.secret must be secret text of 32 bytes(?!.*too short)/,
    ],
    [{ challenge: { secret: [SECRET, ''] } }, 'WEAK_SECRET', /challenge\.secret\[1\]/],
    [{ challenge: {} }, 'WEAK_SECRET', /challenge\.secret/],
    [{ challenge: { ...EASY, difficulty: 11 } }, 'INVALID_OPTION', /0\.1 to 10/],
    [{ challenge: { ...EASY, words: { title: 'x'.repeat(2000) } } }, 'INVALID_OPTION', /3,000 bytes/],
    [{ challenge: { ...EASY, words: { titel: 'x' } } }, 'UNKNOWN_FIELD', /Did you mean title/],
    [{ ...GUESTS, challenge: undefined }, 'INVALID_OPTION', /onExceeded needs a secret/],
    [{ ...GUESTS, ban: '1h' }, 'INVALID_OPTION', /second, larger limit/],
    [{ ...GUESTS, settle: 'handler' }, 'INVALID_OPTION', /beside settle/],
    [{ ...GUESTS, algorithm: 'concurrency' }, 'INVALID_OPTION', /beside algorithm concurrency/],
    [{ ...GUESTS, onExceeded: 'delay' }, 'INVALID_OPTION', /such as \{ delay: 250ms/],
    [{ ...DELAY, algorithm: 'leaky-bucket' }, 'INVALID_OPTION', /beside algorithm leaky-bucket/],
    [{ ...DELAY, window: 'month', history: '90d' }, 'INVALID_OPTION', /beside history/],
    [{ ...DELAY, onExceeded: { delay: '1s' } }, 'INVALID_DURATION', /onExceeded\.max/],
    [{ ...DELAY, onExceeded: { delay: '2s', max: '1s' } }, 'INVALID_OPTION', /1 to 10,000 times/],
  ])('start-up stops at mistake %#', (policy, code, message) => {
    const error = errorOf(() => createGate({ challenge: EASY, ...policy } as Policy))
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)])
  })
})

test('in a store outage a solution works once in each process, and its copies then share one budget', async () => {
  const fleet = testFleet()
  const policy = { ...CLOSED, challenge: { ...EASY, budget: 2 } }
  const [a, b] = [1, 2].map(() => site({ ...policy, store: fleet.connect() as Policy['store'] }, fleet.time))
  const solution = await solve((await a.open()).body)
  fleet.store.isDown = true
  const [first, again, second] = [
    await a.redeem(solution),
    await a.redeem(solution),
    await b.redeem(solution),
  ]
  expect([first.status, again.status, second.status]).toEqual([204, 429, 204])
  expect(await a.reasons(3, '/', { cookie: first.cookie })).toEqual(['ok', 'ok', 'challenge'])
  fleet.store.isDown = false
  const [c, d] = [1, 2].map(() => site({ ...policy, store: fleet.connect() as Policy['store'] }, fleet.time))
  await vi.waitFor(async () => expect(await c.reasons(1, '/', { cookie: first.cookie })).toEqual(['ok']))
  expect(await d.reasons(2, '/', { cookie: second.cookie })).toEqual(['ok', 'challenge'])
})

test('under a crawler on 2,000 addresses, the app gets the limit and the passes, and a visitor one challenge', async () => {
  const [limit, budget, visitors, seconds] = [200, 30, 8, 60]
  const googlebot = 'Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)'
  const { open, redeem, time } = site({
    challenge: { ...EASY, budget },
    bots: { mode: 'shadow', verify: true, except: ['googlebot'] },
    botRanges: { googlebot: ['192.0.2.0/24'] },
    limits: { guests: { ...GUESTS, limit, window: '1m' }, each: { limit: 60, window: '1m' } },
    rules: [{ limit: ['guests', 'each'] }],
  })
  const seen: Record<string, string[]> = {}
  async function visit(who: string, ...request: Parameters<typeof open>) {
    const answer = await open(...request)
    seen[who] ??= []
    seen[who].push(answer.reason)
    return answer
  }
  const cookies: (string | undefined)[] = []
  let crawlerPass: string | undefined
  for (let second = 0, sent = 0; second < seconds; second++, time.now += 1000) {
    for (const end = sent + 50; sent < end; sent++) {
      const address = `10.${(sent % 2000) >> 8}.${(sent % 2000) & 255}.1`
      const { reason, body } = await visit('crawler', `/item/${sent}`, { address, cookie: crawlerPass })
      // It solves one challenge, and hands the cookie to all its addresses.
      if (reason === 'challenge') crawlerPass ??= (await redeem(await solve(body), { address })).cookie
    }
    await visit('google', '/', { address: '192.0.2.1', headers: { 'user-agent': googlebot } })
    await visit('impostor', '/', { address: '198.18.0.1', headers: { 'user-agent': googlebot } })
    for (let at = second % 6; at < visitors; at += 6) {
      const address = `198.51.${at}.7`
      const { reason, body } = await visit(`visitor ${at}`, '/', { address, cookie: cookies[at] })
      if (reason === 'challenge') {
        cookies[at] = (await redeem(await solve(body), { address })).cookie
        await visit(`visitor ${at}`, '/', { address, cookie: cookies[at] })
      }
      await visit(`visitor ${at}`, '/app.css', {
        address,
        cookie: cookies[at],
        headers: { accept: 'text/css' },
      })
    }
  }
  const count = (reasons: string[], wanted: string) => reasons.filter((reason) => reason === wanted).length
  expect(count(Object.values(seen).flat(), 'ok')).toBeLessThanOrEqual(limit + budget * (visitors + 1))
  expect(count(seen.crawler, 'ok')).toBeLessThanOrEqual(limit + budget)
  for (let at = 0; at < visitors; at++)
    expect(seen[`visitor ${at}`].filter((reason) => reason !== 'ok')).toEqual(['challenge'])
  expect(new Set(seen.google)).toEqual(new Set(['ok', 'limit']))
  expect(new Set(seen.impostor)).toEqual(new Set(['ok', 'challenge']))
})
