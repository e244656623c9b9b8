import * as v from 'valibot'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { z as z3 } from 'zod3'
import {
  ActionError,
  ConflictError,
  createActionClient,
  DatabaseError,
  defineAction,
  ForbiddenError,
  handleApiError,
  NotFoundError,
  RateLimitError,
  returnValidationErrors,
  UnauthorizedError,
  ValidationError,
} from '../../src/actions/index.ts'
import { createActionStore } from '../../src/client/action-state.ts'
import { callOverHttp } from '../../src/client/vue/request.ts'
import { formOf, watchConsole } from './support.ts'

const client = createActionClient()
const PLAIN = { error: { code: 'INTERNAL_ERROR', status: 500, message: 'Something went wrong.' } }
const throwing = (error: unknown, base = client) => base.action(() => Promise.reject(error))

describe.each([
  [
    'Zod 3',
    z3.object({
      name: z3.string().trim().min(1, 'Empty'),
      items: z3.array(z3.object({ size: z3.number().min(1, 'Small') })),
    }),
  ],
  [
    'Zod 4',
    z.object({
      name: z.string().trim().min(1, 'Empty'),
      items: z.array(z.object({ size: z.number().min(1, 'Small') })),
    }),
  ],
  [
    'Valibot',
    v.object({
      name: v.pipe(v.string(), v.trim(), v.minLength(1, 'Empty')),
      items: v.array(v.object({ size: v.pipe(v.number(), v.minValue(1, 'Small')) })),
    }),
  ],
])('with %s', (_, schema) => {
  const action = client.schema(schema).action(({ parsedInput, input }) => [parsedInput, input])

  test('the handler gets the parsed input under both names', async () => {
    const parsed = { name: 'Ada', items: [] }
    expect(await action({ name: ' Ada ', items: [], role: 'admin' })).toStrictEqual({
      data: [parsed, parsed],
    })
  })

  test('messages come by field path', async () => {
    expect(await action({ name: '', items: [{ size: 1 }, { size: 0 }] })).toStrictEqual({
      validationErrors: { name: ['Empty'], 'items.1.size': ['Small'] },
    })
    expect(await action(7)).toStrictEqual({ validationErrors: { _root: [expect.any(String)] } })
  })

  test('a form is converted to what the schema wants, after a previous state too', async () => {
    const { data } = await action({ data: 'previous' }, formOf(['name', '7'], ['items[0].size', '3']))
    expect(data[0]).toEqual({ name: '7', items: [{ size: 3 }] })
  })
})

describe('the chain', () => {
  test('leaves the client that it starts from unchanged, and works in any order', async () => {
    const base = client.metadata({ area: 'shop' })
    const one = base
      .use(({ next }) => next({ ctx: { one: 1 } }))
      .schema(z.string())
      .metadata({ name: 'one' })
    const echo = ({ ctx, metadata }) => ({ ctx, metadata })
    expect(await one.action(echo)('x')).toEqual({
      data: { ctx: { one: 1 }, metadata: { area: 'shop', name: 'one' } },
    })
    expect(await base.action(echo)(7)).toEqual({ data: { ctx: {}, metadata: { area: 'shop' } } })
  })

  test('nests middleware, which sees the raw input, the result and errors from further in', async () => {
    const seen: unknown[] = []
    const action = defineAction({
      input: z.string().transform(Number),
      middleware: [
        async ({ next, clientInput, request }) => {
          seen.push(clientInput, request.method)
          const result = await next({ ctx: { a: 1, b: 1 } }).catch((error) => seen.push(error.code))
          seen.push(result.data)
          return result
        },
        ({ next, ctx }) => next({ ctx: { b: ctx.a + 1 } }),
      ],
      handler: ({ ctx, input }) => (input ? { ...ctx, input } : Promise.reject(new NotFoundError())),
    })
    await action('5')
    expect(seen).toEqual(['5', 'POST', { a: 1, b: 2, input: 5 }])
    expect(await action('0')).toMatchObject({ error: { status: 404 } })
    expect(seen).toContain('NOT_FOUND')
  })

  test.each([
    ['NEXT_NOT_CALLED', 0, async () => ({ data: 'made up' })],
    ['NEXT_CALLED_TWICE', 1, async ({ next }) => next().then(() => next())],
    [
      'NEXT_CALLED_TWICE',
      1,
      ({ next }) =>
        next()
          .then(() => next())
          .catch(() => {}),
    ],
  ])('reports %s', async (code, runs, middleware) => {
    const [handleServerError, handler] = [vi.fn(), vi.fn()]
    expect(await createActionClient({ handleServerError }).use(middleware).action(handler)()).toEqual(PLAIN)
    expect(handleServerError.mock.calls).toMatchObject([[{ code }, {}]])
    expect(handler).toHaveBeenCalledTimes(runs)
  })

  test('sends only what the output schema keeps, and nothing when it fails', async () => {
    const log = watchConsole()
    const action = client.outputSchema(z.object({ id: z.number() })).action(({ input }) => input)
    expect(await action({ id: 1, hash: 'secret' })).toEqual({ data: { id: 1 } })
    expect(await action({ id: 'secret' })).toEqual(PLAIN)
    expect(log.mock.calls[0][1].code).toBe('INVALID_OUTPUT')
  })

  test('bounds the messages of one reply', async () => {
    const { validationErrors } = await client.schema(z.array(z.string())).action(() => {})(
      Array(5000).fill(0),
    )
    expect(Object.keys(validationErrors)).toHaveLength(100)
  })

  test.each([
    ['UNKNOWN_FIELD', () => createActionClient({ gates: {} })],
    ['UNKNOWN_FIELD', () => defineAction({ schema: z.string(), handler() {} })],
    ['INVALID_OPTION', () => client.schema({ parse() {} })],
    ['INVALID_OPTION', () => client.use(undefined)],
    ['INVALID_OPTION', () => defineAction({})],
    [
      'INVALID_OPTION',
      () =>
        createActionClient({ gate: {} })
          .require(undefined)
          .action(() => {}),
    ],
    ['INVALID_OPTION', () => client.require([])],
    ['ACTION_NEEDS_GATE', () => client.limit('api').action(() => {})],
    ['ACTION_NEEDS_GATE', () => client.require('user').action(() => {})],
    [
      'UNKNOWN_LIMIT',
      () =>
        createActionClient({ gate: {} })
          .limit('api')
          .action(() => {}),
    ],
  ])('a mistake stops start-up with %s', (code, define) => {
    expect(define).toThrow(expect.objectContaining({ code }))
  })
})

describe('errors', () => {
  class OutOfStock extends ConflictError {
    constructor() {
      super('None left.', { code: 'OUT_OF_STOCK' })
    }
  }

  test.each([
    [new UnauthorizedError(), { code: 'UNAUTHORIZED', status: 401 }],
    [new ForbiddenError(), { code: 'FORBIDDEN', status: 403 }],
    [new NotFoundError('No such order.', { cause: 'secret' }), { code: 'NOT_FOUND', status: 404 }],
    [
      new ValidationError('Taken.', { field: 'email' }),
      { code: 'VALIDATION_ERROR', status: 400, field: 'email' },
    ],
    [new ConflictError(), { code: 'CONFLICT', status: 409 }],
    [
      new RateLimitError('Slow.', { retryAfterMs: 1500 }),
      { code: 'RATE_LIMIT', status: 429, retryAfterMs: 1500 },
    ],
    [new OutOfStock(), { code: 'OUT_OF_STOCK', status: 409 }],
    [new ActionError({ code: 'PAY', message: 'Pay.', status: 402 }), { code: 'PAY', status: 402 }],
  ])('%s reaches the client alike from an action and a route', async (error, facts) => {
    const log = watchConsole()
    const expected = { error: { ...facts, message: error.message } }
    expect(await throwing(error)()).toStrictEqual(expected)
    const response = handleApiError(error)
    expect([response.status, await response.json()]).toEqual([facts.status, expected])
    expect(response.headers.get('retry-after')).toBe(facts.status === 429 ? '2' : null)
    expect(log).not.toHaveBeenCalled()
  })

  test.each([new Error('secret'), 'secret', null, { code: 'secret', status: 400, message: 'secret' }])(
    'an unexpected %o is reported once, and none of it is sent',
    async (error) => {
      const log = watchConsole()
      expect(
        await throwing(
          error,
          client.use(({ next }) => next()),
        )(),
      ).toStrictEqual(PLAIN)
      expect(log.mock.calls).toEqual([[expect.any(String), error]])
      expect(await handleApiError(error).json()).toStrictEqual(PLAIN)
    },
  )

  test('a database error is reported, and its text stays on the server', async () => {
    const log = watchConsole()
    const error = new DatabaseError('relation "users" is missing', { cause: new Error('42P01') })
    expect(await throwing(error)()).toEqual({ error: { ...PLAIN.error, code: 'DATABASE_ERROR' } })
    expect(log.mock.calls[0][1].cause.message).toBe('42P01')
  })

  test('handleServerError takes the place of the console, and may choose the reply', async () => {
    const log = watchConsole()
    const answer = (handleServerError) =>
      throwing(new Error('secret'), createActionClient({ handleServerError }))()
    expect(await answer(() => 'Sorry.')).toEqual({ error: { ...PLAIN.error, message: 'Sorry.' } })
    expect(await answer(async () => new ConflictError())).toMatchObject({ error: { status: 409 } })
    expect(await answer((error) => error)).toEqual(PLAIN)
    expect(log).not.toHaveBeenCalled()
    expect(await answer(() => Promise.reject(new Error('secret')))).toEqual(PLAIN)
  })

  test('a handler returns field messages of its own', async () => {
    const schema = z.object({ email: z.string() })
    const expected = { validationErrors: { email: ['Taken'] } }
    expect(await client.action(() => returnValidationErrors({ email: 'Taken' }))()).toEqual(expected)
    expect(await client.action(() => returnValidationErrors(schema, { email: ['Taken'] }))()).toEqual(
      expected,
    )
  })

  test.each(['NEXT_REDIRECT;push;/done;307;', 'NEXT_HTTP_ERROR_FALLBACK;404'])(
    '%s escapes unchanged and unlogged',
    async (digest) => {
      const log = watchConsole()
      const signal = Object.assign(new Error('signal'), { digest })
      const limited = client.limit({ limit: 5, window: '1m' }).use(({ next }) => next())
      await expect(throwing(signal, limited)()).rejects.toBe(signal)
      await expect(throwing(new DatabaseError('In a transaction', { cause: signal }))()).rejects.toBe(signal)
      expect(() => handleApiError(signal)).toThrow(signal)
      expect(log).not.toHaveBeenCalled()
    },
  )
})

describe('other ways to write an error', () => {
  const thrown = (error: unknown) => createActionClient().action(() => Promise.reject(error))()

  test("a driver's error is the cause, and lends the client neither its code nor its status", async () => {
    const logged = watchConsole()
    const cause = Object.assign(new Error('duplicate key'), { code: '23505', status: 409 })
    for (const error of [new DatabaseError('Saving failed.', cause), new DatabaseError(cause)]) {
      expect(error.cause).toBe(cause)
      expect(await thrown(error)).toEqual({
        error: { code: 'DATABASE_ERROR', status: 500, message: 'Something went wrong.' },
      })
    }
    expect(logged).toHaveBeenCalledTimes(2)
  })

  test('a class keeps its code and status', () => {
    expect(new NotFoundError({ message: 'No order.' })).toMatchObject({
      code: 'NOT_FOUND',
      status: 404,
      message: 'No order.',
    })
    expect(new ConflictError('Taken.', { code: undefined, status: undefined })).toMatchObject({
      code: 'CONFLICT',
      status: 409,
    })
    expect(new ValidationError('Too short.', 'name')).toMatchObject({ status: 400, field: 'name' })
    expect(() => new ActionError('No.', 'MINE' as never)).toThrow('options must be an object')
  })

  test('nested field messages come back by path', async () => {
    const nested = {
      _errors: ['Whole'],
      address: { _errors: [], zip: { _errors: ['Wrong'] }, city: 'Missing' },
    }
    expect(await createActionClient().action(() => returnValidationErrors(nested as never))()).toEqual({
      validationErrors: { _root: ['Whole'], 'address.zip': ['Wrong'], 'address.city': ['Missing'] },
    })
  })
})

describe("an error's details", () => {
  const error = new ConflictError('Too few are left.', { details: { inStock: 2, at: new Date(0) } })
  const details = { inStock: 2, at: '1970-01-01T00:00:00.000Z' }

  test("reach the hooks' state as JSON, from an action and over HTTP", async () => {
    const endpoint = { url: '/', method: 'POST', isAction: false, headers: undefined } as const
    for (const call of [
      throwing(error),
      () => callOverHttp(async () => handleApiError(error), endpoint, 1),
    ]) {
      const store = createActionStore(() => ({ call }))
      await store.execute(undefined)
      expect(store.getState().serverError).toEqual({
        code: 'CONFLICT',
        status: 409,
        message: 'Too few are left.',
        details,
      })
    }
  })

  test("stay on the server when they are a driver's, a subclass's own, or a DatabaseError's", async () => {
    watchConsole()
    class OwnError extends ActionError {
      details = { query: 'secret' }
    }
    const kept = [
      new OwnError('No.'),
      new ConflictError('No.', Object.assign(new Error(), { details: { row: 'secret' } })),
      new ConflictError('No.', { details: 'Key (email)=(secret) already exists.' as never }),
      new DatabaseError('No.', { details: { query: 'secret' } }),
    ]
    for (const each of kept) expect((await throwing(each)()).error).not.toHaveProperty('details')
    expect(() => new ActionError('No.', { details: { id: 1n } })).toThrow(
      'details must be an object that JSON can hold',
    )
  })
})
