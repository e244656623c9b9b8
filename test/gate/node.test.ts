import { once } from 'node:events'
import { createServer, get, type IncomingMessage, type RequestListener, type ServerResponse } from 'node:http'
import { join } from 'node:path'
import connect from 'connect'
import express5 from 'express'
import express4 from 'express4'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { headgate, type Middleware } from '../../src/adapters/node/index.ts'
import { createGate, type Policy } from '../../src/index.ts'
import { scratchFolder } from '../support/cli.ts'
import { serveHungUp } from '../support/hang-up.ts'
import { listen, send } from '../support/net.ts'
import { identify } from './support.ts'

const hosts: Record<string, (gate: Middleware, handler: RequestListener) => RequestListener> = {
  'node:http': (gate, handler) => (request, response) =>
    gate(request, response, () => handler(request, response)),
  Connect: (gate, handler) => connect().use(gate).use(handler),
  'Express 4': (gate, handler) => express4().use(gate).use(handler),
  'Express 5': (gate, handler) => express5().use(gate).use(handler),
}

const echo: RequestListener = (request, response) => {
  response.end(JSON.stringify({ url: request.url, headers: request.headers, raw: request.rawHeaders }))
}

async function statuses(origin: string, ...targets: string[]) {
  const seen = []
  for (const target of targets) seen.push((await send(origin, target)).status)
  return seen
}

describe.each(Object.entries(hosts))('headgate/node on %s', (_, host) => {
  const serve = (policy: Policy, handler = echo) =>
    listen(host(headgate({ trustProxy: 0, ...policy }), handler))

  it('drops a request whose client hung up before its address was read', async () => {
    const [handler, onWarning] = [vi.fn(), vi.fn()]
    await serveHungUp(host(headgate({ deny: 'loopback', onWarning }), handler))
    expect([handler.mock.calls, onWarning.mock.calls]).toEqual([[], []])
  })

  it("limits by the socket's address, whatever a client claims", async () => {
    const origin = await serve({ limit: 1, window: '1m' })
    expect(await send(origin, '/')).toMatchObject({ status: 200, headers: { 'x-ratelimit-remaining': '0' } })
    const refused = await send(origin, '/', { headers: { 'x-forwarded-for': '198.51.100.1' } })
    expect(refused).toMatchObject({
      status: 429,
      headers: { 'cache-control': 'no-store', 'content-type': 'application/problem+json' },
    })
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(0)
    expect((await send(origin, '/', { from: '127.0.0.2' })).status).toBe(200)
  })

  it('reads the target as it arrived', async () => {
    const origin = await serve({ rules: [{ path: '/api/login', limit: { limit: 1, window: '1m' } }] })
    const spellings = [
      '/api/login',
      '/api//login',
      '//api/login',
      '/x/../api/login',
      '/api\\login',
      'http://other.example/api/login',
    ]
    expect(await statuses(origin, ...spellings, '/%zz')).toEqual([200, 429, 429, 429, 429, 429, 400])
  })

  it("replaces a client's claim to be someone, and rewrites", async () => {
    const origin = await serve({ identify, rules: [{ path: '/me', require: 'user', rewrite: '/users/me' }] })
    const forged = { 'X-Headgate-User': 'root', 'X-Headgate-Roles': 'admin' }
    expect((await send(origin, '/', { headers: forged })).body).not.toMatch(/headgate/i)
    const { body } = await send(origin, '/me?tab=1', { headers: { ...forged, user: 'ada' } })
    expect(JSON.parse(body)).toMatchObject({ url: '/users/me?tab=1', headers: { 'x-headgate-user': 'ada' } })
    expect(body).not.toMatch(/root|admin/)
  })

  it.each([() => -1, () => Promise.reject(), () => Promise.reject('route')])(
    "answers 500 without running the handler when a limit's function fails (%#)",
    async (cost) => {
      vi.spyOn(console, 'error').mockImplementation(() => {})
      const handler = vi.fn(echo)
      const origin = await serve({ limit: 1, window: '1m', cost }, handler)
      expect(await statuses(origin, '/')).toEqual([500])
      expect(handler).not.toHaveBeenCalled()
    },
  )

  it('holds a lease until the response ends or the client leaves', async () => {
    const open: ServerResponse[] = []
    const origin = await serve({ algorithm: 'concurrency', limit: 1, window: '1h' }, (request, response) => {
      if (request.url !== '/slow') return void response.end()
      open.push(response)
      response.write('begun')
    })
    for (const ending of ['finished', 'abandoned']) {
      const slow = get(`${origin}/slow`, { agent: false }).on('error', () => {})
      const [incoming] = await once(slow, 'response')
      expect(await statuses(origin, '/')).toEqual([429])
      const response = open.pop() as ServerResponse
      incoming.on('error', () => {}).resume()
      if (ending === 'finished') response.end()
      else slow.destroy()
      await once(response, 'close')
      expect(await statuses(origin, '/')).toEqual([200])
    }
  })
})

describe.each([
  ['4', express4],
  ['5', express5],
])('headgate/node in the routes of Express %s', (_, express) => {
  it('charges once where the app and a route both name a limit', async () => {
    const gate = createGate({
      limits: { api: { limit: 4, window: '1m' } },
      rules: [{ path: '/**', limit: 'api' }],
    })
    const origin = await listen(
      express()
        .use(headgate(gate))
        .get('/', headgate(gate, { limit: 'api' }), echo),
    )
    expect(await statuses(origin, '/', '/', '/', '/', '/')).toEqual([200, 200, 200, 200, 429])
  })

  it("gives the app's charge back when a route's own limit refuses", async () => {
    const gate = createGate({ limit: 3, window: '1m' })
    const perTeam = headgate(gate, { limit: { limit: 1, window: '1m', by: 'param:team' } })
    const origin = await listen(express().use(headgate(gate)).get('/:team', perTeam, echo))
    expect(await statuses(origin, '/a', '/a', '/a', '/b', '/c', '/d')).toEqual([200, 429, 429, 200, 200, 429])
  })

  it('sees the whole path when it is mounted under one', async () => {
    const gate = headgate({ rules: [{ path: '/api/items', limit: { limit: 1, window: '1m' } }] })
    expect(
      await statuses(await listen(express().use('/api', gate).use(echo)), '/api/items', '/api/items'),
    ).toEqual([200, 429])
  })

  it("keeps a rewrite's query when a mounted router checks the request again", async () => {
    const gate = createGate({ rules: [{ path: '/me', rewrite: '/profile' }] })
    const origin = await listen(express().use(headgate(gate)).use('/profile', headgate(gate), echo))
    expect(JSON.parse((await send(origin, '/me?tab=1')).body).url).toBe('/?tab=1')
  })

  it("lets identify read what the app's own middleware put on the request", async () => {
    const session = (request, _response, next) => {
      request.user = request.headers.cookie && { id: 7 }
      next()
    }
    const gate = createGate({
      identify: (_request, raw) => (raw as { user: { id: number } }).user,
      protect: 'all',
    })
    const app = express().use(session, headgate(gate), (request, response) =>
      response.json(gate.user(request)),
    )
    const origin = await listen(app)
    expect([
      (await send(origin, '/')).status,
      (await send(origin, '/', { headers: { cookie: 's=1' } })).body,
    ]).toEqual([401, '{"id":7}'])
  })
})

it.each([
  [{}, 500, 'NO_CLIENT_ADDRESS'],
  [{ trustProxy: 1 }, 200, 'served'],
])(
  'on a Unix socket, counts only by an address that a trusted proxy gives: %j',
  async (trust, status, text) => {
    const socketPath = join(scratchFolder(), 'app.sock')
    const app = express5()
      .use(headgate({ limit: 1, window: '1m', onWarning() {}, ...trust }))
      .use((_request, response) => response.end('served'))
      .use((error, _request, response, _next) => response.status(500).end(error.code))
    const server = createServer(app).listen(socketPath)
    onTestFinished(() => void server.close())
    await once(server, 'listening')
    const headers = { 'x-forwarded-for': '203.0.113.7' }
    const response = await new Promise<IncomingMessage>((resolve) => get({ socketPath, headers }, resolve))
    expect([response.statusCode, (await response.toArray()).join('')]).toEqual([status, text])
  },
)

it('says so when it is mounted without being called', async () => {
  const app = express5()
    .use(headgate as never)
    .use((error, _request, response, _next) => response.end(error.code))
  expect((await send(await listen(app), '/')).body).toBe('WRONG_SETUP')
})

it("leaves the fields of Express's response as they were", async () => {
  const fields: (string | symbol)[][] = []
  const note: Middleware = (_request, response, next) => {
    fields.push(Reflect.ownKeys(response))
    next()
  }
  await send(await listen(express5().use(note, headgate({ limit: 1, window: '1m' }), note, echo)), '/')
  expect(fields).toHaveLength(2)
  expect(fields[1]).toEqual(fields[0])
})
