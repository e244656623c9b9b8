// The contract of src/core/observer.ts, in the corners of HTTP that a limit's count would not show.
import { once } from 'node:events'
import { createServer, get, type RequestListener, ServerResponse } from 'node:http'
import { connect, createServer as createHttp2Server } from 'node:http2'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import Fastify from 'fastify'
import * as v1 from 'h3'
import * as v2 from 'h3v2'
import { Hono } from 'hono'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { headgate as forFastify } from '../../src/adapters/fastify/index.ts'
import { headgate as forH3 } from '../../src/adapters/h3/index.ts'
import { headgate as forHono } from '../../src/adapters/hono/index.ts'
import { headgate as forNode } from '../../src/adapters/node/index.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, type Gate, type Policy } from '../../src/index.ts'
import { listen, send } from '../support/net.ts'

const ADDRESS = { address: '203.0.113.7' }
const COST = { 'x-cost': '7' }
const SEEN = ['head 201 7', 'body one', 'end 201']
const LEFT = ['end 499 aborted']
const QUEUE = { algorithm: 'leaky-bucket', limit: 1, window: '1h' } as const

const newRequest = (init?: RequestInit) => new Request('http://app.example/', init)
const created = () => new Response('one', { status: 201, headers: COST })

/** A gate whose every check notes what it is shown, and removes x-cost. Its `end` lasts as long as `ending`. */
function observedGate(policy: Policy = {}, ending?: Promise<void>) {
  const gate = createGate(policy)
  const seen: string[] = []
  engineOf(gate).observe(({ charges }) => {
    charges.observer = {
      head(head) {
        seen.push(`head ${head.status} ${head.header('x-cost')}`)
        expect(head.headers().get('x-cost') ?? undefined).toBe(head.header('x-cost'))
        head.removeHeader('x-cost')
        return (chunk) => void seen.push(`body ${Buffer.from(chunk)}`)
      },
      end({ status, aborted }) {
        seen.push(`end ${status}${aborted ? ' aborted' : ''}`)
        return ending
      },
    }
  })
  const sees = (expected: string[]) => vi.waitFor(() => expect(seen).toEqual(expected), { timeout: 20_000 })
  return { gate, seen, sees }
}

function behind(gate: Gate, handler: RequestListener): RequestListener {
  const middleware = forNode(gate)
  return (request, response) => middleware(request, response, () => handler(request, response))
}

function pendingEnd() {
  let finish = () => {}
  const ending = new Promise<void>((resolve) => {
    finish = resolve
  })
  return { ...observedGate({}, ending), finish }
}

describe("on Node's response", () => {
  test.each<[string, (response: ServerResponse) => unknown]>([
    [
      'an object',
      (response) => response.writeHead(201, Object.freeze({ 'X-Cost': 7, kept: 'yes' })).end('one'),
    ],
    ['a flat list', (response) => response.writeHead(201, 'Made', ['X-Cost', '7', 'kept', 'yes']).end('one')],
    ['pairs', (response) => response.writeHead(201, Object.entries({ ...COST, kept: 'yes' })).end('one')],
    [
      'both ways',
      (response) =>
        response
          .setHeader('x-cost', 1)
          .writeHead(201, { ...COST, kept: 'yes' })
          .end('one'),
    ],
    [
      'setHeader, with a body in hex',
      (response) =>
        Object.assign(response, { statusCode: 201 })
          .setHeader('X-Cost', 7)
          .setHeader('kept', 'yes')
          .end('6f6e65', 'hex'),
    ],
  ])('a head that is given as %s is shown and loses its cost', async (_, answer) => {
    const { gate, sees } = observedGate()
    const { headers, body } = await send(await listen(behind(gate, (_, response) => answer(response))), '/')
    expect([headers['x-cost'], headers.kept, body]).toEqual([undefined, 'yes', 'one'])
    await sees(SEEN)
  })

  test('a body that is sent at once keeps its length, and HEAD ends too', async () => {
    const { gate, seen } = observedGate()
    const origin = await listen(behind(gate, (_, response) => response.end('one')))
    expect((await send(origin, '/')).headers['content-length']).toBe('3')
    expect((await send(origin, '/', { method: 'HEAD' })).body).toBe('')
    await vi.waitFor(() => expect(seen.filter((line) => line === 'end 200')).toHaveLength(2))
  })

  test('two gates both see a header that each removes', async () => {
    const [outer, inner] = [observedGate(), observedGate()]
    const app = behind(inner.gate, (_, response) => response.writeHead(201, COST).end('one'))
    await send(await listen(behind(outer.gate, app)), '/')
    await Promise.all([outer.sees(SEEN), inner.sees(SEEN)])
  })

  test('a client that does not read holds the app back', async () => {
    const { gate } = observedGate()
    const piece = Buffer.alloc(1 << 20)
    let hasRoom: boolean | undefined
    const origin = await listen(
      behind(gate, (_, response) => {
        hasRoom = response.write(piece)
        response.once('drain', () => response.end())
      }),
    )
    expect((await send(origin, '/')).body).toHaveLength(piece.length)
    expect(hasRoom).toBe(false)
  })

  test('a client that leaves before the head, or leaves the queue, gives 499 and no head', async () => {
    const { gate, seen, sees } = observedGate(QUEUE)
    const server = createServer(
      behind(gate, (_, response) => response.on('close', () => response.writeHead(401).end('late'))),
    )
    const origin = await listen(server)
    for (const expected of [LEFT, [...LEFT, ...LEFT]]) {
      const request = get(origin, { agent: false }).on('error', () => {})
      await once(server, 'request')
      request.destroy()
      await sees(expected)
    }
    expect(seen).toHaveLength(2)
  })

  test('an upgrade ends with 101 while its socket is open', async () => {
    const { gate, sees } = observedGate()
    const sockets = new WebSocketServer({ noServer: true })
    const app = behind(gate, (request) =>
      sockets.handleUpgrade(request, request.socket, Buffer.alloc(0), () => {}),
    )
    // As a framework's WebSocket plugin does, to run its hooks.
    const server = createServer().on('upgrade', (request, socket) => {
      const response = new ServerResponse(request)
      response.assignSocket(socket as never)
      app(request, response)
    })
    const client = new WebSocket((await listen(server)).replace('http', 'ws'))
    onTestFinished(() => client.terminate())
    await once(client, 'open')
    await sees(['head 101 undefined', 'end 101'])
  })

  test.each([
    ['one', SEEN],
    [undefined, ['head 201 7', 'end 201']],
  ])('HTTP/2 shows the body %s once', async (body, expected) => {
    const { gate, sees } = observedGate()
    const app = behind(gate, (_, response) => {
      response.statusCode = 201
      response.setHeader('x-cost', 7)
      response.end(body)
    })
    const server = createHttp2Server(app as never).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const session = connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`)
    onTestFinished(() => void session.close(() => server.close()))
    const stream = session.request({ ':path': '/' })
    const [headers] = await once(stream, 'response')
    expect([headers['x-cost'], await text(stream)]).toEqual([undefined, body ?? ''])
    await sees(expected)
  })

  test("Fastify's inject is followed as a request is", async () => {
    const { gate, sees } = observedGate()
    const app = Fastify().register(forFastify(gate))
    app.get('/', (_, reply) => reply.code(201).headers(COST).send('one'))
    const { headers, body } = await app.inject('/')
    expect([headers['x-cost'], body]).toEqual([undefined, 'one'])
    await sees(SEEN)
  })

  test('a policy that follows no response wraps no method', async () => {
    const own = (response: object) =>
      ['writeHead', 'write', 'end'].filter((name) => Object.hasOwn(response, name))
    const origin = await listen(
      behind(createGate({ limit: 5, window: '1m' }), (_, response) => response.end(`${own(response)}`)),
    )
    expect((await send(origin, '/')).body).toBe('')
  })
})

describe('on a Response', () => {
  type Platform = { waitUntil?(work: Promise<unknown>): void }
  const HOSTS: Record<
    string,
    (gate: Gate, request: Request, platform: Platform) => Response | Promise<Response>
  > = {
    protect: (gate, request, platform) => gate.protect<unknown[]>(created)(request, {}, platform),
    Hono: (gate, request, platform) =>
      new Hono()
        .use(forHono(gate))
        .get('/', created)
        .fetch(request, {}, platform as never),
    'h3 1': (gate, request, platform) =>
      v1.toWebHandler(v1.createApp().use(forH3(gate)).use(v1.eventHandler(created)))(request, platform),
    'h3 1, with text': (gate, request, platform) => {
      const handler = v1.eventHandler(({ node }) => void node.res.writeHead(201, COST).end('one'))
      return v1.toWebHandler(v1.createApp().use(forH3(gate)).use(handler))(request, platform)
    },
    'h3 2': (gate, request, platform) =>
      new v2.H3().use(forH3(gate)).get('/', created).fetch(Object.assign(request, platform)),
  }

  describe.each(Object.entries(HOSTS))('%s', (_, serve) => {
    test("hands the end's work to waitUntil, and the body does not wait for it", async () => {
      const { gate, seen, finish } = pendingEnd()
      const [waitUntil, done] = [vi.fn(), vi.fn()]
      const response = await serve(gate, newRequest(), { waitUntil })
      expect([response.headers.get('x-cost'), await response.text(), seen]).toEqual([null, 'one', SEEN])
      const work = waitUntil.mock.calls[0][0].then(done)
      await new Promise(setImmediate)
      expect(done).not.toHaveBeenCalled()
      finish()
      await work
    })

    test('without waitUntil, lets the close of the body wait, but no byte', async () => {
      const { gate, sees, finish } = pendingEnd()
      const reader = (await serve(gate, newRequest(), {})).body?.getReader() as ReadableStreamDefaultReader
      expect(String(Buffer.from((await reader.read()).value))).toBe('one')
      const closed = vi.fn()
      const closing = reader.read().then(closed)
      await sees(SEEN)
      expect(closed).not.toHaveBeenCalled()
      finish()
      await closing
    })
  })

  test('a body is read no faster than its client reads', async () => {
    const pull = vi.fn((controller) => controller.enqueue(Buffer.from('more')))
    const { gate, seen } = observedGate()
    const app = gate.protect(() => new Response(new ReadableStream({ pull }, { highWaterMark: 0 })))
    const reader = (await app(newRequest())).body?.getReader() as ReadableStreamDefaultReader
    await reader.read()
    await new Promise(setImmediate)
    await reader.cancel()
    expect(pull).toHaveBeenCalledOnce()
    expect(seen).toEqual(['head 200 undefined', 'body more', 'end 200 aborted'])
  })

  test('HEAD ends with no read, and nested checks both see the header', async () => {
    const { gate, seen } = observedGate()
    await gate.protect(gate.protect(created))(newRequest({ method: 'HEAD' }))
    expect(seen).toEqual(['head 201 7', 'end 201', 'head 201 7', 'end 201'])
  })

  test('a client that leaves the queue, or a handler that never answers, gives 499', async () => {
    const { gate, sees } = observedGate(QUEUE)
    const app = gate.protect(() => new Promise(() => {}))
    void app(newRequest({ signal: AbortSignal.timeout(5) }), ADDRESS)
    await sees(LEFT)
    await expect(app(newRequest({ signal: AbortSignal.timeout(5) }), ADDRESS)).rejects.toThrow()
    await sees([...LEFT, ...LEFT])
  })

  test.each([
    ['data', () => ({ a: 1 }), '{"a":1}'],
    ['text', () => 'one', 'one'],
    ['a stream', () => new Response('one').body, 'one'],
    ['an HTTPResponse', () => new v2.HTTPResponse(new Response('one').body), 'one'],
  ])('h3 2 shows %s that a handler returns, with the head that it staged', async (_, result, body) => {
    const { gate, sees } = observedGate()
    const app = new v2.H3().use(forH3(gate)).get('/', ({ res }) => {
      res.status = 201
      res.headers.set('x-cost', '7')
      return result()
    })
    const response = await app.fetch(newRequest())
    expect([response.headers.get('x-cost'), await response.text()]).toEqual([null, body])
    await sees(['head 201 7', `body ${body}`, 'end 201'])
  })
})

describe('verdict.finish', () => {
  test('returns the Response to send, and reads its body as it is sent', async () => {
    const { gate, seen } = observedGate()
    const upstream = await listen((_, response) => response.writeHead(201, COST).end('one'))
    const response = await (await gate.check(newRequest())).finish(await fetch(upstream))
    expect(seen).toEqual(['head 201 7'])
    expect([response.headers.get('x-cost'), await response.text(), seen]).toEqual([null, 'one', SEEN])
  })

  test('leaves the original fit to send, and takes one that has been sent', async () => {
    const { gate, seen } = observedGate()
    const response = created()
    await (await gate.check(newRequest())).finish(response)
    expect(await response.text()).toBe('one')
    await (await gate.check(newRequest())).finish(response)
    expect(seen).toEqual(['head 201 7', 'head 201 undefined', 'end 201'])
  })

  test.each([
    [{ status: 401, headers: COST }, ['head 401 7', 'end 401']],
    [{ status: 200, aborted: true }, ['head 200 undefined', 'end 200 aborted']],
    [{ status: 499, aborted: true }, LEFT],
  ])('takes %j, once', async (report, expected) => {
    const { gate, seen } = observedGate()
    const verdict = await gate.check(newRequest())
    await verdict.finish(report)
    await verdict.finish(report)
    expect(seen).toEqual(expected)
  })
})
