import { initTRPC } from '@trpc/server'
import { fastifyTRPCPlugin } from '@trpc/server/adapters/fastify'
import { fetchRequestHandler } from '@trpc/server/adapters/fetch'
import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { headgate as fastifyGate } from '../../src/adapters/fastify/index.ts'
import { headgate, refusalOf } from '../../src/adapters/trpc/index.ts'
import { createGate } from '../../src/index.ts'
import { errorOf, START } from '../gate/support.ts'
import { serveHungUp } from '../support/hang-up.ts'

const t = initTRPC.create()
const one = { limit: 1, window: '1h', clock: () => START, onWarning() {} }
const address = '203.0.113.7'
const TOO_MANY = 'TOO_MANY_REQUESTS'

function routerWith(middleware) {
  const procedure = t.procedure.input((input) => input).use(middleware)
  return t.router({
    a: procedure.query(() => 'ok'),
    posts: { a: procedure.query(() => 'ok') },
    stream: procedure.subscription(async function* () {
      yield 1
    }),
  })
}
const outcome = (call) => call.catch((error) => error.cause?.code ?? error.code)

test('counts each call of a batch, and tells of the refused one', async () => {
  const response = await fetchRequestHandler({
    endpoint: '/trpc',
    req: new Request('http://app.example/trpc/a,a,posts.a?batch=1'),
    router: routerWith(headgate({ ...one, by: ['ip', 'route'] })),
    createContext: ({ req, resHeaders }) => ({ req, resHeaders, address }),
  })
  expect([response.status, response.headers.get('retry-after')]).toEqual([207, '3600'])
  expect((await response.json()).map(({ error }) => error?.data.code)).toEqual([
    undefined,
    TOO_MANY,
    undefined,
  ])
})

test("shares the user with Fastify's plugin, and finds the address there", async () => {
  let asked = 0
  const gate = createGate({
    protect: 'all',
    identify: () => ({ id: ++asked }),
    limits: { calls: { limit: 2, window: '1h' } },
  })
  const router = routerWith(headgate(gate, { limit: 'calls', require: 'user' }))
  const app = Fastify().register(fastifyGate(gate))
  app.register(fastifyTRPCPlugin, {
    trpcOptions: { router, createContext: ({ req, res }) => ({ req, res }) },
  })
  const { statusCode, headers } = await app.inject('/a,a,a?batch=1')
  expect([statusCode, asked, headers['x-ratelimit-remaining']]).toEqual([207, 1, '0'])
  expect((await app.inject({ url: '/a', remoteAddress: address })).statusCode).toBe(200)
})

test("counts by the context's user, under any name", async () => {
  const router = routerWith(headgate({ ...one, by: 'user' }, { context: (ctx) => ({ user: ctx.session }) }))
  const call = (id) => outcome(router.createCaller({ session: { id } }).a())
  expect([await call('ada'), await call('ada'), await call('max')]).toEqual(['ok', TOO_MANY, 'ok'])
})

test('gives the input to a cost, and the refusal to an error formatter', async () => {
  const caller = routerWith(headgate({ ...one, limit: 5, cost: ({ input }) => input })).createCaller({
    address,
  })
  await caller.a(4)
  const error = await caller.a(2).catch((thrown) => thrown)
  expect(refusalOf(error)).toEqual({
    code: 'RATE_LIMIT',
    status: 429,
    reason: 'limit',
    limit: 'default',
    retryAfterMs: 3_600_000,
    message: error.message,
  })
  expect(await caller.a(1)).toBe('ok')
  expect(refusalOf(new Error())).toBeUndefined()
})

test('sees a ban that is set while a connection lasts', async () => {
  const gate = createGate({ ...one, limit: 9 })
  const caller = routerWith(headgate(gate)).createCaller({ req: new Request('http://app.example/'), address })
  expect(await caller.a()).toBe('ok')
  await gate.ban(address, '1h')
  expect(await outcome(caller.a())).toBe(TOO_MANY)
})

test('holds a place for a call, and for a stream until it ends', async () => {
  const caller = routerWith(headgate({ ...one, algorithm: 'concurrency' })).createCaller({ address })
  expect([await caller.a(), await caller.a()]).toEqual(['ok', 'ok'])
  const stream = await caller.stream()
  expect(await outcome(caller.a())).toBe(TOO_MANY)
  for await (const value of stream) expect(value).toBe(1)
  expect(await caller.a()).toBe('ok')
})

test('runs no procedure for a client that leaves the queue', async () => {
  const router = routerWith(headgate({ ...one, algorithm: 'leaky-bucket' }))
  await router.createCaller({ address }).a()
  const queued = router.createCaller({ address }, { signal: AbortSignal.timeout(5) }).a()
  expect(await outcome(queued)).toBe('CLIENT_CLOSED_REQUEST')
})

describe('a wrong set-up', () => {
  test.each([
    [{}, 'NO_CLIENT_ADDRESS'],
    [{ req: new Request('http://app.example/') }, 'NO_CLIENT_ADDRESS'],
    [{ req: { url: '/' } }, 'INVALID_REQUEST'],
    [{ address: { address } }, 'INVALID_ADDRESS'],
  ])('fails a call with the context %j', async (ctx, code) => {
    expect(await outcome(routerWith(headgate(one)).createCaller(ctx).a())).toBe(code)
  })

  test('is named when it would check nothing, or was not called', async () => {
    expect(errorOf(() => headgate({ limits: { api: { limit: 1, window: '1m' } } })).code).toBe(
      'NOTHING_TO_CHECK',
    )
    expect(await outcome(routerWith(headgate).createCaller({}).a())).toBe('WRONG_SETUP')
  })
})

test('a client that hung up before its address was read is no fault of the set-up', async () => {
  const codes = []
  const router = t.router({ a: t.procedure.use(headgate(one)).mutation(() => 'ok') })
  await serveHungUp((req) => {
    router
      .createCaller({ req })
      .a()
      .catch(({ code }) => codes.push(code))
  })
  expect(codes).toEqual(['CLIENT_CLOSED_REQUEST'])
})
