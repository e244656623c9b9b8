import { describe, expect, test } from 'vitest'
import type { Policy } from '../../src/policy/types.ts'
import { type Sent, site } from './support.ts'

const speaking = (language: string, cookie = ''): Sent => ({
  headers: { 'accept-language': language, cookie },
})

describe('locales', () => {
  const list = ['en', 'fr', 'pt_PT', 'pt_BR']

  test.each([
    ['/fr/a', speaking('pt', 'locale=en'), 'fr'],
    ['/a', speaking('pt', 'locale=fr'), 'fr'],
    ['/a', speaking('pt', 'NEXT_LOCALE=fr'), 'fr'],
    ['/a', speaking('de, fr-CA;q=0.8, en;q=0.5'), 'fr'],
    ['/a', speaking('pt-BR'), 'pt_BR'],
    ['/a', speaking('fr;q=0'), 'en'],
    ['/a', speaking('fr', 'locale=xx'), 'fr'],
    ['/a', speaking(';;,q=,fr;q=x,*', 'locale=%;=;'), 'en'],
    ['/a', speaking('__proto__', 'locale=constructor'), 'en'],
  ])('%s %j is in %s', async (url, sent, locale) => {
    const verdict = await site({ locales: { list } }).check(url, sent)
    expect([verdict.locale, verdict.request.headers.get('x-headgate-locale')]).toEqual([locale, locale])
  })

  test.each([
    ['always', '/a?b=1', {}, '307 /en/a?b=1'],
    ['always', '/', speaking('fr'), '307 /fr'],
    ['always', '/api/items', {}, 'pass'],
    ['always', '/logo.png', {}, 'pass'],
    ['always', '/_next/image', {}, 'pass'],
    ['always', '/a', { method: 'POST' }, 'pass'],
    ['as-needed', '/a', {}, 'pass'],
    ['as-needed', '/a', speaking('fr'), '307 /fr/a'],
    ['as-needed', '/en/a', speaking('fr'), 'pass'],
  ] as const)('prefix %s: %s %j gets %s', async (prefix, url, sent, expected) => {
    expect(await site({ locales: { list, prefix } }).answer(url, sent)).toBe(expected)
  })

  test('every redirect keeps the locale', async () => {
    const { answer } = site({
      locales: { list },
      https: true,
      trailingSlash: 'never',
      rules: [
        { path: '/old', redirect: '/new' },
        { path: '/admin', require: { role: 'admin' }, otherwise: '/sorry' },
      ],
    })
    expect(await answer('/fr/old')).toBe('307 /fr/new')
    expect(await answer('/old', speaking('fr'))).toBe('307 /fr/new')
    expect(await answer('/fr/admin', { as: 'bob' })).toBe('307 /fr/sorry')
    expect(await answer('/fr/a/')).toBe('308 /fr/a')
    expect(await answer('http://shop.example/fr/a')).toBe('308 https://shop.example/fr/a')
  })

  test('sign-in and locale redirects do not chase each other', async () => {
    const { answer } = site({
      locales: { list: ['en', 'de'], prefix: 'always' },
      protect: 'all',
      signIn: '/login',
      rules: [{ path: '/login', require: 'public' }],
    })
    expect(await answer('/de/account')).toBe('307 /de/login?next=/de/account')
    expect(await answer('/de/login?next=/de/account')).toBe('pass')
  })
})

test('the base path stands once in the sign-in page and once in the return address', async () => {
  const { answer } = site({
    basePath: '/portal',
    signIn: '/login',
    rules: [
      { path: '/billing', require: 'user' },
      { path: '/login', require: 'guest' },
    ],
  })
  expect(await answer('/portal/billing')).toBe('307 /portal/login?next=/portal/billing')
  expect(await answer('/portal/login?next=/portal/billing', { as: 'bob' })).toBe('307 /portal/billing')
})

describe('redirects', () => {
  const { answer, check } = site({
    rules: [
      { path: '/old/:id', redirect: '/new/:id' },
      { path: '/old/special', redirect: { to: '/special?from=old#top', status: 308 } },
      { path: '/blog/:rest*', redirect: 'https://blog.example/[rest]' },
      { path: '/strip/:rest*', redirect: '/:rest*' },
      { path: '/find/:word', redirect: '/search?q=:word' },
      { path: '/beta', cookie: { beta: true }, redirect: { to: '/next', status: 308 } },
    ],
  })

  test.each([
    ['/old/7?x=1', '307 /new/7?x=1'],
    ['/old/special?x=1', '308 /special?from=old&x=1#top'],
    ['/old/a%3Fb%0D%0A', '307 /new/a%3Fb%0D%0A'],
    ['/blog/2026/hello', '307 https://blog.example/2026/hello'],
    ['/strip//evil.example', '307 /evil.example'],
    ['/strip/%5Cevil.example', '307 /evil.example'],
    ['/find/a&admin=1', '307 /search?q=a%26admin%3D1'],
  ])('%s gets %s', async (url, expected) => {
    expect(await answer(url)).toBe(expected)
  })

  test('a permanent one may be cached only when the URL alone decides it', async () => {
    const caching = async (url: string) =>
      (await check(url, { headers: { cookie: 'beta=1' } })).response?.headers.get('cache-control')
    expect([await caching('/old/special'), await caching('/beta')]).toEqual([null, 'no-store'])
  })

  test.each<[Policy, string, string]>([
    [{ https: true }, 'http://shop.example:8080/a?b=1', '308 https://shop.example/a?b=1'],
    [{ https: 'www.example' }, 'http://other.example/a', '308 https://www.example/a'],
    [{ https: true }, '/a', 'pass'],
    [{ trailingSlash: 'never' }, '/a/?b=1', '308 /a?b=1'],
    [{ trailingSlash: 'never' }, '/', 'pass'],
    [{ trailingSlash: 'never' }, '//evil.example/', '308 /evil.example'],
    [{ trailingSlash: 'always' }, '/a?b=1', '308 /a/?b=1'],
    [{ trailingSlash: 'always' }, '/a/logo.png', 'pass'],
    [{ trailingSlash: 'always' }, '/.well-known/acme-challenge/token', 'pass'],
  ])('%j: %s gets %s', async (policy, url, expected) => {
    expect(await site(policy).answer(url)).toBe(expected)
  })

  test('only a trusted proxy can say that the client used HTTPS', async () => {
    const sent = { headers: { 'x-forwarded-proto': 'https' } }
    expect(await site({ https: true, trustProxy: 1 }).answer('http://shop.example/', sent)).toBe('pass')
    expect(await site({ https: true }).answer('http://shop.example/', sent)).toBe('308 https://shop.example/')
  })
})

describe('rewrites', () => {
  const { answer, check } = site({
    signIn: '/login',
    rules: [
      { path: '/go/:rest*', rewrite: '/:rest*?via=go' },
      { path: '/admin/**', require: { role: 'admin' } },
      { path: '/ops', allow: '10.0.0.0/8' },
      { path: '/once', limit: { limit: 1, window: '1m' } },
    ],
  })

  test('hand the app the target, with parameters and query', async () => {
    expect((await check('/go/a/b?x=1')).request.url).toBe('https://shop.example/a/b?via=go&x=1')
  })

  test('have their target guarded and limited too', async () => {
    expect(await answer('/go/admin')).toBe('307 /login?next=/go/admin')
    expect(await answer('/go/admin', { as: 'bob' })).toBe('403')
    expect(await answer('/go/admin', { as: 'ann' })).toBe('pass')
    expect(await answer('/go/ops')).toBe('403')
    expect([await answer('/once'), await answer('/go/once')]).toEqual(['pass', '429'])
  })

  test('apply to a preflight, which cannot use one to reach a guarded route', async () => {
    const sent = {
      method: 'OPTIONS',
      headers: { origin: 'https://a.example', 'access-control-request-method': 'PUT' },
    }
    expect((await check('/go/items', sent)).request.url).toBe('https://shop.example/items?via=go')
    expect([await answer('/go/admin', sent), await answer('/go/ops', sent)]).toEqual(['204', '403'])
  })
})
