import { describe, expect, it } from 'vitest'
import type { Policy } from '../../src/index.ts'
import { START, testGate } from './support.ts'

const twice = { limit: 2, window: '1m' }
const epoch = (afterSeconds: number) => `${START / 1000 + afterSeconds}`

async function refusalOf(policy: Policy, headers?: Record<string, string>) {
  const { visit } = testGate({ limit: 1, window: '1m', ...policy })
  await visit()
  return (await visit('/', { headers })).response as Response
}

describe('rate-limit headers', () => {
  const legacy = { 'x-ratelimit-limit': '2', 'x-ratelimit-remaining': '1', 'x-ratelimit-reset': epoch(60) }

  it.each<[Policy['headers'], object]>([
    [undefined, { ratelimit: '"default";r=1;t=60', 'ratelimit-policy': '"default";q=2;w=60', ...legacy }],
    ['draft-12', { ratelimit: '"default";a=1;w=60', 'ratelimit-policy': '"default";q=2;w=60' }],
    ['draft-7', { ratelimit: 'limit=2, remaining=1, reset=60', 'ratelimit-policy': '2;w=60' }],
    [
      'draft-6',
      {
        'ratelimit-limit': '2',
        'ratelimit-remaining': '1',
        'ratelimit-reset': '60',
        'ratelimit-policy': '2;w=60',
      },
    ],
    ['legacy', legacy],
    [false, {}],
  ])('in style %j', async (headers, expected) => {
    expect(Object.fromEntries((await testGate({ ...twice, headers }).visit()).headers)).toEqual(expected)
  })

  it('list every limit, and give the tightest in the older styles', async () => {
    const { visit } = testGate({
      limits: {
        api: { limits: [{ limit: 9, window: 500 }, twice] },
        slots: { algorithm: 'concurrency', limit: 5, window: '10s' },
      },
      rules: [{ limit: ['api', 'slots'] }],
    })
    expect(Object.fromEntries((await visit()).headers)).toEqual({
      ratelimit: '"api-1";r=8;t=1, "api-2";r=1;t=60, "slots";r=4;t=10',
      'ratelimit-policy': '"api-1";q=9;w=1, "api-2";q=2;w=60, "slots";q=5;qu="concurrent-requests"',
      ...legacy,
    })
  })

  it('round Retry-After up, and never point a reset past it', async () => {
    const { visit, time } = testGate(twice)
    await visit()
    time.now += 30_500
    await visit()
    expect(Object.fromEntries((await visit()).response?.headers ?? [])).toEqual({
      'cache-control': 'no-store',
      'content-type': 'application/problem+json',
      'retry-after': '30',
      ratelimit: '"default";r=0;t=30',
      'ratelimit-policy': '"default";q=2;w=60',
      'x-ratelimit-limit': '2',
      'x-ratelimit-remaining': '0',
      'x-ratelimit-reset': epoch(91),
    })
  })

  it('give a calendar quota the wait until its month ends', async () => {
    const { visit, time } = testGate({ limit: 1, window: 'month' })
    const waitAt = async (date: string) => {
      time.now = Date.parse(date)
      return (await visit()).headers.get('retry-after')
    }
    const dates = ['2027-02-01T00:00:00Z', '2027-02-28T23:59:00Z', '2027-03-01T00:00:00Z']
    expect([await waitAt(dates[0]), await waitAt(dates[1]), await waitAt(dates[2])]).toEqual([
      null,
      '60',
      null,
    ])
  })

  it.each<[Policy, number]>([
    [{ limit: 0 }, 429],
    [{ ban: 'forever' }, 429],
  ])('name no time that never comes (%j)', async (policy, status) => {
    for (const draft of ['draft-6', 'draft-7', 'draft-8', 'draft-12'] as const) {
      const response = await refusalOf({ ...policy, headers: [draft, 'legacy'] })
      expect([response.status, response.headers.get('retry-after')]).toEqual([status, null])
      expect(JSON.stringify([...response.headers]) + (await response.text())).not.toMatch(/Infinity|NaN|null/)
    }
  })
})

describe('a refusal', () => {
  it('is a problem document', async () => {
    expect(await (await refusalOf({})).json()).toEqual({
      type: 'https://iana.org/assignments/http-problem-types#quota-exceeded',
      title: 'Too Many Requests',
      status: 429,
      detail: 'You have sent too many requests. Try again in 60 seconds.',
      reason: 'limit',
      retryAfter: 60,
      'violated-policies': ['default'],
    })
  })

  it('is a page for a browser, in which a message stays text', async () => {
    const response = await refusalOf({ refusal: { message: '<b>Slow</b>' } }, { accept: 'text/html,*/*' })
    expect(response.headers.get('content-type')).toBe('text/html; charset=utf-8')
    expect(await response.text()).toContain('<p>&#60;b&#62;Slow&#60;/b&#62;</p>')
  })

  it('can have its own status, headers and body', async () => {
    const response = await refusalOf({
      refusal: { status: 402, body: { upgrade: true }, headers: { 'X-Plan': 'free' } },
    })
    expect([response.status, await response.json()]).toEqual([402, { upgrade: true }])
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'x-plan': 'free',
      'content-type': 'application/json',
      'retry-after': '60',
    })
  })

  it('can come from a function, and keeps the headers of the limit', async () => {
    const response = await refusalOf({
      refusal: ({ limit, decision }) => new Response(`${limit} ${decision.retryAfterMs}`, { status: 503 }),
    })
    expect([response.status, await response.text(), response.headers.get('retry-after')]).toEqual([
      503,
      'default 60000',
      '60',
    ])
  })

  it('stands when its function throws', async () => {
    const response = await refusalOf({
      refusal: () => {
        throw new Error('broken')
      },
    })
    expect(response.status).toBe(429)
  })
})

describe('listeners', () => {
  it('cannot change a verdict, and are reported once when they throw', async () => {
    const { gate, statuses, warnings } = testGate({ limit: 1, window: '1m' })
    gate.on(() => {
      throw new Error('at once')
    })
    gate.on(async () => {
      throw new Error('later')
    })
    expect(await statuses(3)).toEqual([200, 429, 429])
    expect(warnings).toEqual([expect.stringMatching(/^LISTENER_FAILED/)])
  })
})
