import { request as httpRequest } from 'node:http'
import { join } from 'node:path'
import Fastify from 'fastify'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { headgate } from '../../src/adapters/fastify/index.ts'
import { createGate } from '../../src/index.ts'
import { identify, START } from '../gate/support.ts'
import { statusesOf } from '../support/app-suite.ts'
import { scratchFolder } from '../support/cli.ts'
import { serveHungUp } from '../support/hang-up.ts'

const one = { limit: 1, window: '1h' }
const ok = async () => 'ok'

function appWith(policy, options = {}) {
  const app = Fastify({ forceCloseConnections: true, ...options })
  onTestFinished(() => app.close())
  return app.register(headgate(policy))
}

const statuses = (app, count, request) =>
  statusesOf(count, async () => ({ status: (await app.inject(request)).statusCode }))

test('covers routes of other plugins, those added before it, and paths with no route', async () => {
  const app = Fastify()
  app.register(async (child) => child.get('/early', ok))
  app.register(headgate({ ...one, by: ['ip', 'route'] }))
  app.register(async (child) => child.get('/late', ok), { prefix: '/v1' })
  expect(await statuses(app, 2, '/early')).toEqual([200, 429])
  expect(await statuses(app, 2, '/v1/late')).toEqual([200, 429])
  expect(await statuses(app, 2, '/nothing')).toEqual([404, 429])
})

test("takes a route's limit, exemption and parameters from its config", async () => {
  const app = appWith(one)
  const config = { headgate: { without: 'default', limit: { limit: 2, window: '1h', by: 'param:id' } } }
  app.get('/items/:id', { config }, ok)
  expect(await statuses(app, 2, '/items/1')).toEqual([200, 200])
  expect(await statuses(app, 1, { method: 'HEAD', url: '/items/1' })).toEqual([429])
  expect(await statuses(app, 1, '/items/2')).toEqual([200])
})

test("hands Fastify's request to identify, and the user to the handler", async () => {
  const gate = createGate({ protect: 'all', identify: (_, raw) => raw.query.id && { id: raw.query.id } })
  const app = appWith(gate).get('/', async (request) => gate.user(request))
  expect((await app.inject('/?id=ada')).json()).toEqual({ id: 'ada' })
  expect((await app.inject('/')).statusCode).toBe(401)
})

test('keeps what one gate tells the app when a second gate follows', async () => {
  const app = appWith({ protect: 'all', identify }).register(headgate(one))
  app.get('/', async ({ headers }) => headers['x-headgate-user'])
  expect((await app.inject({ url: '/', headers: { user: 'ada' } })).body).toBe('ada')
})

test('keeps the headers of earlier hooks on a refusal', async () => {
  const app = Fastify().addHook(
    'onRequest',
    async (_, reply) => void reply.header('vary', 'cookie').header('x-id', '7'),
  )
  app.register(headgate({ ...one, limit: 0, cors: { origins: 'https://a.example' } }))
  const { headers } = await app.inject({ url: '/', headers: { origin: 'https://a.example' } })
  expect(headers).toMatchObject({ 'x-id': '7', vary: expect.stringMatching(/^cookie, origin$/i) })
})

test('rewrites with the body and query, charging once and applying the config of the target', async () => {
  const app = appWith({
    limit: 5,
    window: '1h',
    identify,
    rules: [
      { path: '/a/:id', rewrite: '/b/:id' },
      { path: '/b/**', redirect: '/a/1' },
    ],
  })
  app.post('/b/:id', { config: { headgate: { require: 'user' } } }, async ({ params, query, body }) => ({
    params,
    query,
    body,
  }))
  const request = { method: 'POST', url: '/a/1?q=2', payload: { n: 3 } }
  const reply = await app.inject({ ...request, headers: { user: 'ada' } })
  expect(reply.json()).toEqual({ params: { id: '1' }, query: { q: '2' }, body: { n: 3 } })
  expect(reply.headers['x-ratelimit-remaining']).toBe('4')
  expect((await app.inject(request)).statusCode).toBe(401)
})

test("guards the path that Fastify's rewriteUrl leads to", async () => {
  const app = appWith(
    { identify, rules: [{ path: '/admin', require: 'user' }] },
    { rewriteUrl: () => '/admin' },
  )
  expect((await app.get('/admin', ok).inject('/other')).statusCode).toBe(401)
})

test('holds a place until the response ends', async () => {
  const app = appWith({ ...one, algorithm: 'concurrency' })
  const held = []
  app.get('/slow', (_, reply) => void held.push(reply)).get('/', ok)
  const origin = await app.listen({ host: '127.0.0.1', port: 0 })
  const slow = fetch(`${origin}/slow`)
  await vi.waitUntil(() => held.length, 30_000)
  expect((await fetch(origin)).status).toBe(429)
  held[0].send('done')
  await (await slow).text()
  await expect.poll(async () => (await fetch(origin)).status, { timeout: 30_000 }).toBe(200)
})

test('holds a request for its turn', async () => {
  const app = appWith({ algorithm: 'leaky-bucket', limit: 1, window: 80, clock: () => START }).get('/', ok)
  await app.inject('/')
  const before = performance.now()
  expect((await app.inject('/')).statusCode).toBe(200)
  expect(performance.now() - before).toBeGreaterThan(70)
})

test.each([new Error('broken'), undefined])('runs no handler when a function throws %s', async (error) => {
  const app = appWith({ ...one, by: () => Promise.reject(error) }).get('/', ok)
  expect((await app.inject('/')).statusCode).toBe(500)
})

describe('a wrong set-up', () => {
  test.each([
    ['not called', (app) => app.register(headgate, one)],
    ['given options', (app) => app.register(headgate(one), { max: 5 })],
  ])('stops start-up: %s', async (_, register) => {
    await expect(register(Fastify()).ready()).rejects.toMatchObject({ code: 'WRONG_SETUP' })
  })

  test('fails the first request when it is used as a hook', async () => {
    const app = Fastify().addHook('onRequest', headgate(one)).get('/', ok)
    expect((await app.inject('/')).json()).toMatchObject({ statusCode: 500, code: 'WRONG_SETUP' })
  })

  test("names a route's unknown limit", async () => {
    const config = { headgate: { limit: 'logn' } }
    const awaited = Fastify()
    await awaited.register(headgate(one))
    expect(() => awaited.get('/', { config }, ok)).toThrow(/logn/)
    expect((await appWith(one).get('/', { config }, ok).inject('/')).json().code).toBe('UNKNOWN_LIMIT')
  })

  test('fails where a socket has no address', async () => {
    const socketPath = join(scratchFolder(), 'app.sock')
    await appWith({ ...one, onWarning() {} })
      .get('/', ok)
      .listen({ path: socketPath })
    const response = await new Promise((resolve) => httpRequest({ socketPath }, resolve).end())
    expect((await response.toArray()).join('')).toContain('NO_CLIENT_ADDRESS')
  })
})

test('drops a request whose client hung up before its address was read', async () => {
  const reached = vi.fn(ok)
  const app = appWith({ deny: 'loopback' }).addHook('preParsing', reached).post('/', ok)
  await app.ready()
  await serveHungUp(app.routing)
  expect(reached).not.toHaveBeenCalled()
})
