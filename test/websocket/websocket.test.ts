import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { connect as connectTcp } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { Server } from 'socket.io'
import type { Socket } from 'socket.io-client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { guardUpgrades, limitMessages, type SocketMessage } from '../../src/adapters/websocket/index.ts'
import { createGate, type GateEvent, memoryStore, type Policy } from '../../src/index.ts'
import { createMetrics } from '../../src/insight/index.ts'
import { listen, send } from '../support/net.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'
import { until } from '../support/until.mjs'
import { closeOf, KINDS, openIo, openWs, serve, serveIo, serveWs } from './support.ts'

const hourly = (limit: number) => ({ limit, window: '1h' }) as const
const numbers = (count: number) => Array.from({ length: count }, (_, index) => String(index))
const textOf = (input: unknown) => String((input as SocketMessage).data)
const refusalsIn = (events: GateEvent[]) => events.filter((event) => event.type === 'refused')
const identify = (request: Request) => {
  const id = request.headers.get('x-name')
  return id ? { id } : null
}
const codeOf = (work: () => void) => {
  try {
    work()
  } catch (error) {
    return `${(error as { code: string }).code}: ${(error as Error).message}`
  }
}

describe.each(KINDS)('%s', (kind) => {
  test('charges an upgrade once, and refuses one past the limit with a 429', async () => {
    const { connect, attempt, heard } = await serve(kind, hourly(2))
    const first = await connect()
    for (const text of numbers(5)) first.send(text)
    await until(() => heard.length === 5)
    await connect()
    expect(await attempt()).toBe(429)
    await connect('203.0.113.2')
  })

  test('gains nothing from a forged header', async () => {
    const { connect, attempt } = await serve(kind, { ...hourly(1), trustProxy: 0 })
    await connect('198.51.100.1')
    expect(await attempt('198.51.100.2')).toBe(429)
  })

  test("applies the path's rules, and counts messages by the upgrade's user", async () => {
    const found = vi.fn(identify)
    const { connect, attempt, heard, events } = await serve(
      kind,
      {
        identify: found,
        limits: { chat: { ...hourly(2), by: 'user' } },
        rules: [{ path: '/socket.io', require: 'user' }],
      },
      { limit: 'chat' },
    )
    expect(await attempt()).toBe(401)
    const [here, there] = [
      await connect('203.0.113.1', { 'x-name': 'ann' }),
      await connect('203.0.113.2', { 'x-name': 'ann' }),
    ]
    for (const text of ['a', 'b']) here.send(text)
    await until(() => heard.length === 2)
    there.send('c')
    await until(() => there.refusals.length > 0)
    expect([heard, there.refusals, there.isOpen()]).toEqual([['a', 'b'], ['limit'], true])
    expect(found).toHaveBeenCalledTimes(3)
    expect(refusalsIn(events).at(-1)).toMatchObject({
      method: 'MESSAGE',
      path: '/socket.io',
      limit: 'chat',
      user: 'ann',
      client: '203.0.113.2',
    })
  })

  test('keeps the order of messages whose checks end in another', async () => {
    const cost = async ({ input }: { input: unknown }) => sleep(Number(textOf(input)) % 2 ? 0 : 30, 1)
    const { connect, heard } = await serve(
      kind,
      { limits: { chat: { ...hourly(99), cost } } },
      { limit: 'chat' },
    )
    const client = await connect()
    for (const text of numbers(40)) client.send(text)
    await until(() => heard.length === 40)
    expect(heard).toEqual(numbers(40))
  })

  test('charges what a cost function says, and refuses only the message on which it throws', async () => {
    const cost = ({ input }: { input: unknown }) => JSON.parse(textOf(input))
    const { connect, heard, events } = await serve(
      kind,
      { limits: { chat: { ...hourly(10), cost } } },
      { limit: 'chat' },
    )
    const client = await connect()
    for (const text of ['6', '{', '5', '11', '4']) client.send(text)
    await until(() => heard.length === 2 && client.refusals.length === 3)
    expect([heard, client.refusals]).toEqual([
      ['6', '4'],
      ['rule-failed', 'limit', 'too-costly'],
    ])
    expect(events.filter(({ type }) => type === 'error')).toHaveLength(1)
  })

  test('closes a connection whose backlog is full, and delivers none of it', async () => {
    let answer = (_: number) => {}
    const pending = new Promise<number>((resolve) => {
      answer = resolve
    })
    const cost = vi.fn(() => pending)
    const { connect, heard, events } = await serve(
      kind,
      { limits: { chat: { ...hourly(99), cost } }, functionTimeout: '1m' },
      { limit: 'chat', backlog: { messages: 5 } },
    )
    const client = await connect()
    for (const text of numbers(20)) client.send(text)
    await until(() => !client.isOpen())
    answer(1)
    await sleep(10)
    expect([heard, cost.mock.calls.length]).toEqual([[], 5])
    expect(refusalsIn(events)).toMatchObject([{ reason: 'store-busy', method: 'MESSAGE' }])
  })

  test('holds a concurrency limit past its window, until the connection closes', async () => {
    let now = Date.now()
    const policy: Policy = { algorithm: 'concurrency', limit: 1, window: '90ms', clock: () => now }
    const { connect, attempt } = await serve(kind, policy)
    const client = await connect()
    // The lease is renewed every 30 ms of real time, so at least once in each sleep.
    for (const _ of numbers(3)) {
      now += 60
      await sleep(50)
    }
    expect(await attempt()).toBe(429)
    client.close()
    await until(async () => typeof (await attempt()) !== 'number')
  })

  test('closes the silent connections of a client that is banned, and no others', async () => {
    const { connect, attempt, gate, events } = await serve(kind, {})
    const [banned, inRange, other] = [
      await connect('203.0.113.1'),
      await connect('198.51.100.9'),
      await connect('203.0.113.2'),
    ]
    await gate.ban('203.0.113.1', '1h')
    await gate.ban('198.51.100.0/24', '1h')
    await until(() => !banned.isOpen() && !inRange.isOpen())
    expect(other.isOpen()).toBe(true)
    expect(refusalsIn(events).map(({ reason }) => reason)).toEqual(['banned', 'banned'])
    expect(await attempt('203.0.113.1')).toBe(429)
  })

  test("closes all of a client's connections when its messages earn a ban", async () => {
    const { connect, heard } = await serve(
      kind,
      { limits: { chat: { ...hourly(2), ban: '1h' } } },
      { limit: 'chat' },
    )
    const [quiet, loud] = [await connect(), await connect()]
    quiet.send('a')
    await until(() => heard.length === 1)
    for (const text of numbers(9)) loud.send(text)
    await until(() => !quiet.isOpen() && !loud.isOpen())
    expect(heard).toEqual(['a', '0'])
  })
})

describe('ws', () => {
  const open = async (...given: Parameters<typeof openWs>) => (await openWs(...given)) as WebSocket

  test('sends the rate-limit headers, and a problem document with a refusal', async () => {
    const { server, origin } = await serveWs()
    guardUpgrades(server, hourly(1))
    const socket = new WebSocket(origin)
    const [[accepted]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')])
    socket.terminate()
    expect(accepted.headers['x-ratelimit-remaining']).toBe('0')
    const refused = (await openWs(origin)) as IncomingMessage
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(3000)
    expect(JSON.parse((await refused.toArray()).join(''))).toMatchObject({ status: 429, reason: 'limit' })
  })

  test('closes with 1008 by default, and takes the top-level limit when it is given none', async () => {
    const { server, origin } = await serveWs()
    guardUpgrades(server, hourly(2))
    limitMessages(server)
    const socket = await open(origin)
    for (const text of numbers(2)) socket.send(text)
    expect(await closeOf(socket)).toEqual([1008, 'limit'])
  })

  test('serves noServer, counts by a parameter of the path, and says close after the last message', async () => {
    const server = new WebSocketServer({ noServer: true })
    const heard: string[] = []
    const http = createServer().on('upgrade', (request, wire, head) =>
      server.handleUpgrade(request, wire, head, (socket) => {
        socket.on('message', (data) => heard.push(String(data))).on('close', () => heard.push('close'))
      }),
    )
    guardUpgrades(server, {
      limits: { room: { ...hourly(2), by: 'param:room', cost: () => sleep(50, 1) } },
      rules: [{ path: '/rooms/:room', identify: true }],
    })
    limitMessages(server, { limit: 'room', onRefused() {} })
    const origin = await listen(http)
    for (const [index, room] of ['a', 'a', 'b'].entries()) {
      const socket = await open(`${origin}/rooms/${room}`)
      for (const text of numbers(2)) socket.send(room + text)
      socket.close()
      await until(() => heard.filter((each) => each === 'close').length > index)
    }
    expect(heard).toEqual(['a0', 'a1', 'close', 'close', 'b0', 'b1', 'close'])
  })

  test('paces messages under a leaky bucket, in their order', async () => {
    const pace = { algorithm: 'leaky-bucket', limit: 1, window: '20ms', queue: 20 } as const
    const { connect, heard } = await serve('ws', { limits: { pace } }, { limit: 'pace' })
    const client = await connect()
    const start = performance.now()
    for (const text of numbers(6)) client.send(text)
    await until(() => heard.length === 6)
    expect(heard).toEqual(numbers(6))
    expect(performance.now() - start).toBeGreaterThan(90)
  })

  test('bounds the bytes of a backlog', async () => {
    const { server, origin } = await serveWs()
    const cost = vi.fn(() => new Promise<number>(() => {}))
    guardUpgrades(server, { limits: { chat: { ...hourly(9), cost } }, onEvent() {} })
    limitMessages(server, { limit: 'chat', backlog: { bytes: 1000 } })
    const socket = await open(origin)
    for (const _ of numbers(5)) socket.send(Buffer.alloc(600))
    expect(await closeOf(socket)).toEqual([1013, 'store-busy'])
    expect(cost).toHaveBeenCalledTimes(2)
  })

  test('closes a connection after 1,000 refusals in a row, each of which the metrics count', async () => {
    const { connect, gate } = await serve('ws', { limits: { chat: hourly(3) } }, { limit: 'chat' })
    const counts = createMetrics({ gate })
    const client = await connect()
    for (const text of numbers(1100)) client.send(text)
    await until(() => !client.isOpen())
    expect(client.refusals).toHaveLength(1000)
    expect(await counts.snapshot()).toMatchObject({
      refused: { limit: 1000 },
      limits: { chat: { allowed: 3, refused: 1000 } },
    })
  })

  test('frees the place of a handshake that ws refuses, or whose client leaves during the check', async () => {
    const { server, origin } = await serveWs()
    let asked = 0
    guardUpgrades(server, {
      algorithm: 'concurrency',
      limit: 1,
      window: '1h',
      identify: () => sleep(30, null).finally(() => asked++),
    })
    const upgrade = { connection: 'upgrade', upgrade: 'websocket' }
    expect((await send(origin, '/', { headers: upgrade })).status).toBe(400)
    for (const leave of ['end', 'resetAndDestroy'] as const) {
      const before = asked
      const wire = connectTcp(Number(new URL(origin).port), '127.0.0.1').on('error', () => {})
      wire.write('GET / HTTP/1.1\r\nhost: a\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n')
      await sleep(10)
      wire.resume()[leave]()
      await until(() => asked > before || wire.destroyed)
    }
    await until(async () => (await openWs(origin)) instanceof WebSocket)
  })

  test('counts only failed sign-ins, and tells a plugin of the connection once', async () => {
    const log: string[] = []
    const { connect, attempt, heard } = await serve(
      'ws',
      {
        identify,
        limits: { guesses: { ...hourly(2), count: { status: 401 } }, chat: hourly(9) },
        plugins: [
          {
            name: 'log',
            onRequest: () => void log.push('request'),
            onResponse: (_, { status }) => void log.push(`${status}`),
          },
        ],
      },
      { limit: 'chat' },
      { limit: 'guesses', require: 'user' },
    )
    const client = await connect(undefined, { 'x-name': 'ann' })
    for (const text of numbers(3)) client.send(text)
    await until(() => heard.length === 3)
    expect(log).toEqual(['request'])
    client.close()
    await until(() => log.length > 1)
    expect(log).toEqual(['request', '101'])
    for (const _ of numbers(3)) await connect(undefined, { 'x-name': 'ann' })
    expect([await attempt(), await attempt(), await attempt()]).toEqual([401, 401, 429])
  })

  test("answers 500 to an upgrade on which a limit's function throws", async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())
    const { attempt } = await serve('ws', { ...hourly(1), cost: () => JSON.parse('{') })
    expect(await attempt()).toBe(500)
    expect(logged).toHaveBeenCalledOnce()
  })

  test("finds another gate's ban at the next message", async () => {
    const store = memoryStore()
    const { connect, heard } = await serve('ws', { store, limits: { chat: hourly(9) } }, { limit: 'chat' })
    const client = await connect()
    await createGate({ store }).ban('203.0.113.1', '1h')
    client.send('a')
    await until(() => !client.isOpen())
    expect([heard, client.refusals]).toEqual([[], ['banned']])
  })

  test("passes exactly the limit on Redis, in order, and finds another server's ban on a silent socket", async ({
    skip,
  }) => {
    if (!(await hasRedis())) skip()
    const redis = await startRedis()
    onTestFinished(() => redis.stop())
    const policy: Policy = { store: `${redis.url}?timeout=30s`, limits: { chat: hourly(300) } }
    const { connect, heard } = await serve('ws', policy, { limit: 'chat' }, { banCheck: '100ms' })
    const client = await connect()
    for (const text of numbers(400)) client.send(text)
    await until(() => client.refusals.length === 100)
    expect(heard).toEqual(numbers(300))
    const other = createGate(policy)
    onTestFinished(() => other.close())
    await other.ban('203.0.113.1', '1h', { limit: 'chat' })
    await until(() => !client.isOpen())
  })
})

describe('Socket.IO', () => {
  const open = async (url: string) => (await openIo(url, ['polling', 'websocket'])) as Socket

  test('charges a connection that moves from polling to a WebSocket once, and holds its place', async () => {
    const { server, origin } = await serveIo()
    const events: GateEvent[] = []
    guardUpgrades(server, {
      algorithm: 'concurrency',
      limit: 1,
      window: '1h',
      trailingSlash: 'never',
      onEvent: (event) => events.push(event),
    })
    const socket = await open(origin)
    await until(() => socket.io.engine.transport.name === 'websocket')
    expect(events).toEqual([])
    expect(await openIo(origin, ['polling'])).toBe(429)
  })

  test.each(['polling', 'websocket'])(
    "on %s gives the app a rule's request headers, and not the client's",
    async (transport) => {
      const { server, origin } = await serveIo()
      guardUpgrades(server, {
        identify,
        rules: [
          { requestHeaders: { 'x-user': { from: 'user.id' }, 'x-internal': null } },
          { path: '/app/**', requestHeaders: { 'x-org': { from: 'user.org' } } },
        ],
      })
      const connected = once(server, 'connection')
      await openIo(origin, [transport], {
        'x-name': 'ada',
        'x-user': 'max',
        'x-org': 'other',
        'x-internal': '1',
      })
      const [
        {
          handshake: { headers },
        },
      ] = await connected
      expect([headers['x-user'], headers['x-org'], headers['x-internal']]).toEqual([
        'ada',
        undefined,
        undefined,
      ])
    },
  )

  test('opens no session for a made-up session id', async () => {
    const { server, origin } = await serveIo()
    guardUpgrades(server, hourly(0))
    const statusOf = async (query: string) =>
      (await send(origin, `/socket.io/?EIO=4&transport=polling&${query}`)).status
    for (const query of ['sid=', 'sid=x&sid=']) expect(await statusOf(query)).toBe(429)
    for (const query of ['sid=x', 'sid=&sid=x']) expect(await statusOf(query)).toBe(400)
    expect(await openWs(`${origin}/socket.io/?EIO=4&transport=websocket&sid=x`)).toMatchObject({
      statusCode: 400,
    })
    expect(server.engine.clientsCount).toBe(0)
  })

  test("adds an event's own limits in every namespace, and answers a refusal through the acknowledgement", async () => {
    const { server, origin } = await serveIo()
    const answer = (socket: import('socket.io').Socket) => socket.onAny((_, __, done) => done({ ok: true }))
    server.of('/early').on('connection', answer)
    guardUpgrades(server, {
      limits: {
        all: hourly(3),
        uploads: { ...hourly(1000), cost: ({ input }) => (input as SocketMessage).bytes },
      },
    })
    limitMessages(server, { limit: 'all', events: { upload: 'uploads' } })
    server.of(/^\/team-\d$/).on('connection', answer)
    const [early, late] = [await open(`${origin}/early`), await open(`${origin}/team-1`)]
    const file = { name: 'a', parts: [Buffer.alloc(600)] }
    expect(await early.emitWithAck('upload', file)).toEqual({ ok: true })
    expect(await late.emitWithAck('upload', file)).toMatchObject({
      error: { code: 'RATE_LIMIT', status: 429, limit: 'uploads', retryAfterMs: expect.any(Number) },
    })
    for (const socket of [early, late]) expect(await socket.emitWithAck('say', '')).toEqual({ ok: true })
    expect(await late.emitWithAck('say', '')).toMatchObject({ error: { limit: 'all' } })
  })

  test('limits one namespace, by the user that its middleware has found', async () => {
    const { server, origin } = await serveIo()
    const ids = ['ann', 'ann', 'bob']
    const chat = server.of('/chat').use((socket, next) => {
      socket.data.user = { id: ids.shift() }
      next()
    })
    for (const each of [chat, server])
      each.on('connection', (socket) => socket.on('say', (done) => done('ok')))
    guardUpgrades(server, { limits: { chat: { ...hourly(1), by: 'user' } } })
    limitMessages(chat, { limit: 'chat', user: (socket) => socket.data.user })
    const answers: unknown[] = []
    for (const path of ['/chat', '/chat', '/chat', '/', '/'])
      answers.push(await (await open(origin + path)).emitWithAck('say'))
    expect(answers).toMatchObject(['ok', { error: { limit: 'chat' } }, 'ok', 'ok', 'ok'])
  })
})

test('a wrong hook-up fails at start, with the fix', () => {
  const limits = {
    chat: hourly(1),
    open: { algorithm: 'concurrency', ...hourly(1) },
    failures: { ...hourly(1), count: { status: 401 } },
  } as const
  const gate = createGate({ limits })
  const server = new WebSocketServer({ noServer: true })
  expect(codeOf(() => guardUpgrades(createServer() as never, gate))).toMatch(/^WRONG_SETUP.*\(wss, gate\)/)
  expect(codeOf(() => guardUpgrades(gate as never, server as never))).toMatch(/^WRONG_SETUP/)
  expect(codeOf(() => guardUpgrades(new Server(), gate))).toMatch(/^WRONG_SETUP.*io\.attach/)
  expect(codeOf(() => limitMessages(server))).toMatch(/^WRONG_SETUP.*guardUpgrades\(server, gate\)/)
  guardUpgrades(server, gate)
  expect(codeOf(() => guardUpgrades(server, gate))).toMatch(/^WRONG_SETUP.*twice/)
  expect(codeOf(() => limitMessages(server, gate as never))).toMatch(/^WRONG_SETUP.*no gate/)
  expect(codeOf(() => limitMessages(server))).toMatch(/^NOTHING_TO_CHECK/)
  expect(codeOf(() => limitMessages(server, { limit: 'chta' }))).toMatch(/^UNKNOWN_LIMIT.*chat/)
  expect(codeOf(() => limitMessages(server, { limit: 'open' }))).toMatch(/^INVALID_OPTION.*on the upgrade/)
  expect(codeOf(() => limitMessages(server, { limit: 'failures' }))).toMatch(/^RESPONSE_NOT_SEEN/)
  expect(codeOf(() => limitMessages(server, { events: { say: 'chat' } }))).toMatch(/^INVALID_OPTION.*cost/)
})
