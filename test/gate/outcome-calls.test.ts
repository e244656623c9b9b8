// Limits that follow the result of a call, where HTTP would say 200 for all of them.
import { initTRPC, TRPCError } from '@trpc/server'
import { fetchRequestHandler } from '@trpc/server/adapters/fetch'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { ActionError, callAction, createActionClient } from '../../src/actions/index.ts'
import { headgate } from '../../src/adapters/trpc/index.ts'
import { createGate, type Gate } from '../../src/index.ts'
import { watchConsole } from '../actions/support.ts'
import { outcomeLimits } from '../apps/shared/outcome-probe.mjs'

const address = '203.0.113.7'
const newGate = (more = {}) => createGate({ limits: { ...outcomeLimits, ...more }, onWarning() {} })
const usedOf = async (gate: Gate, limit: string) => (await gate.usage(address, { limit }))[0].used

describe('tRPC', () => {
  const t = initTRPC.context<object>().create()
  const unauthorized = (): never => {
    throw new TRPCError({ code: 'UNAUTHORIZED' })
  }

  function serve(gate: Gate, limit: string) {
    const procedure = t.procedure.use(headgate(gate, { limit }) as never)
    const costing = (cost: number) =>
      procedure
        .use(headgate(gate, { limit: { limit: 100, window: '1h' } }) as never)
        .use(({ next }) => next({ ctx: { added: true } }))
        .query(async ({ ctx }) => {
          await new Promise(setImmediate)
          return gate.settle(ctx, cost)
        })
    const router = t.router({
      right: procedure.query(() => 'in'),
      wrong: procedure.query(unauthorized),
      dear: costing(900),
      cheap: costing(3),
      refusing: procedure.subscription(async function* () {
        yield unauthorized()
      }),
      failing: procedure.subscription(async function* () {
        yield 'first'
        unauthorized()
      }),
    })
    return (path: string) => {
      const req = new Request(`http://app.example/${path}${path.includes(',') ? '?batch=1' : ''}`)
      return fetchRequestHandler({ endpoint: '', req, router, createContext: () => ({ req, address }) })
    }
  }

  const codesOf = async (response: Response) =>
    (await response.json()).map(({ error }) => error?.data.httpStatus ?? 200)

  test.each(['failures', 'held'])('each call of a batch has its own status, under %s', async (limit) => {
    const gate = newGate()
    expect(await codesOf(await serve(gate, limit)('wrong,right,wrong,right'))).toEqual([401, 200, 401, 200])
    expect(await usedOf(gate, limit)).toBe(2)
  })

  test('with hold, 5 of 60 wrong passwords in one batch are tried', async () => {
    const codes = await codesOf(await serve(newGate(), 'held')(Array(60).fill('wrong').join()))
    expect(codes).toEqual([...Array(5).fill(401), ...Array(55).fill(429)])
  })

  test.each([
    ['refusing', 1],
    ['failing', 0],
  ])('a %s subscription has the status of its first value', async (path, used) => {
    const gate = newGate()
    await (await serve(gate, 'failures')(path)).text()
    expect(await usedOf(gate, 'failures')).toBe(used)
  })

  test.each([
    ['dear', 900],
    ['dear,cheap,right,dear', 1903],
  ])('each call of %s settles its own charge', async (path, used) => {
    const gate = newGate()
    await (await serve(gate, 'estimated')(path)).text()
    expect(await usedOf(gate, 'estimated')).toBe(used)
  })

  test('a limit without settle is settled by a single call, and a batch fails rather than guess', async () => {
    const gate = newGate({ plain: { limit: 10_000, window: '1h', cost: 100 } })
    const call = serve(gate, 'plain')
    await call('dear')
    expect(await usedOf(gate, 'plain')).toBe(900)
    expect(await (await call('dear,cheap')).text()).toContain("settle: 'handler'")
    expect(await usedOf(gate, 'plain')).toBe(1100)
  })
})

describe('a typed action', () => {
  const redirect = Object.assign(new Error('redirect'), { digest: 'NEXT_REDIRECT;push;/home;307;' })
  const throwing = (error: unknown) => () => {
    throw error
  }

  test.each([
    ['data', 200, 'text', () => 'done'],
    ['invalid input', 400, 7, () => 'done'],
    [
      'an ActionError',
      401,
      'text',
      throwing(new ActionError({ code: 'WRONG', status: 401, message: 'No.' })),
    ],
    ['a thrown error', 500, 'text', throwing(new Error('broken'))],
    ['a redirect', 307, 'text', throwing(redirect)],
    ['a wrapped redirect', 307, 'text', throwing(new Error('wrapped', { cause: redirect }))],
  ])('counts %s as %i', async (_, status, input, handler) => {
    watchConsole()
    const counting = (status: number) => ({ limit: 5, window: '1h', count: { status } })
    const gate = newGate({ same: counting(status), other: counting(418) })
    const action = createActionClient({ gate })
      .limit('same')
      .limit('other')
      .schema(z.string())
      .action(handler)
    await callAction(action, input as string, { address }).catch((error) => expect(error).toBe(redirect))
    expect([await usedOf(gate, 'same'), await usedOf(gate, 'other')]).toEqual([1, 0])
  })

  test.each([undefined, new Request('http://app.example/')])('settles with its request', async (request) => {
    const gate = newGate()
    const action = createActionClient({ gate })
      .limit('estimated')
      .action(({ request }) => gate.settle(request, 640))
    await callAction(action, undefined, { address, request })
    expect(await usedOf(gate, 'estimated')).toBe(640)
  })
})
