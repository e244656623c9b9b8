import { createGate, memoryStore, type Policy, type Store } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { describe, expect, it, vi } from 'vitest'
import { engineOf } from '../../src/gate/gate.ts'
import { keysInBatches } from '../../src/usage/keys.ts'
import type { UsageReport } from '../../src/usage/types.ts'

const MONTHLY = {
  by: 'user.org',
  window: 'month',
  timeZone: 'Europe/Paris',
  anchor: 'user.day',
  limit: 10,
  tiers: { pro: 5, partner: Infinity },
  history: '100d',
}

function billed(limit: object = MONTHLY, more: object = {}) {
  const time = { now: Date.UTC(2027, 0, 1) }
  const gate = createGate({
    clock: () => time.now,
    identify: (request: Request) => JSON.parse(decodeURIComponent(request.headers.get('user') ?? 'null')),
    limits: { plan: limit },
    rules: [{ path: '/**', limit: 'plan' }],
    ...more,
  } as Policy)
  const dashboard = createDashboard({ gate, token: 'a-token-of-some-length' })
  const headers = { authorization: 'Bearer a-token-of-some-length' }
  const ask = (query: string, path = 'usage') =>
    dashboard.fetch(new Request(`http://admin.example/api/${path}?${query}`, { headers }))
  async function use(when: string, times: number, user: object, own = {}) {
    time.now = Date.parse(when)
    const headers = { user: encodeURIComponent(JSON.stringify({ id: 1, ...user })), ...own }
    for (let sent = 0; sent < times; sent++) await gate.check(new Request('http://app.example/', { headers }))
  }
  const report = async (query = '') => (await (await ask(query)).json()) as UsageReport
  const refusal = async (query: string) => {
    const response = await ask(query)
    const { code, detail } = await response.json()
    return `${response.status} ${code}: ${detail}`
  }
  const csv = async (query: string) =>
    (await (await ask(query, 'usage.csv')).text()).split('\r\n').slice(0, -1)
  return { gate, time, dashboard, ask, use, report, refusal, csv }
}

/** A store that others share, with some of its methods replaced. */
function storeWith(change: (inner: Store) => Partial<Store>): Store {
  const inner = memoryStore()
  return {
    shared: true,
    settles: true,
    decide: (requests) => inner.decide(requests),
    bans: (name, now) => inner.bans(name, now),
    clear: (name) => inner.clear(name),
    ...change(inner),
  }
}

describe('a period', () => {
  it("is each key's own that starts in the month, in the limit's zone", async () => {
    const { use, csv, report } = billed()
    // In Paris this is already February.
    await use('2027-01-31T23:30Z', 1, { org: 'acme', day: 1 })
    await use('2027-02-20T12:00Z', 2, { org: 'acme', day: 1 })
    await use('2027-03-01T12:00Z', 20, { org: 'globex', day: 31, tier: 'pro' })
    await use('2027-03-02T12:00Z', 7, { org: 'acme', day: 1 })
    await use('2027-03-14T12:00Z', 12, { org: 'initech', day: 15, tier: 'partner' })
    await use('2027-03-20T12:00Z', 1, { org: 'initech', day: 15, tier: 'partner' })
    expect(await csv('period=2027-02')).toEqual([
      'limit,key,digest,from,to,running,used,size',
      'plan,globex,false,2027-02-28T00:00:00+01:00,2027-03-31T00:00:00+02:00,true,20,50',
      'plan,initech,false,2027-02-15T00:00:00+01:00,2027-03-15T00:00:00+01:00,false,12,unlimited',
      'plan,acme,false,2027-02-01T00:00:00+01:00,2027-03-01T00:00:00+01:00,false,3,10',
    ])
    expect(await report('period=2027-01')).toMatchObject({ periods: [], notes: [] })
    expect((await report('period=2027-03')).notes).toEqual([
      expect.stringContaining('2027-03 has not ended'),
      'Not final: 2 of the 2 listed periods had not ended.',
    ])
    const used = async (query: string) => (await report(query)).periods?.map(({ used }) => used)
    expect(await used('period=current')).toEqual([20, 7, 1])
    expect(await used('period=current&top=2')).toEqual([20, 7])
    expect(await used('period=all&key=acme')).toEqual([7, 3])
  })

  it('of a daily or weekly quota is named by its day or its month', async () => {
    const limit = { by: 'user.org', limit: 9, timeZone: 'Pacific/Kiritimati', history: '60d' }
    const [daily, weekly] = [billed({ ...limit, window: 'day' }), billed({ ...limit, window: 'week' })]
    for (const { use } of [daily, weekly]) {
      await use('2027-01-04T09:00Z', 1, { org: 'acme' })
      await use('2027-01-04T11:00Z', 2, { org: 'acme' })
    }
    expect((await daily.csv('period=2027-01-05'))[1]).toContain('2027-01-06T00:00:00+14:00,true,2,9')
    expect((await daily.report('period=2027-01')).periods).toMatchObject([{ used: 2 }, { used: 1 }])
    expect((await weekly.report('period=2027-01-04')).periods).toMatchObject([{ used: 3 }])
    expect(await weekly.refusal('period=2027-01-05')).toContain('must be a Monday, such as 2027-01-04')
    expect(await daily.refusal('period=2026-12-32')).toContain('a day that exists')
  })

  it('is refused from the moment that its first total is dropped', async () => {
    const { use, time, report, refusal, ask } = billed()
    await use('2027-01-10T12:00Z', 1, { org: 'acme', day: 1 })
    await use('2027-01-25T12:00Z', 1, { org: 'globex', day: 20 })
    time.now = Date.parse('2027-02-01T00:00+01:00') + 100 * 86_400_000 - 1
    expect((await report('period=2027-01')).periods).toHaveLength(2)
    time.now++
    expect(await refusal('period=2027-01')).toMatch(/^409 PERIOD_NOT_KEPT: .*100 days.*The oldest is 2027-02/)
    expect(await (await ask('', 'quotas')).json()).toEqual([
      { name: 'plan', periods: ['2027-05', '2027-04', '2027-03', '2027-02'] },
    ])
  })

  it('that ended before a server began to count in memory is refused', async () => {
    const { refusal, report } = billed({ limit: 5, window: 'day', history: '30d' }, { clock: undefined })
    const earlier = new Date(Date.now() - 3 * 86_400_000).toISOString().slice(0, 10)
    expect(await refusal(`period=${earlier}`)).toMatch(/PERIOD_NOT_KEPT: .*counts in memory/)
    expect((await report('period=current')).notes).toEqual([expect.stringContaining('server started')])
  })

  it.each([
    ['period=2027-02', '400 INVALID_OPTION: period 2027-02 has not begun'],
    ['period=2027-01-01', '400 INVALID_OPTION: period must be a month, such as 2027-01'],
    ['period=2027-13', '400 INVALID_OPTION: period must be a month such as'],
    ['period=', '400 INVALID_OPTION: period must be a month such as'],
    ['limit=plans', '400 UNKNOWN_LIMIT'],
    ['key=', '400 INVALID_KEY'],
    ['top=0', '400 INVALID_OPTION: top'],
    ['month=2027-01', '400 '],
  ])('is not guessed from %s', async (query, answer) => {
    expect(await billed().refusal(query)).toContain(answer)
  })
})

describe('a report', () => {
  it('on one key agrees with gate.usage and gate.history, and a reset leaves its totals', async () => {
    const { gate, use, report } = billed()
    await use('2027-01-10T12:00Z', 3, { org: 'acme', day: 1, tier: 'pro' })
    await use('2027-02-10T12:00Z', 4, { org: 'acme', day: 1, tier: 'pro' })
    const [{ limit, used, remaining, resetMs }] = await gate.usage('acme')
    expect([limit, used]).toEqual([50, 4])
    expect(await report('key=acme')).toMatchObject({
      windows: [{ window: 'month', size: limit, used, remaining, resetMs }],
      periods: await gate.history('acme'),
    })
    await gate.reset('acme')
    expect(await report('key=acme')).toMatchObject({
      windows: [{ used: 0 }],
      periods: [{ used: 4 }, { used: 3 }],
    })
    expect((await report()).windows).toEqual([])
  })

  it('gives no size that only a request could tell', async () => {
    const limits = [
      { limit: 100, window: '1h' },
      { limit: 10, window: 'month' },
    ]
    const { use, report, csv } = billed({ by: 'user.org', limits, tiers: MONTHLY.tiers, history: '40d' })
    await use('2027-01-10T12:00Z', 12, { org: 'acme', tier: 'partner' })
    expect((await report()).windows).toMatchObject([
      { window: '1 hour', used: 12, size: null, remaining: null },
      { window: 'month', used: 12, size: 'unlimited', remaining: 'unlimited' },
    ])
    expect((await csv(''))[1]).toMatch(/^plan,acme,false,"1 hour",12,unknown,unknown,\d+$/)
  })

  it('keeps keys as text in CSV and exact in JSON, and says which are digests', async () => {
    const { use, csv, ask } = billed()
    const orgs = ['=1+1', 'a,"b";@c', '\u001b[2J\u009b\n', 'x'.repeat(300)]
    for (const [index, org] of orgs.entries()) await use('2027-01-10T12:00Z', 9 - index, { org })
    expect((await csv('period=all')).slice(1).map((line) => line.replace(/,2027.*/, ''))).toEqual([
      "plan,'=1+1,false",
      `plan,"a,""b"";'@c",false`,
      'plan,\\x1b[2J\\x9b\\x0a,false',
      expect.stringMatching(/^plan,sha256:\w{64},true$/),
    ])
    const json = await (await ask('')).text()
    expect(json).toMatch(/^[\n -~]+$/)
    expect(JSON.parse(json).windows[2].key).toBe(orgs[2])

    const secret = billed({ by: 'header:x-api-key', limit: 5, window: 'day' })
    await secret.use('2027-01-10T12:00Z', 2, {}, { 'x-api-key': 'sk-secret' })
    const { windows } = await secret.report('key=sk-secret')
    expect(windows).toMatchObject([{ key: expect.stringMatching(/^header:\w{32}$/), digest: true, used: 2 }])
    expect(await secret.refusal('period=all')).toContain('409 NO_HISTORY')
  })

  it('lists each of many keys once, and reads them in batches up to a bound', async () => {
    const store = storeWith((inner) => ({
      async *keys(name) {
        for await (const page of inner.keys?.(name) ?? []) yield* [page, page.toReversed()]
      },
    }))
    const { gate, use, report } = billed(MONTHLY, { store })
    for (let org = 0; org < 1200; org++) await use('2027-01-10T12:00Z', 1, { org })
    const { periods = [] } = await report('period=2027-01')
    expect([periods.length, new Set(periods.map(({ key }) => key)).size]).toEqual([1200, 1200])
    const sizes: number[] = []
    const listing = async () => {
      for await (const keys of keysInBatches(engineOf(gate).policy.limits.named('plan', []), 250))
        sizes.push(keys.length)
    }
    await expect(listing()).rejects.toMatchObject({ code: 'USAGE_TOO_LARGE' })
    expect(sizes).toEqual([100, 100])
  })

  it('is an error and no table where the store cannot list, or fails part-way', async () => {
    const blind = billed(MONTHLY, { store: storeWith(() => ({})) })
    await blind.use('2027-01-10T12:00Z', 1, { org: 'acme' })
    expect(await blind.refusal('')).toContain('409 STORE_CANNOT_LIST')
    expect((await blind.report('key=acme')).windows).toMatchObject([{ used: 1 }])

    const keys = vi.fn(async function* () {
      yield Array.from({ length: 150 }, (_, index) => `${index}`)
      throw new Error('The connection broke.')
    })
    const broken = billed(MONTHLY, { store: storeWith(() => ({ keys })) })
    expect((await broken.ask('period=all', 'usage.csv')).status).toBe(503)
    expect((await broken.ask('')).status).toBe(503)
    expect(keys).toHaveBeenCalledTimes(2)
  })

  it('is behind the token', async () => {
    const { dashboard } = billed()
    for (const path of ['usage', 'usage.csv', 'quotas'])
      expect((await dashboard.fetch(new Request(`http://admin.example/api/${path}`))).status).toBe(401)
  })
})
