import type { RequestListener } from 'node:http'
import { Readable } from 'node:stream'
import { initTRPC } from '@trpc/server'
import { fetchRequestHandler } from '@trpc/server/adapters/fetch'
import { createHTTPHandler } from '@trpc/server/adapters/standalone'
import express from 'express'
import Fastify from 'fastify'
import * as v1 from 'h3'
import * as v2 from 'h3v2'
import { Hono } from 'hono'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { callAction, createActionClient } from '../../src/actions/index.ts'
import { headgate as forFastify } from '../../src/adapters/fastify/index.ts'
import { headgate as forH3 } from '../../src/adapters/h3/index.ts'
import { headgate as forHono } from '../../src/adapters/hono/index.ts'
import { headgate as forNode } from '../../src/adapters/node/index.ts'
import { headgate as forTrpc } from '../../src/adapters/trpc/index.ts'
import { createGate, type Gate } from '../../src/index.ts'
import { answerProbe, recorder } from '../apps/shared/end-probe.mjs'
import { endSuite } from '../support/end-suite.ts'
import { fetchServer, writeTo } from '../support/fetch-server.ts'
import { listen, send } from '../support/net.ts'

/** Takes the probe's name, and the framework's own objects for the request. */
type Answer = (probe: unknown, ...own: object[]) => Response

const OWN = { limit: 'own' }
const ADDRESS = { address: '203.0.113.7' }

function h3v2App(gate: Gate, answer: Answer) {
  const handler = (event) => answer(event.req.headers.get('x-probe'), event, event.req)
  return new v2.H3({ silent: true })
    .use(forH3(gate))
    .get('/api/target', handler, { middleware: [forH3(gate, OWN)] })
}

function trpcRouter(gate: Gate, answer: Answer) {
  const t = initTRPC.context<{ probe: unknown }>().create()
  const procedure = t.procedure.use(forTrpc(gate, OWN) as never)
  return t.router({
    ask: procedure.query(({ ctx }) => answer(ctx.probe, ctx).text()),
    stream: procedure.subscription(async function* ({ ctx, signal }) {
      yield* Readable.fromWeb(answer(ctx.probe, ctx).body as never, { signal })
    }),
  })
}

/** Where it can, each app rewrites the request and checks it again in the handler. */
const APPS: Record<string, (gate: Gate, answer: Answer) => RequestListener | Promise<RequestListener>> = {
  Express: (gate, answer) =>
    express()
      .use(forNode(gate))
      .get('/api/target', forNode(gate, OWN), (req, res) =>
        writeTo(res, answer(req.get('x-probe'), req, res)),
      ),
  'node:http': (gate, answer) => (request, response) =>
    forNode(gate, OWN)(request, response, () => {
      try {
        writeTo(response, answer(request.headers['x-probe'], request))
      } catch {
        response.writeHead(500).end()
      }
    }),
  async Fastify(gate, answer) {
    const app = Fastify().register(forFastify(gate))
    app.get('/api/target', { config: { headgate: OWN } }, async (request, reply) =>
      answer(request.headers['x-probe'], request, request.raw, reply),
    )
    await app.ready()
    return app.routing
  },
  Hono(gate, answer) {
    const app = new Hono().onError((_, c) => c.text('failed', 500))
    app.use(forHono(gate, { app }))
    app.get('/api/target', forHono(gate, OWN), (c) => answer(c.req.header('x-probe'), c, c.req, c.req.raw))
    return fetchServer(app.fetch)
  },
  'h3 1'(gate, answer) {
    const app = v1.createApp({ onError() {} })
    const handler = (event) => answer(event.headers.get('x-probe'), event, event.node.req)
    const route = v1.defineEventHandler({ onRequest: [forH3(gate, OWN)], handler })
    return v1.toNodeListener(app.use(forH3(gate, { app })).use(v1.createRouter().get('/api/target', route)))
  },
  'h3 2 on Node': (gate, answer) => v2.toNodeHandler(h3v2App(gate, answer)) as RequestListener,
  'h3 2 off Node'(gate, answer) {
    const app = h3v2App(gate, answer)
    return fetchServer((request, { address }) => app.fetch(Object.assign(request, { ip: address })))
  },
  protect: (gate, answer) =>
    fetchServer(
      gate.protect(gate.protect((request) => answer(request.headers.get('x-probe'), request), OWN)),
    ),
  'tRPC on Node': (gate, answer) =>
    createHTTPHandler({
      router: trpcRouter(gate, answer),
      createContext: ({ req, res }) => ({ req, res, probe: req.headers['x-probe'] }),
    }),
  'tRPC on fetch'(gate, answer) {
    const router = trpcRouter(gate, answer)
    return fetchServer((req, { address }) =>
      fetchRequestHandler({
        endpoint: '',
        req,
        router,
        createContext: () => ({ req, address, probe: req.headers.get('x-probe') }),
      }),
    )
  },
}

describe.each(Object.entries(APPS))('%s', (name, appOf) => {
  const isTrpc = name.startsWith('tRPC')
  const pathOf = (kind: string) =>
    !isTrpc ? '/api/end' : /plain|failed/.test(kind) ? '/ask,ask?batch=1' : '/stream'

  async function start() {
    const lines: string[] = []
    const write = (line: string) => void lines.push(line)
    const infos: unknown[] = []
    const gate = createGate({
      identify: () => ({ id: 'ada' }),
      limits: { own: { limit: 10, window: '1h' } },
      rules: [{ path: '/api/end', rewrite: '/api/target' }],
      plugins: [recorder(write)],
    })
    const quiet = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => quiet.mockRestore())
    const listener = await appOf(gate, (probe, ...own) => {
      infos.push(...own.map((each) => gate.info(each)))
      return answerProbe(probe as string, write)
    })
    return { origin: await listen(listener), log: () => lines.join('\n'), infos }
  }

  endSuite(start, pathOf, isTrpc ? 200 : 201)

  test("gate.info knows the framework's own objects", async () => {
    const { origin, infos } = await start()
    await send(origin, isTrpc ? '/ask' : '/api/end', { headers: { 'x-probe': 'plain' } })
    const limits = [{ name: 'own', limit: 10, remaining: 9, resetMs: expect.any(Number) }]
    expect(infos).not.toEqual([])
    for (const info of infos)
      expect(info).toEqual({ address: '127.0.0.1', client: '127.0.0.1', user: { id: 'ada' }, limits })
  })
})

test('a policy with no lease and no plugin adds no listener, and answers at once', async () => {
  const gate = createGate({ limit: 5, window: '1m' })
  const origin = await listen((request, response) => {
    const before = response.listenerCount('close')
    let added: number | undefined
    forNode(gate)(request, response, () => {
      added = response.listenerCount('close') - before
    })
    response.end(`${added}`)
  })
  expect((await send(origin, '/')).body).toBe('0')
  const own = new Response('body')
  expect(await gate.protect(() => own)(new Request('http://app.example/'), ADDRESS)).toBe(own)
})

test('a body that fails counts as aborted', async () => {
  const onResponse = vi.fn()
  const body = new ReadableStream({ pull: (controller) => controller.error(new Error('cut')) })
  const app = createGate({ plugins: [{ name: 'log', onResponse }] }).protect(() => new Response(body))
  await expect((await app(new Request('http://app.example/'))).text()).rejects.toThrow('cut')
  expect(onResponse.mock.calls).toEqual([[expect.anything(), { status: 200, aborted: true }]])
})

test('an action reports its end, and does not run for a client that leaves the queue', async () => {
  const [onResponse, handler] = [vi.fn(), vi.fn()]
  const gate = createGate({ plugins: [{ name: 'log', onResponse }] })
  const action = createActionClient({ gate })
    .limit({ algorithm: 'leaky-bucket', limit: 1, window: '1h' })
    .action(handler)
  const call = (signal?: AbortSignal) =>
    callAction(action, undefined, { ...ADDRESS, request: new Request('http://app.example/', { signal }) })
  await call()
  expect((await call(AbortSignal.timeout(5))).error?.code).toBe('CLIENT_LEFT')
  expect(handler).toHaveBeenCalledOnce()
  expect(onResponse.mock.calls.map(([, end]) => end)).toEqual([
    { status: 200, aborted: false },
    { status: 499, aborted: true },
  ])
})
