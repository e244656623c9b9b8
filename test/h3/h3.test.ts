// biome-ignore-all lint/suspicious/noExplicitAny: one handler serves the events of both versions
import { once } from 'node:events'
import { createServer, get } from 'node:http'
import { join } from 'node:path'
import * as v1 from 'h3'
import * as v2 from 'h3v2/node'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { headgate } from '../../src/adapters/h3/index.ts'
import { createGate } from '../../src/index.ts'
import { watchConsole } from '../actions/support.ts'
import { policy } from '../apps/shared/shared-policy.mjs'
import { sharedSuite, statusesOf } from '../support/app-suite.ts'
import { scratchFolder } from '../support/cli.ts'
import { serveHungUp } from '../support/hang-up.ts'
import { listen, send } from '../support/net.ts'

type Handler = (event: any) => unknown
type Routes = Record<string, Handler | [object, Handler]>

/** Each makes an app with a gate and routes, some with options of their own, as a Node and as a fetch handler. */
const VERSIONS = {
  'h3 1'(rules: object, routes: Routes) {
    const gate = createGate(rules)
    const app = v1.createApp()
    const router = v1.createRouter()
    for (const [path, route] of Object.entries(routes)) {
      const handler = Array.isArray(route)
        ? { onRequest: [headgate(gate, route[0])], handler: route[1] }
        : route
      router.use(path, v1.defineEventHandler(handler))
    }
    app.use(headgate(gate, { app })).use(router)
    const fetch = (request: Request) => v1.toWebHandler(app)(request, { clientAddress: '203.0.113.7' })
    return { gate, node: v1.toNodeListener(app), fetch }
  },
  'h3 2'(rules: object, routes: Routes) {
    const gate = createGate(rules)
    const app = new v2.H3({ silent: true }).use(headgate(gate))
    for (const [path, route] of Object.entries(routes)) {
      if (Array.isArray(route)) app.all(path, route[1], { middleware: [headgate(gate, route[0])] })
      else app.all(path, route)
    }
    const fetch = async (request: Request) => app.fetch(Object.assign(request, { ip: '203.0.113.7' }))
    return { gate, node: v2.toNodeHandler(app), fetch }
  },
}

const HOURLY = { limit: 2, window: '1h' }
const identify = policy.identify

describe.each(Object.entries(VERSIONS))('%s', (version, appOf) => {
  const h3 = version === 'h3 1' ? v1 : v2
  const server = createServer(
    appOf(policy, {
      '/account': () => 'A page',
      '/login': () => 'A page',
      '/api/twice': [{ limit: 'twice' }, () => ({})],
      '/api/own': [{ limit: 'own' }, () => ({})],
      '/api/:name': (event) => ({
        name: event.context.params.name,
        user: event.headers.get('x-headgate-user'),
        roles: h3.getHeader(event, 'x-headgate-roles') ?? null,
      }),
    }).node,
  )
  beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'))
  afterAll(() => void server.close())
  sharedSuite(() => `http://127.0.0.1:${(server.address() as { port: number }).port}`)

  test("keeps its headers on errors, and lets the app's own stand", async () => {
    const rules = { ...HOURLY, limit: 9, rules: [{ responseHeaders: { 'x-owner': 'gate' } }] }
    const origin = await listen(
      appOf(rules, {
        '/thrown': () => Promise.reject(h3.createError({ status: 418 })),
        '/returned': () => new Response('', { status: 404 }),
        '/own': () => new Response('', { headers: { 'x-owner': 'app' } }),
      }).node,
    )
    expect(await send(origin, '/thrown')).toMatchObject({
      status: 418,
      headers: { 'x-ratelimit-remaining': '8' },
    })
    expect(await send(origin, '/returned')).toMatchObject({
      status: 404,
      headers: { 'x-ratelimit-remaining': '7' },
    })
    expect((await send(origin, '/own')).headers['x-owner']).toBe('app')
  })

  test("describes the route's limit when that one refuses", async () => {
    const origin = await listen(
      appOf({ ...HOURLY, limit: 9 }, { '/': [{ limit: { ...HOURLY, limit: 0 } }, () => 'in'] }).node,
    )
    expect(await send(origin, '/')).toMatchObject({ status: 429, headers: { 'x-ratelimit-limit': '0' } })
  })

  test('lets no encoded ? or # past a guard, even where a rule skips the path', async () => {
    const rules = [
      { path: '/admin', require: 'user' },
      { path: '/*.png', skip: true },
    ]
    const origin = await listen(appOf({ identify, rules }, { '/admin': () => 'private' }).node)
    for (const path of ['/admin%3F', '/admin%3f.png', '/admin%23.png']) {
      expect([401, 404], path).toContain((await send(origin, path)).status)
    }
  })

  test('lets no query that is hidden behind an encoded ? past a rule for it', async () => {
    const rules = [{ path: '/doc', query: { edit: true }, require: 'user' }]
    const origin = await listen(appOf({ identify, rules }, { '/doc': () => 'page' }).node)
    expect((await send(origin, '/doc')).status).toBe(200)
    expect([401, 404]).toContain((await send(origin, '/doc%3Fedit=1')).status)
  })

  test('gives the event to identify, its user to gate.user, and its parameters to a route', async () => {
    const app = appOf(
      { identify: (_: Request, event: v1.H3Event) => ({ id: event.context.params?.id }) },
      {
        '/users/:id': [
          { require: ({ params, user }: any) => params.id === user.id },
          (event) => app.gate.user(event),
        ],
      },
    )
    expect((await send(await listen(app.node), '/users/7')).body).toBe('{"id":"7"}')
  })

  test('holds a lease until the response ends', async () => {
    let finish = (_: string) => {}
    const rules = { algorithm: 'concurrency', limit: 1, window: '1m' }
    let isRunning = false
    const slow = () =>
      new Promise((resolve) => {
        isRunning = true
        finish = resolve
      })
    const origin = await listen(appOf(rules, { '/slow': slow, '/': () => 'in' }).node)
    const first = send(origin, '/slow')
    await expect.poll(() => isRunning, { timeout: 30_000 }).toBe(true)
    expect((await send(origin, '/')).status).toBe(429)
    finish('done')
    await first
    await expect.poll(async () => (await send(origin, '/')).status, { timeout: 30_000 }).toBe(200)
  })

  test('paces a leaky bucket', async () => {
    const times: number[] = []
    const rules = { algorithm: 'leaky-bucket', limit: 1, window: '200ms', queue: 2, clock: () => 0 }
    const origin = await listen(appOf(rules, { '/': () => times.push(performance.now()) }).node)
    await send(origin, '/')
    await send(origin, '/')
    expect(times[1] - times[0]).toBeGreaterThan(190)
  })

  test('works as a fetch handler, where it removes forged headers and keeps the body', async () => {
    const echo = async (event: any) => [
      (event.web?.request ?? event.req).headers.get('x-headgate-user'),
      await h3.readBody(event),
    ]
    const { fetch } = appOf(HOURLY, { '/': echo })
    const headers = { 'x-headgate-user': 'ada', 'content-type': 'application/json' }
    const post = () => fetch(new Request('http://localhost/', { method: 'POST', headers, body: '{"a":1}' }))
    expect(await (await post()).json()).toEqual([null, { a: 1 }])
    expect(await statusesOf(2, post)).toEqual([200, 429])
  })

  test('drops a request whose client hung up before its address was read', async () => {
    const [handler, onWarning] = [vi.fn(), vi.fn()]
    await serveHungUp(appOf({ deny: '127.0.0.0/8', onWarning }, { '/': handler }).node)
    expect([handler.mock.calls, onWarning.mock.calls]).toEqual([[], []])
  })

  test('serves a Unix socket, which has no address either', async () => {
    const socketPath = join(scratchFolder({}), 'app.sock')
    const own = createServer(appOf({ ...HOURLY, trustProxy: 1 }, { '/': () => 'in' }).node)
    await once(own.listen(socketPath), 'listening')
    onTestFinished(() => void own.close())
    const headers = { 'x-forwarded-for': '203.0.113.7' }
    const [response] = await once(get({ socketPath, headers, agent: false }), 'response')
    expect(response.resume().statusCode).toBe(200)
  })

  test("runs no handler when a limit's function throws", async () => {
    let ran = false
    const rules = { ...HOURLY, by: () => Promise.reject(h3.createError({ status: 500 })) }
    const origin = await listen(appOf(rules, { '/': () => (ran = true) }).node)
    expect([(await send(origin, '/')).status, ran]).toEqual([500, false])
  })
})

test.each([
  ['NO_CLIENT_ADDRESS', headgate({ ...HOURLY, onWarning() {} })],
  ['WRONG_SETUP', headgate as any],
])('both versions fail with %s where the set-up is wrong', async (code, middleware) => {
  watchConsole()
  const causes: unknown[] = []
  const onError = (error: Error) => void causes.push(error.cause)
  const first = v1.createApp({ onError }).use(v1.defineEventHandler(middleware))
  const second = new v2.H3({ silent: true, onError }).use(middleware)
  const responses = [
    await v1.toWebHandler(first)(new Request('http://localhost/')),
    await second.request('/'),
  ]
  expect(responses.map(({ status }) => status)).toEqual([500, 500])
  expect(causes).toMatchObject([{ code }, { code }])
})

test('h3 1 names the fix for a rewrite without the app', async () => {
  let error: unknown
  const app = v1.createApp({
    onError(thrown, event) {
      error = thrown.cause
      event.node.res.end()
    },
  })
  app.use(headgate({ rules: [{ path: '/a', rewrite: '/b' }] }))
  expect((await send(await listen(v1.toNodeListener(app)), '/a')).status).toBe(500)
  expect(error).toMatchObject({ code: 'REWRITE_NEEDS_APP' })
})

test('h3 2 cannot take the middleware as a hook, whose refusal it would ignore', async () => {
  const app = new v2.H3({ silent: true, onRequest: headgate(HOURLY) }).get('/', () => 'in')
  expect((await app.request('/')).status).toBe(500)
})

test('h3 2 off Node holds a lease until a streamed body is read', async () => {
  const body = () => new Blob(['a']).stream().pipeThrough(new TransformStream())
  const { fetch } = VERSIONS['h3 2']({ algorithm: 'concurrency', limit: 1, window: '1m' }, { '/': body })
  const get = () => fetch(new Request('http://localhost/'))
  const first = await get()
  expect((await get()).status).toBe(429)
  expect(await first.text()).toBe('a')
  await expect.poll(async () => (await get()).status, { timeout: 30_000 }).toBe(200)
})

test('h3 2 removes forged headers from a request whose headers cannot change', async () => {
  const { fetch } = VERSIONS['h3 2'](HOURLY, {
    '/': ({ req }) => [req.headers.get('x-headgate-user'), req.ip],
  })
  const request = new Request('http://localhost/', { headers: { 'x-headgate-user': 'ada' } })
  request.headers.delete = () => {
    throw new TypeError('immutable')
  }
  expect(await (await fetch(request)).json()).toEqual([null, '203.0.113.7'])
})
