import { describe, expect, test } from 'vitest'
import { createGate, type LimitOptions, memoryStore, type Policy } from '../../src/index.ts'
import { errorOf, testGate } from './support.ts'

const CLIENT = '203.0.113.7'

/** An app under one limit, `it`, that answers as each call says. */
function appUnder(limit: LimitOptions, more: Policy = {}) {
  const kit = testGate({ limits: { it: limit }, rules: [{ path: '/app/**', limit: 'it' }], ...more })
  async function send(answer: number | (() => Response | Promise<Response>), path = '/app/a') {
    const handler = typeof answer === 'number' ? () => new Response('x', { status: answer }) : answer
    const response = await kit.gate.protect(handler)(new Request(`http://app.example${path}`), {
      address: CLIENT,
    })
    await response.text()
    return response
  }
  const sendAll = async (...statuses: number[]) => {
    const seen = []
    for (const status of statuses) seen.push((await send(status)).status)
    return seen
  }
  const used = async () => (await kit.gate.usage(CLIENT, { limit: 'it' }))[0].used
  return { ...kit, send, sendAll, used }
}

describe('count', () => {
  const failures = { limit: 2, window: '15m', ban: '1h' }

  test.each([false, true])('good sign-ins use nothing and start no ban (hold: %s)', async (hold) => {
    const { sendAll, used, events } = appUnder({ ...failures, count: { status: [401, 403], hold } })
    expect(await sendAll(200, 200, 200, 302, 500, 401, 200)).toEqual([200, 200, 200, 302, 500, 401, 200])
    expect([await used(), events]).toEqual([1, []])
    expect(await sendAll(403, 200)).toEqual([403, 429])
    expect(events.map(({ type }) => type)).toEqual(['ban', 'refused'])
  })

  test('with the ban on a second limit, good sign-ins that run at once ban nobody', async () => {
    const count = { status: 401 }
    const limits = {
      it: { limit: 2, window: '15m', count: { ...count, hold: true } },
      failed: { ...failures, count },
    }
    const { statuses, visit, gate } = testGate({ limits, rules: [{ limit: ['it', 'failed'] }] })
    const running = [await visit(), await visit()]
    expect([await statuses(2), await gate.bans()]).toEqual([[429, 429], []])
    for (const verdict of running) await verdict.finish({ status: 401 })
    expect((await visit()).reason).toBe('banned')
  })

  test('a class covers its codes', async () => {
    const { sendAll, used } = appUnder({ limit: 9, window: '1m', cost: 2, count: { status: '4xx' } })
    await sendAll(399, 400, 451, 500)
    expect(await used()).toBe(4)
  })

  test('failures that ran at once are all recorded, past the limit', async () => {
    const { send, used } = appUnder({ ...failures, count: { status: 401 } })
    const open: (() => void)[] = []
    const slow = () =>
      new Promise<Response>((resolve) => {
        if (open.push(() => resolve(new Response(null, { status: 401 }))) === 6)
          for (const each of open) each()
      })
    await Promise.all(Array.from({ length: 6 }, () => send(slow)))
    expect(await used()).toBe(6)
  })

  test('hanging up earns no refund under hold, and no charge without it', async () => {
    for (const hold of [true, false]) {
      const { visit, used } = appUnder({ ...failures, count: { status: '4xx', hold } })
      await (await visit('/app/a')).finish({ status: 499, aborted: true })
      expect(await used()).toBe(hold ? 1 : 0)
    }
  })

  test("the gate's own 401 is a failure, and another limit's refusal is none", async () => {
    const { statuses, used } = appUnder(
      { ...failures, count: { status: [401, 429], hold: true } },
      {
        identify: () => null,
        rules: [
          { path: '/app/**', limit: 'it' },
          { path: '/app/private', require: 'user' },
          { path: '/app/closed', limit: { limit: 0, window: '1m', by: 'user' } },
        ],
      },
    )
    expect([await statuses(3, '/app/closed'), await used()]).toEqual([[429, 429, 429], 0])
    expect(await statuses(3, '/app/private')).toEqual([401, 401, 429])
  })

  test.each([false, true])('one path counts once in its window (hold: %s)', async (hold) => {
    const { send, used, time, gate } = appUnder({
      limit: 3,
      window: '10m',
      count: { status: 404, distinct: 'path', hold },
    })
    for (const path of ['/app/a', '/app/a?v=2', '/app/./a', '/app/b']) await send(404, path)
    expect(await used()).toBe(2)
    time.now += 600_000
    await send(404, '/app/a')
    expect(await used()).toBe(1)
    await gate.reset(CLIENT)
    await send(404, '/app/a')
    expect(await used()).toBe(1)
  })

  test('a function may read the body, and one that fails counts and is reported', async () => {
    const { send, used, events } = appUnder({
      limit: 9,
      window: '1m',
      count: async (response) => 'errors' in (await response.json()),
    })
    await send(() => Response.json({ data: 1 }))
    await send(() => Response.json({ errors: [] }))
    await expect.poll(used).toBe(1)
    await send(() => new Response('no JSON'))
    await expect.poll(used).toBe(2)
    expect(events).toMatchObject([{ type: 'error' }])
  })

  test('a shadow limit counts by status and refuses nobody', async () => {
    const { sendAll, events } = appUnder({ limit: 1, window: '1m', mode: 'shadow', count: { status: 404 } })
    expect(await sendAll(200, 404, 200)).toEqual([200, 404, 200])
    expect(events).toMatchObject([{ type: 'would-refuse' }])
  })
})

describe('settle', () => {
  const tokens = { limit: 1000, window: '1h', cost: 100 }
  const costing =
    (cost: string | undefined, status = 200) =>
    () =>
      new Response('x', { status, headers: cost === undefined ? {} : { 'x-cost': cost } })

  test('a cost that does not fit is recorded, and the header stays behind', async () => {
    const { send, used } = appUnder({ ...tokens, settle: 'header:X-Cost' })
    expect((await send(costing('150000'))).headers.has('x-cost')).toBe(false)
    expect(await used()).toBe(150_000)
    const refusal = await send(200)
    expect([refusal.status, refusal.headers.get('x-should-retry')]).toEqual([429, 'false'])
  })

  test('a short wait is given in milliseconds', async () => {
    const { send } = appUnder({ ...tokens, window: '10s', resolution: 1, settle: 'header:x-cost' })
    await send(costing('1000'))
    const { headers } = await send(200)
    expect([headers.get('retry-after-ms'), headers.get('x-should-retry')]).toEqual(['10000', null])
  })

  test.each([
    ['-5', 'invalid'],
    ['1.5', 'invalid'],
    ['1e3', 'invalid'],
    ['', 'invalid'],
    ['7, 8', 'invalid'],
    ['1000000000000', 'invalid'],
    ['99999999999999999999', 'invalid'],
    [undefined, 'missing'],
  ])('a cost of %j leaves the estimate, and is reported', async (cost, cause) => {
    const { send, used, events, warnings } = appUnder({ ...tokens, settle: 'header:x-cost' })
    await send(costing(cost))
    expect(await used()).toBe(100)
    expect(events).toMatchObject([{ type: 'unsettled', limit: 'it', key: CLIENT, cost: 100, cause }])
    expect(warnings).toEqual([expect.stringMatching(/^COST_NOT_FOUND/)])
  })

  test('an error is refunded unless it names its cost', async () => {
    const { send, used, events } = appUnder({ ...tokens, settle: 'header:x-cost' })
    await send(costing(undefined, 400))
    await send(() => Promise.reject(new Error('down'))).catch(() => {})
    expect([await used(), events]).toEqual([0, []])
    await send(costing('30', 500))
    expect(await used()).toBe(30)
  })

  test("a handler's error is refunded too, and its silence is no event, since it may settle later", async () => {
    const { sendAll, used, events } = appUnder({ ...tokens, settle: 'handler' })
    await sendAll(400, 200)
    expect([await used(), events]).toEqual([100, []])
  })

  test('a function gives the cost', async () => {
    const { send, used } = appUnder({ ...tokens, settle: async (response) => (await response.json()).rows })
    await send(() => Response.json({ rows: 12 }))
    await expect.poll(used).toBe(12)
  })

  test('with count, only what matches has a cost', async () => {
    const { send, used } = appUnder({ ...tokens, settle: 'header:x-cost', count: { status: '2xx' } })
    await send(costing('7', 302))
    await send(costing('9'))
    expect(await used()).toBe(9)
  })

  test('a handler settles once, also after a refund or a release', async () => {
    const limits = [
      { limit: 1000, window: '1h' },
      { limit: 500, window: '1m', algorithm: 'concurrency' as const },
    ]
    const { gate, used } = appUnder({ limits, cost: 100, settle: 'header:x-cost' })
    for (const [status, total] of [
      [200, 40],
      [500, 80],
    ]) {
      const request = new Request('http://app.example/app/a')
      await (await gate.check(request, { address: CLIENT })).finish({ status })
      expect([await gate.settle(request, 40), await gate.settle(request, 0)]).toEqual([true, false])
      expect((await gate.usage(CLIENT)).map((each) => each.used)).toEqual([total, 0])
    }
    expect(await used()).toBe(80)
  })

  test('gate.settle finds its limit, or names the mistake', async () => {
    const each = { limit: 1000, window: '1h' }
    const { gate } = testGate({
      limits: { calls: each, rows: { ...each, cost: 5 }, bytes: { ...each, cost: 9 } },
      rules: [{ limit: ['calls', 'rows'] }, { path: '/both', limit: 'bytes' }],
    })
    const [one, both] = [new Request('http://app.example/'), new Request('http://app.example/both')]
    for (const request of [one, both]) await gate.check(request, { address: CLIENT })
    expect(await gate.settle(one, 20)).toBe(true)
    expect(await gate.settle(one, 20, { limit: 'bytes' })).toBe(false)
    await expect(gate.settle(both, 1)).rejects.toThrow(/must name one of rows, bytes/)
    await expect(gate.settle(both, 1, { limit: 'byte' })).rejects.toMatchObject({ code: 'UNKNOWN_LIMIT' })
    await expect(gate.settle(both, -1, { limit: 'bytes' })).rejects.toMatchObject({ code: 'INVALID_COST' })
    await expect(gate.settle({}, 1)).rejects.toMatchObject({ code: 'INVALID_REQUEST' })
    expect((await gate.usage(CLIENT)).map(({ used }) => used)).toEqual([2, 25, 9])
  })
})

test.each([
  [{ count: 401 }, /count must be an object such as/],
  [{ count: {} }, /count\.status\S* must be a status/],
  [{ count: { status: 99 } }, /count\.status must be a status/],
  [{ count: { status: 404, distinct: 'host' } }, /distinct must be one of path/],
  [{ count: { status: 404 }, algorithm: 'concurrency' }, /no meaning for a concurrency limit/],
  [{ count: { status: 404 }, algorithm: 'leaky-bucket' }, /needs hold: true/],
  [{ settle: 'tokens' }, /settle must be llm, handler/],
  [{ settle: 'llm', count: { status: 200, hold: false } }, /hold does not go with settle/],
  [{ settle: 'llm', store: { decide: memoryStore().decide } }, /settle needs a store that sets settles/],
])('the limit %j is refused', (options, message) => {
  const limits = { it: { limit: 5, window: '1m', ...options } as LimitOptions }
  expect(errorOf(() => createGate({ limits })).message).toMatch(message)
})
