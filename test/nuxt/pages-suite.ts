import { describe, expect, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { send } from '../support/net.ts'
import { ADMIN, HTML, MEMBER, type Site } from './support.ts'

export function pagesSuite(site: Site) {
  describe('in-process calls', () => {
    test('a page that calls its own API five times renders for one unit', async () => {
      const from = newClient()
      const page = await site.send('/shop', { from, headers: HTML })
      expect(page.body).toContain('5 lists of items')
      expect(page.headers['x-ratelimit-remaining']).toBe('1')
      expect(await statusesOf(2, () => site.send('/api/items', { from }))).toEqual([200, 429])
    })

    test('an outside call counts, whatever its headers say', async () => {
      const from = newClient()
      const disguises: Record<string, string>[] = [
        { host: 'localhost', 'x-forwarded-for': '' },
        { 'x-nitro-prerender': '/', 'x-nuxt-error': 'true', 'x-forwarded-for': '127.0.0.1' },
        { __unenv__: '1', 'x-headgate-internal': '1' },
      ]
      const statuses = await statusesOf(3, (index) =>
        site.send('/api/items', { from, headers: disguises[index] }),
      )
      expect(statuses).toEqual([200, 200, 429])
    })

    test('an outside call counts while pages are rendering', async () => {
      const from = newClient()
      const pages = Array.from({ length: 8 }, () => site.send('/shop', { from: newClient() }))
      const calls = await Promise.all(pages.map(() => site.send('/api/items', { from })))
      expect(calls.filter(({ status }) => status === 200)).toHaveLength(2)
      for (const page of await Promise.all(pages)) expect(page.body).toContain('5 lists of items')
    })

    test("they meet the rules for access, as the page's visitor", async () => {
      const peek = async (at: string, options = {}) =>
        /Got (\w+)/.exec((await site.send(`/peek?at=${at}`, options)).body)?.[1]
      expect(await peek('admin')).toBe('401')
      expect(await peek('admin', { headers: MEMBER })).toBe('403')
      expect(await peek('admin', { headers: ADMIN })).toBe('admin')
      expect(await peek('office')).toBe('403')
      expect(await peek('office', { from: '127.2.0.1' })).toBe('office')
      expect(await peek('office', { from: '127.0.0.2', headers: { 'x-forwarded-for': '127.2.0.1' } })).toBe(
        'office',
      )
    })

    test('a route rule that proxies to the app itself is no way round a limit', async () => {
      const from = newClient()
      // Nitro puts no base URL before a proxy rule's target, and so does not find it under one.
      const passed = site.base ? 404 : 200
      expect(await statusesOf(3, () => site.send('/relay', { from }))).toEqual([passed, passed, 429])
    })

    test('a handler that calls the app itself is charged once for a limit that both meet', async () => {
      const from = newClient()
      expect(await statusesOf(4, () => site.send('/api/mail', { from }))).toEqual([200, 200, 200, 429])
    })
  })

  describe("a page's other URLs", () => {
    test('its payload has the same guard', async () => {
      expect((await site.send('/report/_payload.json', { headers: MEMBER })).body).toContain(
        'Private figures',
      )
      expect((await site.send('/report/_payload.json?_b=1')).status).toBe(401)
    })

    test.each([
      '/report/%5Fpayload.json',
      '/report/_payload.json/',
      '/report/_payload.json%3Fa',
      '/report/_payload-json',
      '/team/_payload.json',
      '/account%3F.png',
      '/account%23x',
      '/ACCOUNT',
      '/account/',
      '/api/me%3Fa',
      '/_nuxt/../account',
      '/_nuxt/%2e%2e/account',
    ])('%s is guarded', async (path) => {
      expect((await site.send(path)).status).toBe(401)
    })

    test('a payload is guarded for every method', async () => {
      expect((await site.send('/report/_payload.json', { method: 'POST' })).status).toBe(401)
    })

    test('payloads draw on the budget for prefetches, which is finite', async () => {
      const from = newClient()
      expect(await statusesOf(4, () => site.send('/news/_payload.json', { from }))).toEqual([
        200, 200, 200, 429,
      ])
      expect(await statusesOf(2, () => site.send('/news', { from }))).toEqual([200, 429])
    })

    test('a rewrite reaches a page and its payload', async () => {
      expect((await site.send('/latest', { from: newClient() })).body).toContain('<h1>Fresh news</h1>')
      const payload = await site.send('/latest/_payload.json', { from: newClient() })
      expect(JSON.parse(payload.body)).toContain('Fresh news')
    })

    test('a prerendered page meets its rules under every name', async () => {
      for (const path of ['/about', '/about/index.html', '/about/_payload.json']) {
        expect((await site.send(path)).status, path).toBe(200)
        expect((await site.send(path, { from: '127.2.0.2' })).status, path).toBe(403)
      }
    })

    async function islandOf(page: string) {
      const { body } = await site.send(page, { headers: MEMBER })
      expect(body).toContain('>Private')
      return `/__nuxt_island/${/"((?:page_vault|Payroll)_[^"]+)"/.exec(body)?.[1]}.json`
    }

    test("the island of a server page has the page's guard", async () => {
      const island = await islandOf('/vault')
      expect((await site.send(`${island}?url=%2Fvault`, { headers: MEMBER })).body).toContain('Private vault')
      expect((await site.send(`${island}?url=%2Fvault`)).status).toBe(401)
      for (const rest of [
        '',
        '?url=/login&url=/vault',
        '?url=/login&=url=/vault',
        '%3Furl=/vault&a?url=/login',
      ]) {
        expect((await site.send(island + rest)).status, rest).toBe(400)
      }
      const post = {
        method: 'POST',
        body: '{"url":"/vault"}',
        headers: { 'content-type': 'application/json' },
      }
      expect((await site.send(`${island}?url=/login`, post)).status).toBe(400)
    })

    test('a rule can name the island of a component', async () => {
      const island = await islandOf('/payroll')
      expect((await site.send(island, { headers: MEMBER })).body).toContain('Private payroll')
      expect((await site.send(island)).status).toBe(401)
      expect((await site.send('/payroll')).body).not.toContain('Private payroll')
    })

    test('no misplaced base URL serves a guarded page', async () => {
      for (const path of ['/account', `${site.base}account`, `${site.base}${site.base}/account`]) {
        expect((await send(site.origin, path)).body, path).not.toContain('Private account')
      }
    })
  })

  describe('server helpers', () => {
    test('getGateUser identifies where no rule does', async () => {
      expect(JSON.parse((await site.send('/api/whoami', { headers: MEMBER })).body)).toEqual({ id: 'max' })
      expect(JSON.parse((await site.send('/api/whoami')).body)).toEqual({ id: null })
    })

    test('a gated handler refuses to run inside a cache, whose hits would skip its guard', async () => {
      expect((await site.send('/api/cached', { headers: MEMBER })).status).toBe(500)
      expect((await site.send('/api/cached')).status).toBe(500)
      await expect.poll(site.log, { timeout: 30_000 }).toContain('a cache hit would skip')
    })

    test("useGate gives the app's gate", async () => {
      const from = newClient()
      await site.send(`/api/ban?client=${from}`, { method: 'POST' })
      expect(JSON.parse((await site.send('/api/open', { from })).body)).toMatchObject({ reason: 'banned' })
    })
  })
}
