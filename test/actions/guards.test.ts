import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { callAction, createActionClient, rateLimitMiddleware } from '../../src/actions/index.ts'
import { memoryStore } from '../../src/index.ts'
import { from, testGate, watchConsole, withCode } from './support.ts'

const [A, B] = ['203.0.113.7', '203.0.113.8']
const ok = () => 'ok'
const OK = { data: 'ok' }
const LIMITED = withCode('RATE_LIMIT')
const perMinute = (limit: number) => ({ limit, window: '1m' })
const email = z.object({ email: z.string().toLowerCase() })

describe('the top-level limit', () => {
  test('is on every request for an action, beside its own steps', async () => {
    const client = createActionClient({ gate: testGate(perMinute(2)) })
    const [bare, guarded] = [client.action(ok), client.require('user').limit(perMinute(9)).action(ok)]
    const results = []
    for (const action of [bare, guarded, bare, guarded])
      results.push(await callAction(action, undefined, from(A, 'max')))
    expect(results).toMatchObject([OK, OK, LIMITED, LIMITED])
    expect(await callAction(bare, undefined, { address: B })).toEqual(OK)
  })

  test('is charged once a request, and not when another limit refuses', async () => {
    const gate = testGate(perMinute(3))
    const action = createActionClient({ gate })
      .limit(['default', perMinute(1)])
      .action(ok)
    const both = from(A)
    await gate.check(both.request, { address: A })
    expect([
      await callAction(action, undefined, both),
      await callAction(action, undefined, from(A)),
    ]).toMatchObject([OK, LIMITED])
    expect((await gate.check(from(A).request, { address: A })).headers.get('x-ratelimit-remaining')).toBe('1')
  })

  test('leaves a call with no request alone, and follows a reload', async () => {
    const gate = testGate(perMinute(0))
    const action = createActionClient({ gate }).action(ok)
    const call = () => callAction(action, undefined, from(A))
    expect([await action(), await callAction(action, undefined, { user: null }), await call()]).toMatchObject(
      [OK, OK, LIMITED],
    )
    gate.reload({})
    expect(await call()).toEqual(OK)
  })
})

describe('limits', () => {
  test('refuse with the wait, for each address apart', async () => {
    const action = createActionClient({ gate: testGate() }).limit(perMinute(1)).action(ok)
    expect(await callAction(action, undefined, from(A))).toEqual(OK)
    expect(await callAction(action, undefined, from(A))).toStrictEqual({
      error: {
        code: 'RATE_LIMIT',
        status: 429,
        message: expect.stringContaining('60 seconds'),
        retryAfterMs: 60_000,
      },
    })
    expect(await callAction(action, undefined, from(B))).toEqual(OK)
  })

  test('work in a direct call, and count each action apart unless named', async () => {
    const limited = createActionClient().limit(perMinute(1))
    const [one, two] = [limited.action(ok), limited.action(ok)]
    expect([await one(), await two(), await one()]).toMatchObject([OK, OK, LIMITED])
    const named = createActionClient().limit({ name: 'both', ...perMinute(1) })
    expect([await named.action(ok)(), await named.action(ok)()]).toMatchObject([OK, LIMITED])
  })

  test('a route and an action draw on one budget, and one request is charged once', async () => {
    const gate = testGate({ limits: { api: perMinute(3) }, rules: [{ path: '/page', limit: 'api' }] })
    const action = createActionClient({ gate }).limit('api').action(ok)
    const both = from(A)
    await gate.check(both.request, { address: A })
    expect(await callAction(action, undefined, both)).toEqual(OK)
    expect(await callAction(action, undefined, from(A))).toEqual(OK)
    expect((await gate.check(from(A).request, { address: A })).headers.get('x-ratelimit-remaining')).toBe('0')
    expect(await callAction(action, undefined, from(A))).toMatchObject(LIMITED)
  })

  test.each([undefined, ({ client }) => client])(
    'come before validation, so wrong input counts (by: %o)',
    async (by) => {
      const validate = vi.fn(() => ({ issues: [{ message: 'No' }] }))
      const action = createActionClient()
        .schema({ '~standard': { validate } })
        .limit({ ...perMinute(1), by })
        .action(ok)
      expect([await action(1), await action(1)]).toMatchObject([{ validationErrors: {} }, LIMITED])
      expect(validate).toHaveBeenCalledOnce()
    },
  )

  test.each(['in place', 'named'])('can be keyed on validated input, %s', async (how) => {
    const byEmail = { ...perMinute(1), by: ({ input }) => input.email }
    const gate = testGate({ limits: { mail: byEmail, api: perMinute(3) } })
    const action = createActionClient({ gate })
      .limit(how === 'named' ? 'mail' : byEmail)
      .schema(email)
      .limit('api')
      .action(ok)
    const call = (input: unknown, address = A) => callAction(action, input, from(address))
    expect(await call({ email: 'ada@example.com' })).toEqual(OK)
    expect(await call({ email: 'ADA@example.com' }, B)).toMatchObject(LIMITED)
    // The refusal is charged to no limit; the wrong input is charged to the one by address.
    expect(await call({ email: 'ada@example.com' })).toMatchObject(LIMITED)
    expect(await call({})).toHaveProperty('validationErrors')
    expect(await call({ email: 'max@example.com' })).toEqual(OK)
    expect(await call({ email: 'eve@example.com' })).toMatchObject(LIMITED)
  })

  test('keyed on input, count each call that one request makes', async () => {
    const action = createActionClient()
      .schema(email)
      .limit({ ...perMinute(1), by: ({ input }) => input.email })
      .action(ok)
    const caller = from(A)
    const call = (address: string) => callAction(action, { email: address }, caller)
    expect([await call('a'), await call('b'), await call('b')]).toMatchObject([OK, OK, LIMITED])
  })

  test('keyed on input, count even where a rule has charged the request by its address', async () => {
    const mail = { ...perMinute(1), by: ({ input }) => input?.email }
    const gate = testGate({ limits: { mail }, rules: [{ path: '/page', limit: 'mail' }] })
    const action = createActionClient({ gate }).schema(email).limit('mail').action(ok)
    const call = async (caller) => {
      await gate.check(caller.request, { address: caller.address })
      return callAction(action, { email: 'ada' }, caller)
    }
    expect([await call(from(A)), await call(from(B))]).toMatchObject([OK, LIMITED])
  })

  test('pass exactly the limit of calls that come at once', async () => {
    const action = createActionClient().limit(perMinute(3)).action(ok)
    const results = await Promise.all(Array.from({ length: 50 }, () => action()))
    expect(results.filter(({ data }) => data)).toHaveLength(3)
  })

  test('hold a place under a concurrency limit until the handler ends, however it ends', async () => {
    watchConsole()
    let fail: (() => void) | undefined
    const action = createActionClient()
      .limit({ ...perMinute(1), algorithm: 'concurrency' })
      .action(({ input }) =>
        input
          ? new Promise((_, reject) => {
              fail = reject
            })
          : 'ok',
      )
    const held = action(true)
    await vi.waitUntil(() => fail)
    expect(await action()).toMatchObject(LIMITED)
    fail()
    await held
    expect(await action()).toEqual(OK)
  })

  test('never put all callers on one key in silence', async () => {
    onTestFinished(() => void vi.unstubAllEnvs())
    const [onWarning, handleServerError] = [vi.fn(), vi.fn()]
    const action = createActionClient({ gate: { onWarning }, handleServerError })
      .limit(perMinute(9))
      .action(ok)
    vi.stubEnv('NODE_ENV', 'production')
    expect(await action()).toEqual(OK)
    expect(onWarning.mock.calls).toMatchObject([[{ code: 'ACTION_WITHOUT_REQUEST' }]])
    vi.stubEnv('NEXT_RUNTIME', 'nodejs')
    expect(await action()).toMatchObject(withCode('INTERNAL_ERROR'))
    expect(handleServerError.mock.calls[0][0].code).toBe('ACTION_WITHOUT_REQUEST')
  })
})

describe('access', () => {
  test('comes before validation, and gives the user to the handler', async () => {
    const identify = vi.fn((request) =>
      request.headers.has('user') ? { id: 1, role: request.headers.get('user') } : null,
    )
    const client = createActionClient({ gate: testGate({ identify, signIn: '/login' }) })
    const action = client
      .schema(z.string())
      .require('user')
      .require({ role: 'admin' })
      .action(({ ctx }) => ctx.user)
    expect(await callAction(action, 'x', from(A, 'admin'))).toEqual({ data: { id: 1, role: 'admin' } })
    expect(identify).toHaveBeenCalledOnce()
    expect(await callAction(action, 7, from(A))).toMatchObject({
      error: { code: 'UNAUTHORIZED', status: 401 },
    })
    expect(await callAction(action, 7, from(A, 'member'))).toMatchObject({
      error: { code: 'FORBIDDEN', status: 403 },
    })
    expect(await callAction(action, 'x', { user: { id: 2, role: 'admin' } })).toMatchObject({
      data: { id: 2 },
    })
  })

  test('a function waits for the input only if it reads it', async () => {
    const log = watchConsole()
    const handler = vi.fn(ok)
    const action = createActionClient({ gate: testGate() })
      .require(({ user }) => user !== null)
      .require(async (context) => (await context.user.id) === context.input.email)
      .schema(email)
      .action(handler)
    expect(await callAction(action, 7, from(A))).toMatchObject(withCode('UNAUTHORIZED'))
    expect(await callAction(action, { email: 'ADA' }, from(A, 'max'))).toMatchObject(withCode('FORBIDDEN'))
    expect(handler).not.toHaveBeenCalled()
    expect(await callAction(action, { email: 'ADA' }, from(A, 'ada'))).toEqual(OK)
    expect(log).not.toHaveBeenCalled()
  })

  test('a failing identify refuses, and is reported once', async () => {
    const log = watchConsole()
    const gate = testGate({ identify: () => Promise.reject(new Error('secret')) })
    const result = await createActionClient({ gate }).require('user').action(ok)()
    expect(result).toMatchObject({ error: { code: 'UNAVAILABLE', status: 503 } })
    expect(log).toHaveBeenCalledOnce()
  })
})

describe('rateLimitMiddleware', () => {
  test('is one budget for its actions, by address, for a minute', async () => {
    const client = createActionClient({ gate: testGate() }).use(
      rateLimitMiddleware({ limit: 1, message: 'Slow down.' }),
    )
    expect(await callAction(client.action(ok), undefined, from(A))).toEqual(OK)
    expect(await callAction(client.action(ok), undefined, from(A))).toStrictEqual({
      error: { code: 'RATE_LIMIT', status: 429, message: 'Slow down.', retryAfterMs: 60_000 },
    })
    expect(await callAction(client.action(ok), undefined, from(B))).toEqual(OK)
    expect(
      await callAction(client.use(rateLimitMiddleware({ limit: 1 })).action(ok), 1, from('192.0.2.1')),
    ).toEqual(OK)
  })

  test('takes its key from the context, and else from the address', async () => {
    const action = createActionClient()
      .use(({ next, clientInput }) => next({ ctx: { team: clientInput } }))
      .use(rateLimitMiddleware({ limit: 1, keyFn: async ({ ctx }) => ctx.team }))
      .action(ok)
    const call = (team: string | undefined, address: string) => callAction(action, team, from(address))
    expect([await call('red', A), await call('red', B), await call('blue', A)]).toMatchObject([
      OK,
      LIMITED,
      OK,
    ])
    expect([await call(undefined, A), await call(undefined, B), await call('', B)]).toMatchObject([
      OK,
      OK,
      LIMITED,
    ])
  })

  test('counts across processes on a shared store', async () => {
    const memory = memoryStore()
    const store = {
      shared: true,
      decide: async (requests) => memory.decide(requests),
      bans: () => [],
      clear() {},
    }
    const inProcess = () =>
      createActionClient({ gate: {} })
        .use(rateLimitMiddleware({ limit: 1, store }))
        .action(ok)
    expect([await inProcess()(), await inProcess()()]).toMatchObject([OK, LIMITED])
  })

  test.each([
    {},
    { limit: -1 },
    { limit: 1, window: 'soon' },
    { limit: 1, windowMs: 5 },
    { limit: 1, store: {} },
  ])('refuses %o at once', (options) => {
    expect(() => rateLimitMiddleware(options)).toThrow(expect.objectContaining({ name: 'HeadgateError' }))
  })
})
