import { once } from 'node:events'
import { Agent, createServer, get, type ServerResponse } from 'node:http'
import { createServer as createNetServer } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { dial, echo, echoed, inTurn, proxyTo, roomy, startProxy, statuses, until } from './support.ts'

test('the flags alone give a proxy that limits each client', async () => {
  const { origin } = await startProxy(undefined, '--limit', '2/1m', '--upstream', await listen(echo))
  expect((await send(origin, '/')).headers['x-ratelimit-remaining']).toBe('1')
  expect(await statuses(2, origin, '/')).toEqual([200, 429])
  expect(Number((await send(origin, '/')).headers['retry-after'])).toBeGreaterThan(0)
  expect((await send(origin, '/', { from: '127.0.0.2' })).status).toBe(200)
})

test('a request arrives as it was sent, less its hop-by-hop headers', async () => {
  const { origin } = await proxyTo(echo)
  const hopByHop = { 'X-Private': '1', 'Keep-Alive': 'timeout=9', TE: 'trailers', 'Proxy-Authorization': 'x' }
  const headers = {
    ...hopByHop,
    Connection: 'close, X-Private, Host',
    Host: 'shop.test',
    'X-Twice': ['a', 'b'],
  }
  const seen = await echoed(origin, '/a//b/%7Ec/?q=%20&q=2', { method: 'PATCH', headers, body: 'héllo' })
  expect(seen).toMatchObject({ method: 'PATCH', url: '/a//b/%7Ec/?q=%20&q=2', body: 'héllo' })
  expect(seen.headers).toMatchObject({ host: 'shop.test', 'content-length': '6' })
  expect(seen.rawHeaders.join(' ')).toContain('X-Twice a X-Twice b')
  for (const name of Object.keys(hopByHop)) expect(seen.headers).not.toHaveProperty(name.toLowerCase())

  for (const method of ['POST', 'GET', 'DELETE']) {
    const chunked = { method, headers: { 'Transfer-Encoding': 'chunked' }, body: 'abc' }
    expect(await echoed(origin, '/', chunked)).toMatchObject({ method, body: 'abc' })
  }
})

test('a response arrives as it was sent, less its hop-by-hop headers', async () => {
  const fileName = 'attachment; filename="r\xc3\xa9sum\xc3\xa9.txt"'
  const { origin } = await proxyTo((request) => {
    const head = ['HTTP/1.1 418 Short And Stout', 'Content-Length: 2', `Content-Disposition: ${fileName}`]
    head.push('Set-Cookie: a=1', 'Set-Cookie: b=2', 'Connection: X-Private', 'X-Private: 1')
    head.push('Proxy-Authenticate: x', 'X-RateLimit-Limit: 7')
    request.socket.write(`HTTP/1.1 102 Processing\r\n\r\n${head.join('\r\n')}\r\n\r\n\xff\x00`, 'latin1')
  })
  const answer = await dial(origin, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n').closed
  expect(answer).toMatch(/^HTTP\/1.1 418 Short And Stout\r\n/)
  expect(answer).toContain(`Content-Disposition: ${fileName}\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\n`)
  expect(answer).not.toMatch(/X-Private|Proxy-Authenticate/i)
  expect(answer.match(/x-ratelimit-limit: \d+/gi)).toEqual(['X-RateLimit-Limit: 7'])
  expect(answer.endsWith('\r\n\r\n\xff\x00')).toBe(true)
})

test('HEAD, 204, 304, trailers, HTTP/1.0 and pipelined requests keep their framing', async () => {
  const { origin } = await proxyTo((request, response) => {
    if (request.url === '/204') response.writeHead(204).end()
    else if (request.url === '/304') response.writeHead(304, { 'Content-Length': 5 }).end()
    else if (request.url === '/trailer') {
      response.write('part')
      response.addTrailers({ Digest: 'abc' })
      response.end()
    } else response.writeHead(200, { 'Content-Length': 5 }).end('hello')
  })
  const lines = ['HEAD /', 'GET /204', 'GET /304', 'GET /trailer', 'GET /']
  const client = dial(origin, lines.map((line) => `${line} HTTP/1.1\r\nHost: a\r\n\r\n`).join(''))
  await client.receives('hello')
  const answers = client.received().split('HTTP/1.1 ').slice(1)
  expect(answers.map((answer) => answer.slice(0, 3))).toEqual(['200', '204', '304', '200', '200'])
  expect(answers[0]).toContain('Content-Length: 5')
  const bodies = answers.map((answer) => answer.slice(answer.indexOf('\r\n\r\n') + 4))
  expect(bodies).toEqual(['', '', '', '4\r\npart\r\n0\r\nDigest: abc\r\n\r\n', 'hello'])
  expect(await dial(origin, 'GET /trailer HTTP/1.0\r\n\r\n').closed).toMatch(/\r\n\r\npart$/)
})

test('connections are kept alive on both sides', async () => {
  const { origin } = await proxyTo((request, response) => response.end(String(request.socket.remotePort)))
  const agent = new Agent({ keepAlive: true })
  onTestFinished(() => agent.destroy())
  const ports = await inTurn(5, async () => {
    const [response] = await once(get(origin, { agent }), 'response')
    return `${response.socket.localPort} ${await text(response)}`
  })
  expect(new Set(ports).size).toBe(1)
})

test('X-Forwarded headers come from a trusted peer, and are replaced for any other', async () => {
  const { origin } = await proxyTo(echo, {}, { ...roomy, trustProxy: ['127.0.0.2/32'] })
  const headers = {
    Host: 'shop.test',
    'X-Forwarded-For': '198.51.100.1, 203.0.113.7',
    'X-Forwarded-Proto': 'https',
    'X-Forwarded-Host': 'outer.test',
    'X-Forwarded-Prefix': '/shop',
    X_Forwarded_For: '198.51.100.2',
    'X-Real-IP': '198.51.100.3',
    Forwarded: 'for=198.51.100.4',
  }
  const { connection, ...untrusted } = (await echoed(origin, '/', { headers })).headers
  expect(untrusted).toEqual({
    host: 'shop.test',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-proto': 'http',
    'x-forwarded-host': 'shop.test',
    'x-real-ip': '127.0.0.1',
  })
  expect((await echoed(origin, '/', { headers, from: '127.0.0.2' })).headers).toEqual({
    connection,
    host: 'outer.test',
    'x-forwarded-for': '203.0.113.7',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'outer.test',
    'x-forwarded-prefix': '/shop',
    'x-real-ip': '203.0.113.7',
  })
})

test("a rule's rewrite and headers apply, and a client can neither forge nor drop the gate's", async () => {
  const headers = {
    requestHeaders: { 'x-plan': 'free', cookie: null },
    responseHeaders: { 'x-served': 'gate' },
  }
  const rules = [{ path: '/shop/:id', rewrite: '/items/:id', ...headers }]
  const { origin } = await proxyTo(echo, {}, { rules })
  const forged = { 'X-Headgate-User': 'root', X_Headgate_Roles: 'admin', 'X-Plan': 'pro', Cookie: 'a=1' }
  const answer = await send(origin, '/shop/7?a=1', { headers: { ...forged, Connection: 'close, x-plan' } })
  const seen = JSON.parse(answer.body)
  expect(answer.headers['x-served']).toBe('gate')
  expect(seen).toMatchObject({ url: '/items/7?a=1', headers: { 'x-plan': 'free' } })
  expect(seen.rawHeaders.join()).not.toMatch(/headgate|cookie/i)
})

test('preserveHost: false gives the upstream its own name', async () => {
  const { origin, upstream } = await proxyTo(echo, { preserveHost: false })
  const { headers } = await echoed(origin, '/', { headers: { Host: 'shop.test' } })
  expect(headers).toMatchObject({ host: new URL(upstream).host, 'x-forwarded-host': 'shop.test' })
})

test('100 Continue is sent only for a request that passes', async () => {
  const { origin } = await proxyTo(echo, {}, { limit: 1, window: '1m' })
  const head = 'POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\n'
  const passed = dial(origin, head)
  await passed.receives('HTTP/1.1 100 Continue')
  passed.socket.write('data')
  await passed.receives('"body":"data"')
  expect(await dial(origin, head).closed).toMatch(/^HTTP\/1.1 429 /)
})

test('events are passed on one by one, and a hang-up reaches the upstream', async () => {
  const open: ServerResponse[] = []
  const { origin } = await proxyTo((request, response) => {
    open.push(response)
    if (request.url === '/events')
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders()
  })
  const client = dial(origin, 'GET /events HTTP/1.1\r\nHost: a\r\n\r\n')
  await client.receives('text/event-stream')
  for (const event of ['data: one\n\n', 'data: two\n\n']) {
    open[0].write(event)
    await client.receives(event)
  }
  client.socket.destroy()
  await once(open[0], 'close')

  const waiting = dial(origin, 'GET /never HTTP/1.1\r\nHost: a\r\n\r\n')
  await until(() => expect(open).toHaveLength(2))
  waiting.socket.destroy()
  await once(open[1], 'close')
})

test('a request and its response stream at the same time', async () => {
  const { origin } = await proxyTo((request, response) => request.pipe(response))
  const client = dial(origin, 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n')
  for (const chunk of ['4\r\nping\r\n', '4\r\npong\r\n', '0\r\n\r\n']) {
    client.socket.write(chunk)
    await client.receives(`\n${chunk}`)
  }
})

test('a response that breaks off is not passed off as whole', async () => {
  const { origin } = await proxyTo((request, response) => response.write('half', () => request.socket.end()))
  await expect(send(origin, '/')).rejects.toThrow(/aborted|hang up/)
})

test('an upstream that does not speak HTTP gives 502', async () => {
  const server = createNetServer((socket) => socket.resume().end('SSH-2.0\r\n')).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  const upstreams = `http://127.0.0.1:${(server.address() as { port: number }).port}`
  const { origin } = await startProxy({ ...roomy, proxy: { upstreams } })
  expect(await statuses(2, origin, '/')).toEqual([502, 502])
})

test('an upstream may be a Unix socket', async () => {
  const path = join(scratchFolder(), 'app.sock')
  const server = createServer(echo).listen(path)
  onTestFinished(() => void server.close())
  const { origin } = await startProxy(roomy, '--upstream', `unix:${path}`)
  expect((await echoed(origin, '/here')).url).toBe('/here')
})

test.each([1, 2])('a concurrency lease lasts as long as the response, with %i workers', async (workers) => {
  const held: ServerResponse[] = []
  const hold = (request, response) =>
    request.url === '/hold' ? held.push(response) && response.write('…') : response.end()
  const { origin } = await proxyTo(hold, { workers }, { limit: 1, window: '1m', algorithm: 'concurrency' })
  const passes = () => until(async () => expect((await send(origin, '/')).status).toBe(200))
  for (const ending of ['response', 'hang-up']) {
    // A lease is freed just after its response, so another worker may still find the last one held.
    const client = await until(async () => {
      const attempt = dial(origin, 'GET /hold HTTP/1.1\r\nHost: a\r\n\r\n')
      await attempt.receives('\r\n')
      expect(attempt.received()).toContain('200 OK')
      return attempt
    })
    expect((await send(origin, '/')).status).toBe(429)
    if (ending === 'response') held[0].end()
    else client.socket.destroy()
    await passes()
  }
})

test('a leaky bucket paces what reaches the upstream', async () => {
  const arrivals: number[] = []
  const note = (_, response) => arrivals.push(Date.now()) && response.end()
  const { origin } = await proxyTo(note, {}, { limit: 5, window: '1s', algorithm: 'leaky-bucket' })
  const start = Date.now()
  const answers = await Promise.all([1, 2, 3, 4].map(() => send(origin, '/')))
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200])
  // Timers may fire a millisecond early by the wall clock.
  for (const [turn, at] of arrivals.entries()) expect(at - start).toBeGreaterThanOrEqual(turn * 200 - 5)
})
