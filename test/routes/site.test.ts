import { describe, expect, test } from 'vitest'
import type { Policy } from '../../src/policy/types.ts'
import { faultOf, type Sent, site } from './support.ts'

const origin = 'https://app.example'
const preflight: Sent = { method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'PUT' } }

describe('address lists', () => {
  const { answer } = site({
    deny: ['198.51.100.0/24', '2001:db8:bad::/48'],
    rules: [{ path: '/ops/**', allow: ['10.0.0.0/8', '198.51.100.5'] }],
  })

  test.each([
    ['/', '203.0.113.7', 'pass'],
    ['/', '::ffff:198.51.100.9', '403'],
    ['/', '2001:db8:bad::1', '403'],
    ['/ops', '10.2.3.4', 'pass'],
    ['/ops', '203.0.113.7', '403'],
    ['/ops', '198.51.100.5', '403'],
  ])('%s from %s gets %s', async (url, address, expected) => {
    expect(await answer(url, { address })).toBe(expected)
  })

  test('an address condition exempts an office from a limit', async () => {
    const { answer } = site({
      limit: 0,
      window: '1m',
      rules: [{ address: '10.0.0.0/8', without: 'default' }],
    })
    expect([await answer('/', { address: '10.0.0.1' }), await answer('/')]).toEqual(['pass', '429'])
  })
})

test.each([
  ['Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)', 'pass', '403'],
  ['Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2)', '403', '403'],
  ['curl/8.5.0', '403', '403'],
])('the bot %s gets %s where Googlebot is welcome', async (agent, open, closed) => {
  const { answer } = site({ bots: { except: 'GoogleBot' }, rules: [{ path: '/search', bots: 'deny' }] })
  const sent = { headers: { 'user-agent': agent } }
  expect([await answer('/', sent), await answer('/search', sent)]).toEqual([open, closed])
})

describe('maintenance', () => {
  test('answers 503 with Retry-After, but for its exemptions', async () => {
    const { check, answer } = site({
      maintenance: { retryAfter: '10m', message: 'Back <soon>', except: '/status', allow: '10.0.0.0/8' },
      rules: [{ path: '/assets/**', skip: true }],
    })
    const { response } = await check('/')
    expect([response?.status, response?.headers.get('retry-after')]).toEqual([503, '600'])
    expect(await response?.text()).toContain('Back &#60;soon&#62;')
    const open = [answer('/status'), answer('/assets/a.js'), answer('/', { address: '10.0.0.1' })]
    expect(await Promise.all(open)).toEqual(['pass', 'pass', 'pass'])
  })

  test.each([
    ['says yes', async () => true, '503'],
    ['says no', () => false, 'pass'],
    ['throws', () => JSON.parse('{'), 'pass'],
    ['rejects', () => Promise.reject(new Error('down')), 'pass'],
  ])('follows a switch that %s', async (_, enabled, expected) => {
    expect(await site({ maintenance: { enabled } }).answer('/')).toBe(expected)
  })

  test("can be read by another origin's script", async () => {
    const { answer, check } = site({ maintenance: true, cors: { origins: origin } })
    expect(await answer('/', preflight)).toBe('204')
    const { response } = await check('/', { method: 'PUT', headers: { origin } })
    expect([response?.status, response?.headers.get('access-control-allow-origin')]).toEqual([503, origin])
  })
})

describe('headers', () => {
  test("rules change the request's and the response's, and the narrower rule wins", async () => {
    const { check } = site({
      rules: [
        { path: '/a/b', responseHeaders: { 'Cache-Control': 'max-age=60' } },
        {
          path: '/a/**',
          responseHeaders: { 'cache-control': 'private' },
          requestHeaders: { zone: 'a', debug: null },
        },
      ],
    })
    const { headers, request } = await check('/a/b', { headers: { debug: '1', zone: 'forged' } })
    expect(headers.get('cache-control')).toBe('max-age=60')
    expect([request.headers.get('zone'), request.headers.get('debug')]).toEqual(['a', null])
  })

  test('the security preset has a fresh nonce that the app is told, and HSTS over HTTPS alone', async () => {
    const { check } = site({ securityHeaders: true })
    const [secure, plain] = [await check('/'), await check('http://shop.example/')]
    const nonce = secure.request.headers.get('x-headgate-nonce')
    expect(nonce).toMatch(/^[\w+/]{24}$/)
    expect(secure.headers.get('content-security-policy')).toContain(`'nonce-${nonce}'`)
    expect(plain.request.headers.get('x-headgate-nonce')).not.toBe(nonce)
    expect([secure, plain].map(({ headers }) => headers.has('strict-transport-security'))).toEqual([
      true,
      false,
    ])
  })
})

describe('CORS', () => {
  test('preflights are not counted, and a script can read the refusal', async () => {
    const { check, answer } = site({ limit: 2, window: '1m', cors: { origins: origin, credentials: true } })
    const put = { method: 'PUT', headers: { origin } }
    const answers = []
    for (let pair = 0; pair < 3; pair++) answers.push(await answer('/a', preflight), await answer('/a', put))
    expect(answers).toEqual(['204', 'pass', '204', 'pass', '204', '429'])
    expect(Object.fromEntries((await check('/a', put)).response?.headers ?? [])).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
      'access-control-expose-headers': expect.stringContaining('retry-after'),
      vary: 'Origin',
    })
  })

  test('another origin gets no permission', async () => {
    const { response } = await site({ cors: { origins: 'https://else.example' } }).check('/', preflight)
    expect([...(response?.headers.keys() ?? [])].filter((name) => name.startsWith('access-control'))).toEqual(
      [],
    )
  })

  test('every origin with credentials is refused at start-up', () => {
    expect(faultOf({ cors: { origins: '*', credentials: true } })?.code).toBe('INVALID_OPTION')
  })

  test.each<[Policy['cors'], string, string]>([
    [undefined, '/open', 'pass'],
    [undefined, '/account', '204'],
    ['app', '/account', 'pass'],
  ])('with cors %s, a preflight for %s gets %s', async (cors, url, expected) => {
    const { answer } = site({ cors, signIn: '/login', rules: [{ path: '/account', require: 'user' }] })
    expect(await answer(url, preflight)).toBe(expected)
  })
})

describe('the cross-site check', () => {
  const { answer } = site({ csrf: { trustedOrigins: origin }, rules: [{ path: '/hook', csrf: false }] })
  const evil = 'https://evil.example'

  test.each([
    ['GET', '/', { 'sec-fetch-site': 'cross-site' }, 'pass'],
    ['POST', '/', { 'sec-fetch-site': 'cross-site', origin }, 'pass'],
    ['POST', '/', { 'sec-fetch-site': 'same-origin' }, 'pass'],
    ['POST', '/', { 'sec-fetch-site': 'none' }, 'pass'],
    ['POST', '/', { 'sec-fetch-site': 'same-site', origin: 'https://shop.example' }, '403'],
    ['POST', '/', {}, 'pass'],
    ['POST', '/', { origin: 'https://shop.example' }, 'pass'],
    ['POST', '/', { origin: 'https://shop.example:8443' }, '403'],
    ['POST', '/', { origin: 'null' }, '403'],
    ['DELETE', '/', { origin: evil }, '403'],
    ['POST', '/hook', { origin: evil }, 'pass'],
    ['POST', '//hook', { origin: evil }, '403'],
  ])('%s %s %j gets %s', async (method, url, headers, expected) => {
    expect(await answer(url, { method, headers })).toBe(expected)
  })
})

test('the stages run in their fixed order', async () => {
  const obstacles: [string, Policy][] = [
    ['address', { deny: '203.0.113.7' }],
    ['bot', { bots: 'deny' }],
    ['maintenance', { maintenance: true }],
    ['redirect', { https: true }],
    ['cross-site', { csrf: true }],
    ['too-costly', { limit: 0, window: '1m' }],
    ['sign-in', { protect: 'all' }],
  ]
  for (const [index, [reason]] of obstacles.entries()) {
    const policy = Object.assign({}, ...obstacles.slice(index).map(([, part]) => part))
    const sent = { method: 'POST', headers: { origin, 'user-agent': 'curl/8.5.0' } }
    expect((await site(policy).check('http://shop.example/', sent)).reason).toBe(reason)
  }
})
