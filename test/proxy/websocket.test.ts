import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { listen } from '../support/net.ts'
import { dial, echo, echoed, proxyTo, roomy, startProxy, until } from './support.ts'

async function chatBehind(policy: object, proxy = {}) {
  const server = createServer()
  const chat = new WebSocketServer({ server, verifyClient: ({ req }) => req.url !== '/private' })
  chat.on('connection', (socket, request) => {
    socket.on('message', (data) => socket.send(data)).send(request.headers['x-forwarded-for'])
  })
  return { chat, ...(await startProxy({ ...policy, proxy: { upstreams: await listen(server), ...proxy } })) }
}

function open(url: string) {
  const socket = new WebSocket(url.replace('http', 'ws'), ['chat']).on('error', () => {})
  onTestFinished(() => socket.terminate())
  return socket
}

const refusal = async (url: string) => (await once(open(url), 'unexpected-response'))[1]

test('messages pass both ways, and so does a close', async () => {
  const { origin } = await chatBehind(roomy)
  const socket = open(origin)
  expect(String((await once(socket, 'message'))[0])).toBe('127.0.0.1')
  expect(socket.protocol).toBe('chat')
  const large = Buffer.alloc(8_000_000, 'abc')
  socket.send(large)
  expect((await once(socket, 'message'))[0].equals(large)).toBe(true)
  socket.close(4001)
  expect((await once(socket, 'close'))[0]).toBe(4001)
})

test('the gate decides the upgrade, and an upstream may decline it', async () => {
  const { origin, chat } = await chatBehind({ limit: 2, window: '1m' })
  expect((await refusal(`${origin}/private`)).statusCode).toBe(401)
  const [upgrade] = await once(open(origin), 'upgrade')
  expect(upgrade.headers['x-ratelimit-remaining']).toBe('0')
  expect(await refusal(origin)).toMatchObject({ statusCode: 429, headers: { 'retry-after': /\d+/ } })
  expect(chat.clients.size).toBe(1)
})

test('an open socket holds a concurrency lease, and a hang-up frees it and reaches the upstream', async () => {
  const { origin, chat } = await chatBehind({ limit: 1, window: '1m', algorithm: 'concurrency' })
  const first = open(origin)
  await once(first, 'open')
  expect((await refusal(origin)).statusCode).toBe(429)
  first.terminate()
  await until(() => expect(chat.clients.size).toBe(0))
  await once(open(origin), 'open')
})

test('a silent socket outlasts the other time-outs and ends at its own', async () => {
  const timeouts = { idle: '100ms', body: '100ms', stream: '1200ms' }
  const { origin } = await chatBehind(roomy, { timeouts })
  const start = Date.now()
  const socket = open(origin)
  await once(socket, 'open')
  await once(socket, 'close')
  expect(Date.now() - start).toBeGreaterThanOrEqual(1200)
})

test('an upgrade to any other protocol is an ordinary request, so that no tunnel passes the gate by', async () => {
  const { origin } = await proxyTo(echo)
  const headers = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': 'AAMAAABk' }
  const seen = await echoed(origin, '/', { method: 'POST', headers, body: 'kept' })
  expect(seen.body).toBe('kept')
  expect(seen.rawHeaders.join()).not.toMatch(/upgrade|http2/i)

  const upgrade = 'GET /first HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'
  const declined = await dial(origin, `${upgrade}GET /second HTTP/1.1\r\nHost: a\r\n\r\n`).closed
  expect(declined).toContain('/first')
  expect(declined).not.toContain('/second')
})
