// What the controllers of test/apps/nestjs must do. Its policy is in src/settings.ts.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { get as open } from 'node:http'
import { describe, expect, test, vi } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { send } from '../support/net.ts'

const repeated = (count: number, status: number) => Array.from({ length: count }, () => status)

export function controllerSuite(origin: () => string) {
  function client() {
    const from = newClient()
    const get = (path: string, user?: string, more = {}) =>
      send(origin(), path, { from, headers: { ...(user && { authorization: user }), ...more } })
    const post = (path: string, body: object | string) =>
      send(origin(), path, {
        from,
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: typeof body === 'string' ? body : JSON.stringify(body),
      })
    return { from, get, post }
  }

  describe('a limit by user', () => {
    test.each([
      ['global', '/member/global?as='],
      ['controller', '/reports/daily?'],
      ['method', '/member/method?'],
      ['request-scoped', '/member/scoped?'],
      ["rewritten route's", '/alias?'],
    ])('sees the user of a %s guard', async (_, path) => {
      const { get } = client()
      const [first, second] = [randomUUID(), randomUUID()]
      expect(await statusesOf(3, () => get(path + first, first))).toEqual([200, 200, 429])
      expect((await get(path + second, second)).status).toBe(200)
      expect((await client().get(path + first, first)).status).toBe(429)
    })

    test("refuses as every adapter does, past the app's filter, and refunds the limit by address", async () => {
      const { get } = client()
      const user = randomUUID()
      await statusesOf(4, () => get('/member/method', user))
      const { headers, body } = await get('/member/method', user)
      expect(headers).toMatchObject({
        'content-type': 'application/problem+json',
        'retry-after': expect.stringMatching(/^\d+$/),
      })
      expect(JSON.parse(body)).toMatchObject({ status: 429, 'violated-policies': ['member'] })
      expect((await get('/')).headers.ratelimit).toContain('"default";r=7')
    })

    test("checks a requirement against the guard's user, and leaves a guest to the guard", async () => {
      const { get } = client()
      expect((await get('/admin', 'ada')).status).toBe(200)
      expect((await get('/admin', 'max')).status).toBe(403)
      expect(await get('/admin')).toMatchObject({ status: 401, body: '{"filtered":"Unauthorized"}' })
    })
  })

  describe("a request that the app's guard rejects", () => {
    test('is counted as a failed sign-in, and past the limit the guard no longer runs', async () => {
      const { post } = client()
      const checks = async () => Number((await client().get('/password-checks')).body)
      const before = await checks()
      const passwords = ['right', 'a', 'right', 'b', 'c', 'right']
      const statuses = await statusesOf(6, (index) => post('/sign-in', { password: passwords[index] }))
      expect(statuses).toEqual([201, 401, 201, 401, 429, 429])
      expect(await checks()).toBe(before + 4)
    })

    test('is counted by a key in its body, and then a wrong password looks like the right one', async () => {
      const email = randomUUID()
      const passwords = ['a', 'b', 'c', 'right']
      const guess = (index: number) =>
        client().post('/sign-in-by-email', { email, password: passwords[index] })
      expect(await statusesOf(4, guess)).toEqual([401, 401, 429, 429])
    })

    test('is counted by its address under a limit by user', async () => {
      const { get } = client()
      expect(await statusesOf(3, () => get('/member/method'))).toEqual([401, 401, 429])
      expect((await get('/member/method', randomUUID())).status).toBe(200)
    })

    test("takes nothing from a quota, and keeps its 401 where a limit's function needs the user", async () => {
      const { get } = client()
      expect(await statusesOf(3, () => get('/quota'))).toEqual([401, 401, 401])
      expect((await get('/seats')).status).toBe(401)
      expect(await statusesOf(3, () => get('/seats', 'bo'))).toEqual([200, 200, 429])
    })
  })

  describe('a request that reaches no controller', () => {
    test('is counted as a probe', async () => {
      const { get } = client()
      expect(await statusesOf(4, (index) => get(`/wp-${index}.php`))).toEqual([404, 404, 404, 429])
      expect((await get('/')).status).toBe(429)
    })

    test('meets the limits by user as a guest', async () => {
      const { get } = client()
      expect(await statusesOf(3, () => get('/member/none'))).toEqual([404, 404, 429])
    })

    test('is counted when its body cannot be parsed', async () => {
      const { post } = client()
      expect(await statusesOf(11, () => post('/sign-in', '{'))).toEqual([...repeated(10, 400), 429])
    })

    test('meets the rules on a page that main.ts serves', async () => {
      const { status, headers } = await client().get('/docs')
      expect([status, headers['content-type']]).toEqual([401, 'application/problem+json'])
    })
  })

  describe('the decorators', () => {
    test('skip every limit, also for a client that has spent one', async () => {
      const { get } = client()
      expect(await statusesOf(11, () => get('/health'))).toEqual(repeated(11, 200))
      expect(await statusesOf(11, () => get('/'))).toEqual([...repeated(10, 200), 429])
      expect((await get('/health')).status).toBe(200)
      expect((await get('/', undefined, { origin: 'https://shop.example' })).headers).toMatchObject({
        'retry-after': expect.any(String),
        'access-control-allow-origin': 'https://shop.example',
      })
    })

    test('replace one limit and keep the others', async () => {
      const { get } = client()
      expect(await statusesOf(13, () => get('/roomy'))).toEqual([...repeated(12, 200), 429])
      const prober = client()
      await statusesOf(3, () => prober.get('/none'))
      expect((await prober.get('/roomy')).status).toBe(429)
    })

    test('give a class one budget, which a method adds to or skips', async () => {
      const { get } = client()
      const user = randomUUID()
      const policies = (await get('/reports/weekly', user)).headers['ratelimit-policy']
      for (const part of ['"default";q=10', '"ReportsController";q=2', '"ReportsController.weekly";q=5'])
        expect(policies).toContain(part)
      expect(await statusesOf(2, () => get('/reports/daily', user))).toEqual([200, 429])
      expect((await get('/reports/free', user)).status).toBe(200)
    })

    test('hold a place for as long as an event stream lasts', async () => {
      const { from, get } = client()
      async function listen() {
        const request = open(`${origin()}/events`, { localAddress: from, agent: false }).on('error', () => {})
        const [response] = await once(request, 'response')
        return response.on('error', () => {})
      }
      const first = await listen()
      expect(first.headers.ratelimit).toContain('"one";r=0')
      expect((await get('/events')).status).toBe(429)
      first.destroy()
      await vi.waitFor(async () => expect((await listen()).destroy().statusCode).toBe(200), {
        timeout: 20_000,
      })
    })

    test('hold requests for their turn in a leaky bucket', async () => {
      const { get } = client()
      const sentAt = Date.now()
      const replies = await Promise.all([get('/queued'), get('/queued')])
      expect(replies.map(({ status }) => status)).toEqual([200, 200])
      expect(Math.max(...replies.map(({ body }) => Number(body))) - sentAt).toBeGreaterThan(190)
    })
  })
}
