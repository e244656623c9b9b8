import { once } from 'node:events'
import type { ServerResponse } from 'node:http'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runCli, scratchFolder } from '../support/cli.ts'
import { freePort, listen, send } from '../support/net.ts'
import { dial, echo, echoed, proxyTo, roomy, startProxy, startUpstream, until } from './support.ts'

const post = (headers: string, body = '') => `POST / HTTP/1.1\r\nHost: a\r\n${headers}\r\n\r\n${body}`

const MALFORMED = {
  'no HTTP': 'hello there\r\n\r\n',
  'no version': 'GET /\r\n\r\n',
  'a length and a coding': post('Content-Length: 5\r\nTransfer-Encoding: chunked', '0\r\n\r\n'),
  'a coding and a length': post('Transfer-Encoding: chunked\r\nContent-Length: 5', '0\r\n\r\n'),
  'two lengths': post('Content-Length: 1\r\nContent-Length: 2', 'ab'),
  'a list of lengths': post('Content-Length: 1, 1', 'a'),
  'a signed length': post('Content-Length: +1', 'a'),
  'an unknown coding': post('Transfer-Encoding: xchunked', '0\r\n\r\n'),
  'a second coding': post('Transfer-Encoding: gzip, chunked', '0\r\n\r\n'),
  'chunked twice': post('Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', '0\r\n\r\n'),
  'an empty coding': post('Transfer-Encoding: \r\nContent-Length: 1', 'a'),
  'chunks in HTTP/1.0': 'POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  'a bad chunk size': post('Transfer-Encoding: chunked', 'zz\r\nab\r\n0\r\n\r\n'),
  'a bad second chunk': post('Transfer-Encoding: chunked', '2\r\nab\r\n1\r\ntoo long\r\n0\r\n\r\n'),
  'a space before the colon': post('Content-Length : 1', 'a'),
  'a folded header': post('X-Long: a\r\n b'),
  'bare line feeds': 'GET / HTTP/1.1\nHost: a\n\n',
  'a NUL in a header': post('X-Name: a\0b'),
  'no Host': 'GET / HTTP/1.1\r\n\r\n',
  'two Hosts': post('Host: b'),
  'a Host with a path': 'GET / HTTP/1.1\r\nHost: a/b\r\n\r\n',
  'a user in the target': 'GET http://a@b/ HTTP/1.1\r\nHost: a\r\n\r\n',
  'another scheme': 'GET ftp://a/ HTTP/1.1\r\nHost: a\r\n\r\n',
  'a star': 'GET * HTTP/1.1\r\nHost: a\r\n\r\n',
}

test('a malformed or ambiguously framed request gets 400 and is never forwarded', async () => {
  const seen: string[] = []
  const { origin } = await proxyTo((request, response) => {
    seen.push(request.url as string)
    response.end()
  })
  for (const [name, bytes] of Object.entries(MALFORMED)) {
    // Leaves a connection to the upstream open, on which a request could leave at once.
    expect((await send(origin, '/good')).status).toBe(200)
    expect(await dial(origin, bytes).closed, name).toMatch(/^HTTP\/1.1 400 /)
  }
  await send(origin, '/good')
  expect(new Set(seen)).toEqual(new Set(['/good']))
})

test('neither an absolute URL, a Host header nor CONNECT chooses the destination', async () => {
  let strays = 0
  const other = new URL(await listen((_, response) => response.end(String(++strays)))).host
  const limits = { once: { limit: 1, window: '1m' } }
  const { origin } = await proxyTo(echo, {}, { limits, rules: [{ path: '/login', limit: 'once' }] })
  expect(await echoed(origin, `http://${other}/a?b`)).toMatchObject({ url: '/a?b', headers: { host: other } })
  expect((await echoed(origin, `http://${other}?b`)).url).toBe('/?b')
  expect((await echoed(origin, `//${other}/a`)).url).toBe(`//${other}/a`)
  expect((await echoed(origin, '/a', { headers: { Host: other } })).url).toBe('/a')
  const tunnel = dial(origin, `CONNECT ${other} HTTP/1.1\r\nHost: ${other}\r\n\r\n`)
  expect(await tunnel.closed).toMatch(/^HTTP\/1.1 400 /)
  expect(strays).toBe(0)
  expect((await send(origin, '/login')).status).toBe(200)
  expect((await send(origin, `http://${other}/login`)).status).toBe(429)
})

test.each([1, 2])('a client that stalls is dropped at the time-out, with %i workers', async (workers) => {
  const timeouts = { headers: '400ms', body: '400ms', idle: '1500ms' }
  const { origin } = await proxyTo(echo, { timeouts, workers })
  const start = Date.now()
  const trickler = dial(origin, 'GET / HTTP/1.1\r\n')
  const trickle = setInterval(() => trickler.socket.write('X-More: 1\r\n'), 50)
  const clients = [trickler, dial(origin), dial(origin, post('Content-Length: 9', 'half'))]
  const idle = dial(origin, post('Content-Length: 0'))
  const answers = await Promise.all(clients.map(({ closed }) => closed)).finally(() => clearInterval(trickle))
  for (const answer of answers) expect(answer).toMatch(/^HTTP\/1.1 408 /)
  expect(await idle.closed).toMatch(/^HTTP\/1.1 200 /)
  expect(Date.now() - start).toBeGreaterThanOrEqual(1500)
})

test('a client that stops reading is dropped, and so is one that sends a refused body without end', async () => {
  let endless: ServerResponse | undefined
  const flood = (_, response: ServerResponse) => {
    endless = response.on('drain', () => response.write(Buffer.alloc(2 ** 20)))
    response.write(Buffer.alloc(2 ** 20))
  }
  const { origin } = await proxyTo(flood, { timeouts: { body: '300ms' } }, { limit: 1, window: '1m' })
  dial(origin, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n').socket.pause()
  await until(() => expect(endless?.destroyed).toBe(true))

  const refused = dial(origin, post('Content-Length: 1000000'))
  const trickle = setInterval(() => refused.socket.write('x'), 20)
  expect(await refused.closed.finally(() => clearInterval(trickle))).toMatch(/^HTTP\/1.1 429 /)
})

test('headers and bodies past their caps are refused', async () => {
  const bodies: string[] = []
  const keep = (request, response) =>
    request.resume().on('end', () => bodies.push(request.url) && response.end())
  const { origin } = await proxyTo(keep, { maxHeaderSize: '2KiB', maxBodySize: '1KB' })
  const upload = async (path: string, size: number, headers = {}) =>
    (await send(origin, path, { method: 'POST', headers, body: 'x'.repeat(size) })).status
  const chunked = { 'Transfer-Encoding': 'chunked' }
  expect(await upload('/large-header', 0, { 'X-Large': 'x'.repeat(2100) })).toBe(431)
  expect(await upload('/declared', 1001)).toBe(413)
  expect(await upload('/chunked', 1001, chunked)).toBe(413)
  expect(await upload('/fits', 1000, { 'X-Large': 'x'.repeat(1800) })).toBe(200)
  expect(await upload('/fits-chunked', 1000, chunked)).toBe(200)
  expect(bodies).toEqual(['/fits', '/fits-chunked'])
})

test('connections past the cap are closed until there is room', async () => {
  const { origin } = await proxyTo(echo, { maxConnections: 2 })
  const request = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n'
  const [first, second] = [dial(origin, request), dial(origin, request)]
  await Promise.all([first.receives('200 OK'), second.receives('200 OK')])
  expect(await dial(origin, request).closed).toBe('')
  first.socket.end()
  await once(first.socket, 'close')
  await until(async () => expect((await send(origin, '/')).status).toBe(200))
})

test('a flood of pipelined requests is cut off, and a function that throws gives 500', async () => {
  const code = `export default { limit: 9, window: '1m', by: ({ path }) => path.match(/^.ok/)[0] }`
  const file = join(scratchFolder({ 'headgate.config.mjs': code }), 'headgate.config.mjs')
  let forwarded = 0
  const upstream = await listen(() => forwarded++)
  const { origin, says } = await startProxy(undefined, '--policy', file, '--upstream', upstream)
  expect(await dial(origin, 'GET /ok HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(200)).closed).toBe('')
  expect((await send(origin, '/other')).status).toBe(500)
  await says(/could not be checked/)
  expect(forwarded).toBeLessThanOrEqual(1)
})

test('a client that resets its connection behind a request is never taken for nobody', async () => {
  const forwarded: unknown[] = []
  const { origin, child, output } = await proxyTo((request, response) => {
    forwarded.push(request.headers['x-real-ip'])
    response.end()
  })
  const known = dial(origin, 'GET /.headgate/health HTTP/1.1\r\nHost: a\r\n\r\n')
  await known.receives('"ok"')
  child.kill('SIGSTOP')
  for (const { socket, closed } of [known, dial(origin)]) {
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n', () => socket.resetAndDestroy())
    await closed
  }
  child.kill('SIGCONT')
  expect((await send(origin, '/')).status).toBe(200)
  expect(new Set(forwarded)).toEqual(new Set(['127.0.0.1']))
  expect(output.stderr).toBe('')
})

test('an unreachable upstream gives 502, and the first request after its return passes', async () => {
  const port = await freePort()
  const proxy = { upstreams: `http://127.0.0.1:${port}`, health: { interval: '1h' } }
  const { origin } = await startProxy({ ...roomy, proxy })
  for (const method of ['GET', 'POST']) {
    const answer = await send(origin, '/', { method, body: method === 'POST' ? 'x' : undefined })
    expect(answer).toMatchObject({ status: 502, headers: { 'content-type': 'application/problem+json' } })
    expect(answer.body).not.toContain(String(port))
  }
  await startUpstream('back', port)
  expect((await send(origin, '/')).body).toBe('back')
})

test.each([[[]], [['--workers', '2']]])('a port in use is a one-line error %j', async (flags) => {
  const taken = await listen(echo)
  const call = ['serve', '--limit', '1/1s', '--upstream', taken, '--listen', new URL(taken).host, ...flags]
  const { code, stderr } = await runCli(call)
  expect(code).toBe(1)
  expect(stderr).toMatch(/^[^\n]*the port is in use[^\n]*\n$/)
})

test.each([
  [[], /--upstream URL/],
  [['--upstream', 'localhost:3000'], /--upstream must be http:\/\/HOST:PORT/],
  [['--upstream', 'http://127.0.0.1:1,weight=0'], /--upstream.* must be a whole number/],
  [['--forward-auth', '--listen', 'nowhere'], /--listen must be HOST:PORT/],
  [['--forward-auth', '--workers', 'many'], /--workers must be a whole number/],
  [['--forward-auth', '--watch'], /--watch needs --policy/],
  [['--forward-auth', '--upstream', 'http://127.0.0.1:1'], /cannot be used with/],
])('the wrong call %j exits 2 and names the flag', async (flags, message) => {
  const { code, stderr } = await runCli(['serve', '--limit', '1/1s', ...flags])
  expect(stderr).toMatch(message)
  expect(code).toBe(2)
})

test('a mistake in the proxy section is reported with its file and line', async () => {
  const policy = 'limit: 1\nwindow: 1s\nproxy:\n  upstreams: http://127.0.0.1:1\n  timeouts:\n    idel: 5s\n'
  const file = join(scratchFolder({ 'headgate.yaml': policy }), 'headgate.yaml')
  const { code, stderr } = await runCli(['serve', '--policy', file])
  expect(stderr).toMatch(/headgate.yaml:6.*proxy.timeouts.idel.*Did you mean idle/)
  expect(code).toBe(1)
})
