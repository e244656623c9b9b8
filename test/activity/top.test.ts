import { describe, expect, it } from 'vitest'
import { openRecord } from '../../src/activity/record.ts'
import { Distinct } from '../../src/activity/tops/distinct.ts'
import { foldIds } from '../../src/activity/tops/routes.ts'
import { Tally } from '../../src/activity/tops/tally.ts'
import { topOf } from '../../src/dashboard/top.ts'
import { createEngine } from '../../src/gate/engine.ts'
import { gateOf } from '../../src/gate/gate.ts'
import { seededRandom } from '../support/random.ts'
import { ANN, BOB, driving, fakeTime, POLICY, pass, summaryFleet } from './support.ts'

function recorded(policy: object = POLICY) {
  fakeTime()
  const engine = createEngine(policy)
  openRecord(engine, {})
  return driving(engine)
}

const CRAWLER = 'Mozilla/5.0 (compatible; <b>Hoover</b>/1.0)'
const word = (number: number) => number.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[Number(digit)])

describe('the top lists', () => {
  it('give clients, users, networks, user agents and routes, each with requests and refusals', async () => {
    const { engine, visit } = recorded({
      identify: ({ headers }) => (headers.has('x-user') ? { id: headers.get('x-user') } : null),
      limits: { api: { limit: 2, window: '1d', by: 'user' } },
      rules: [{ path: '/api/teams/:team/**', limit: 'api' }],
    })
    const headers = { 'user-agent': 'curl/8', 'x-user': 'ann' }
    await visit(ANN, '/api/teams/red/files/17?token=hush', { times: 3, headers })
    await visit(BOB, '/api/teams/blue/files/18', { headers })
    await visit('2001:db8:0:1ff::1', '/prices?token=hush', { times: 5 })
    const top = await topOf(engine)
    const [api, prices] = [
      { requests: 4, refused: 2 },
      { requests: 5, refused: 0 },
    ]
    const route = { name: '/api/teams/:team/files/:id', ...api }
    const network = { name: '203.0.113.0/24', ...api }
    expect(top).toMatchObject({
      scope: 'process',
      requests: 9,
      refused: 2,
      clients: {
        shortBy: 0,
        rows: [{ name: '2001:db8:0:100::/56' }, { name: ANN, refused: 1 }, { name: BOB }],
      },
      users: { rows: [{ name: 'ann', ...api }] },
      networks: { rows: [{ name: '2001:db8::/48', ...prices }, network] },
      routes: { rows: [{ name: '/prices', ...prices }, route] },
      agents: {
        rows: [
          { name: '', addresses: 1 },
          {
            name: 'curl/8',
            ...api,
            addresses: 2,
            addressesExact: true,
            routes: [route],
            networks: [network],
          },
        ],
      },
    })
    expect(JSON.stringify(top)).not.toContain('hush')
    expect((await topOf(engine, { by: 'refused', count: 1 })).routes.rows).toEqual([route])
  })

  it.each([
    ['one network', (index: number) => `198.51.100.${index}`, '198.51.100.0/24'],
    ['250 networks', (index: number) => `100.64.${index}.7`, undefined],
  ])(
    'show a crawler in %s across a fleet, among visitors and a flood of unique names',
    async (_, addressOf, network) => {
      const { gate, texts } = summaryFleet()
      const random = seededRandom(1)
      const servers = ['a', 'b', 'c'].map((name) =>
        gate(name, { rules: [{ path: '/x/**', deny: '0.0.0.0/0' }] }),
      )
      const send = (address: string, path: string, agent: string) =>
        random.pick(servers).visit(address, path, { headers: { 'user-agent': agent } })
      const anyone = () => `10.${random.int(0, 255)}.${random.int(0, 255)}.1`
      for (let index = 0; index < 1000; index++) {
        await send(addressOf(index % 250), `/wiki/${word(index)}`, CRAWLER)
        for (let each = 0; each < 4; each++) {
          await send(anyone(), random.pick(['/', '/prices', '/cart']), `Browser ${random.int(1, 40)}`)
          await send(anyone(), `/x/${word(4 * index + each)}`, `Flood ${index} ${each}`)
        }
        if (index % 20 === 0) await pass(1000)
      }
      await pass(3000)
      const top = await topOf(gate('command').engine, { range: '1h' })
      const [first] = top.agents.rows
      expect([top.requests, top.refused, top.servers]).toEqual([9000, 4000, 3])
      expect(first).toMatchObject({ name: CRAWLER, requests: 1000, refused: 0, addressesExact: false })
      expect(Math.abs(first.addresses - 250)).toBeLessThan(35)
      expect(first.routes[0].name).toBe('/wiki/**')
      expect(first.routes[0].requests).toBeGreaterThan(900)
      if (network) expect([first.networks[0].name, top.networks.rows[0].name]).toEqual([network, network])
      else expect(first.networks[0].requests).toBeLessThanOrEqual(4)
      expect(top.routes.rows.slice(0, 5).map(({ name }) => name)).toContain('/wiki/**')
      expect(top.agents.shortBy).toBeGreaterThan(0)
      expect(Math.max(...(await texts()).map(({ length }) => length))).toBeLessThan(80_000)
    },
  )

  it('never overstate a count, nor fall short by more than they say, however often they are merged', () => {
    const random = seededRandom(2)
    const truth = new Map<string, number>()
    const whole = new Tally(20)
    for (let part = 0; part < 50; part++) {
      const tally = new Tally(10)
      for (let index = 0; index < 200; index++) {
        const name = `${Math.floor(1 / (random.next() + 0.001))}`
        tally.add(name, 1, random.int(0, 1))
        truth.set(name, (truth.get(name) ?? 0) + 1)
      }
      whole.addAll(tally.data(8))
    }
    const counts = new Map(whole.all.map(({ name, requests }) => [name, requests]))
    const shortfalls = [...truth].map(([name, count]) => count - (counts.get(name) ?? 0))
    expect([Math.min(...shortfalls), whole.all.length <= 40]).toEqual([0, true])
    expect(Math.max(...shortfalls)).toBeLessThanOrEqual(whole.shortBy)
    expect(whole.shortBy).toBeLessThan(1000)
  })

  it.each([1, 40, 41, 250, 5000, 50_000])('count %i addresses that two servers have both seen', (count) => {
    const [one, two] = [new Distinct(), new Distinct()]
    for (let index = 0; index < count; index++) {
      one.add(`10.0.${index >> 8}.${index & 255}`)
      if (index % 2) two.add(`10.0.${index >> 8}.${index & 255}`)
    }
    two.addAll(one.text)
    expect(two.isExact).toBe(count <= 40)
    expect(Math.abs(two.count - count)).toBeLessThanOrEqual(two.isExact ? 0 : 0.15 * count)
  })

  it.each([
    ['/orders/17/items/3', '/orders/:id/items/:id'],
    ['/u/0b8f12a3-1c2d-4e5f-8a9b-0c1d2e3f4a5b', '/u/:id'],
    ['/products/item-7', '/products/:id'],
    ['/invite/ann%40shop.example', '/invite/:id'],
    ['/api/v2/oauth2/wp-login.php', '/api/v2/oauth2/wp-login.php'],
  ])('fold %s to %s', (path, route) => expect(foldIds(path)).toBe(route))

  it('say what is wrong with a query, and that a store without a fleet has none', async () => {
    const { engine } = recorded()
    for (const query of [{ range: '5m' }, { count: 0 }, { count: 101 }, { by: 'name' }])
      await expect(topOf(engine, query)).rejects.toThrow(Object.keys(query)[0])
    await expect(topOf(createEngine(POLICY))).rejects.toMatchObject({ code: 'FLEET_REQUIRED' })
  })
})

describe("one process's view", () => {
  it.each([0, 100])('keeps 40 refusals on one route apart from 1 on another, %i ms apart', async (gapMs) => {
    const { visit, live } = recorded({ limit: 0, window: '1m' })
    for (let index = 0; index < 40; index++) {
      await visit(ANN, `/orders/${index}`)
      await pass(gapMs)
    }
    await visit(ANN, '/search')
    expect((await live()).events).toMatchObject([
      { path: '/search', count: 1 },
      { path: '/orders/:id', count: 40 },
    ])
  })

  it("lets no scanner push out another client's refusal", async () => {
    const { visit, live } = recorded({ limit: 0, window: '1m' })
    await visit(BOB, '/search')
    for (let index = 0; index < 300; index++) {
      await visit(ANN, `/${word(index)}`)
      await pass(100)
    }
    const { events } = await live()
    expect([events.length, events.reduce((sum, { count }) => sum + count, 0)]).toEqual([10, 301])
    expect(events.at(-1)).toMatchObject({ client: BOB })
  })

  it('has figures that add up, and says that it covers one process', async () => {
    const { visit, live } = recorded({
      limits: { api: { limit: 42, window: 'month' } },
      cors: { origins: 'https://a.example' },
      rules: [
        { path: '/api/**', limit: 'api' },
        { path: '/old', redirect: '/new' },
      ],
    })
    await visit(ANN, '/api/items', { times: 87 })
    await visit(ANN, '/old', { times: 3 })
    const headers = { origin: 'https://a.example', 'access-control-request-method': 'PUT' }
    await visit(ANN, '/api/items', { method: 'OPTIONS', headers })
    const { timeline, ...figures } = await live()
    expect(figures).toMatchObject({
      scope: 'process',
      fleet: null,
      requests: 91,
      allowed: 42,
      refused: { limit: 45 },
      answered: { redirect: 3, preflight: 1 },
      limits: [{ allowance: '42 per month, by ip' }],
    })
    expect(timeline.answered.at(-1)).toBe(4)
  })

  it('logs each change with its own reason and actor, in order', async () => {
    const { engine, live } = recorded()
    const gate = gateOf(engine)
    await gate.override(ANN, { limit: 'api', size: 5, actor: 'ann' })
    await gate.override(ANN, { limit: 'api', size: 6, actor: 'ann' })
    await gate.ban(BOB, '1h', { actor: 'ann', reason: '<b>spam</b>' })
    await gate.ban(BOB, '1h', { actor: 'bob', reason: '<b>spam</b>' })
    for (const on of [true, false]) await gate.maintenance(on)
    const { events } = await live()
    expect(events.filter(({ topic }) => topic === 'changes')).toMatchObject([
      { type: 'maintenance', on: false },
      { type: 'maintenance', on: true },
      { type: 'override', size: 6, count: 1 },
      { type: 'override', size: 5, count: 1 },
    ])
    expect(events.filter(({ type }) => type === 'ban')).toMatchObject([
      { actor: 'bob', reason: '<b>spam</b>' },
      { actor: 'ann' },
    ])
  })
})
