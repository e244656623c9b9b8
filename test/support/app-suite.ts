// What every framework's app must do over HTTP. The app runs test/apps/shared/shared-policy.mjs and serves, by GET:
//   /account, /login   any page
//   /api/twice         any 200, from a handler that itself names the limit "twice"
//   /api/own           any 200, from a handler that itself names the limit "own"
//   /api/NAME          { name, user, roles }: NAME, and the headers x-headgate-user and x-headgate-roles or null
import { describe, expect, test } from 'vitest'
import { type SendOptions, send } from './net.ts'

/** The one peer whose X-Forwarded-For the shared policy believes. */
const PROXY = '127.0.0.2'
const HTML = { accept: 'text/html' }
const signedIn = (name: string) => ({ cookie: `session=${name}` })

let clients = 0

/** A loopback address that no other test of this file has used, and so a fresh budget. */
export function newClient() {
  clients++
  return `127.1.${Math.floor(clients / 250)}.${(clients % 250) + 1}`
}

/** The statuses of `count` requests, sent one after another. */
export async function statusesOf(count: number, request: (index: number) => Promise<{ status: number }>) {
  const statuses: number[] = []
  for (let index = 0; index < count; index++) statuses.push((await request(index)).status)
  return statuses
}

export function sharedSuite(origin: () => string, { basePath = '' } = {}) {
  const get = (path: string, options?: SendOptions) => send(origin(), basePath + path, options)
  const json = async (path: string, headers = {}) => JSON.parse((await get(path, { headers })).body)
  const locationOf = ({ headers }: { headers: { location?: string } }) =>
    new URL(headers.location ?? '', origin())

  describe('the shared policy', () => {
    test('limits each client apart', async () => {
      const from = newClient()
      expect(await statusesOf(3, () => get('/api/limited', { from }))).toEqual([200, 200, 429])
      expect((await get('/api/limited', { from: newClient() })).status).toBe(200)
      expect((await get('/api/open', { from })).status).toBe(200)
    })

    test('passes exactly the limit of requests that come at once', async () => {
      const from = newClient()
      const replies = await Promise.all(Array.from({ length: 12 }, () => get('/api/limited', { from })))
      expect(replies.filter(({ status }) => status === 200)).toHaveLength(2)
      expect(replies.filter(({ status }) => status === 429)).toHaveLength(10)
    })

    test('tells a client where it stands, on limited routes only', async () => {
      expect((await get('/api/limited', { from: newClient() })).headers).toMatchObject({
        ratelimit: expect.stringMatching(/^"small";r=1;t=\d+$/),
        'ratelimit-policy': '"small";q=2;w=3600',
        'x-ratelimit-limit': '2',
        'x-ratelimit-remaining': '1',
      })
      expect((await get('/api/open')).headers).not.toHaveProperty('ratelimit')
    })

    test('refuses with a problem document, or with a page for a browser', async () => {
      const from = newClient()
      await statusesOf(2, () => get('/api/limited', { from }))
      const { headers, body } = await get('/api/limited', { from })
      expect(headers).toMatchObject({
        'content-type': 'application/problem+json',
        'cache-control': expect.stringContaining('no-store'),
        'x-ratelimit-remaining': '0',
      })
      expect(Number(headers['retry-after'])).toBeGreaterThan(3000)
      expect(JSON.parse(body)).toMatchObject({ status: 429, 'violated-policies': ['small'] })
      const page = await get('/api/limited', { from, headers: HTML })
      expect(page).toMatchObject({ status: 429, body: expect.stringContaining('<h1>Too Many Requests</h1>') })
    })

    test('lets no other spelling of a path past its limit', async () => {
      const from = newClient()
      await statusesOf(2, () => get('/api/limited', { from }))
      for (const path of [
        '/api//limited',
        '/api/limited/',
        '/api/%6cimited',
        '/api/x/../limited',
        '/api/LIMITED',
      ]) {
        // A framework may refuse the path, or redirect to the tidy one, before the gate is asked.
        expect([429, 400, 301, 308], path).toContain((await get(path, { from })).status)
      }
    })

    test('ignores forged addresses', async () => {
      const from = newClient()
      const forged = (address: string) => ({
        'x-forwarded-for': address,
        'x-real-ip': address,
        'cf-connecting-ip': address,
        forwarded: `for=${address}`,
      })
      const request = (index: number) =>
        get('/api/limited', { from, headers: forged(`198.51.100.${index + 1}`) })
      expect(await statusesOf(3, request)).toEqual([200, 200, 429])
    })

    test('believes a trusted proxy, and only about the hop before it', async () => {
      const through = (chain: string) =>
        get('/api/limited', { from: PROXY, headers: { 'x-forwarded-for': chain } })
      const client = newClient()
      const statuses = await statusesOf(3, (index) => through(`198.51.100.${index + 1}, ${client}`))
      expect(statuses).toEqual([200, 200, 429])
      expect((await through(newClient())).status).toBe(200)
    })

    test('removes forged x-headgate headers, and sets the true ones', async () => {
      const forged = { 'x-headgate-user': 'ada', 'x-headgate-roles': 'admin' }
      expect(await json('/api/open', forged)).toEqual({ name: 'open', user: null, roles: null })
      expect((await get('/api/admin', { headers: forged })).status).toBe(401)
      const member = await json('/api/me', { ...forged, ...signedIn('max') })
      expect(member).toEqual({ name: 'me', user: 'max', roles: 'member' })
    })

    test('sends a guest to sign in, with the way back', async () => {
      const reply = await get('/account?tab=2', { headers: HTML })
      expect(reply.status).toBe(307)
      expect(locationOf(reply).pathname).toBe(`${basePath}/login`)
      expect(locationOf(reply).searchParams.get('next')).toBe(`${basePath}/account?tab=2`)
      expect((await get('/login', { headers: HTML })).status).toBe(200)
      expect((await get('/api/me')).status).toBe(401)
    })

    test('lets a user in, and sends them on from the sign-in page', async () => {
      const headers = { ...HTML, ...signedIn('max') }
      expect((await get('/account', { headers })).status).toBe(200)
      const reply = await get(`/login?next=${basePath}/account`, { headers })
      expect([reply.status, locationOf(reply).pathname]).toEqual([307, `${basePath}/account`])
    })

    test('checks roles', async () => {
      expect((await get('/api/admin', { headers: signedIn('max') })).status).toBe(403)
      expect(await json('/api/admin', signedIn('ada'))).toEqual({
        name: 'admin',
        user: 'ada',
        roles: 'admin',
      })
    })

    test('redirects', async () => {
      expect(locationOf(await get('/old')).pathname).toBe(`${basePath}/account`)
    })

    test("rewrites, and holds the request to the target's rules", async () => {
      expect(await json('/api/alias')).toMatchObject({ name: 'open' })
      expect((await get('/api/back-door', { headers: signedIn('max') })).status).toBe(403)
      expect(await json('/api/back-door', signedIn('ada'))).toMatchObject({ name: 'admin', user: 'ada' })
    })

    test('charges once where the middleware and the handler name one limit', async () => {
      const from = newClient()
      expect(await statusesOf(5, () => get('/api/twice', { from }))).toEqual([200, 200, 200, 200, 429])
    })

    test('applies a limit that only the handler names', async () => {
      const from = newClient()
      expect((await get('/api/own', { from })).headers['x-ratelimit-remaining']).toBe('0')
      const refused = await get('/api/own', { from })
      expect(refused).toMatchObject({
        status: 429,
        headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
      })
    })
  })
}
