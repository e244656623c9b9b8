import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate } from '../../src/index.ts'
import { identify } from '../gate/support.ts'
import { testFleet } from './servers.ts'

const policy = {
  identify,
  limits: { api: { limit: 2, window: '1h', by: 'user' as const }, pages: { limit: 50, window: '1h' } },
  rules: [
    { path: '/api', limit: 'api' },
    { path: '/page', limit: 'pages' },
    { path: '/.env', ban: '1d' },
  ],
}
const ann = { headers: { user: 'ann' } }
const crawler = { address: '198.51.100.9' }
const memberOf = ({ gate }) => engineOf(gate).policy.fleet?.member

describe('a change', () => {
  it('reaches a running server within 2 seconds with no timer, and a new one before its first decision', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'Date'] })
    onTestFinished(() => void vi.useRealTimers())
    const { server } = testFleet({ ...policy, clock: undefined })
    const [one, other] = [server(), server()]
    await other.status()
    await one.gate.override('ann', { limit: 'api', size: 3 })
    await one.gate.ban('198.51.100.0/24', '1h')
    await one.gate.ban('192.0.2.1', '1h')
    vi.setSystemTime(Date.now() + 2000)
    for (const { status } of [other, server()])
      expect([await status('/', crawler), await status('/', { address: '192.0.2.1' })]).toEqual([429, 429])
    expect(await other.statuses(4, '/api', ann)).toEqual([200, 200, 200, 429])
    await one.gate.maintenance(true)
    vi.setSystemTime(Date.now() + 2000)
    expect(await other.status()).toBe(503)
  })

  it('holds through an outage, ends on time during it, and cannot be made then', async () => {
    const { server, store, time } = testFleet(policy)
    const [one, other] = [server(), server()]
    await one.gate.ban('198.51.100.0/24', '1h')
    await one.gate.ban('192.0.2.1', '1h')
    await one.gate.override('ann', { limit: 'api', size: 0, duration: '1h' })
    await other.status()
    store.isDown = true
    const answers = async () => [
      await other.status('/', crawler),
      await other.status('/', { address: '192.0.2.1' }),
      await other.status('/api', ann),
    ]
    time.now += 3_599_999
    expect(await answers()).toEqual([429, 429, 429])
    await expect(other.gate.unban('198.51.100.0/24')).rejects.toMatchObject({ code: 'STORE_FAILED' })
    time.now += 1
    expect(await answers()).toEqual([200, 200, 200])
  })

  it("ends by the store's clock on a server whose own is wrong", async () => {
    const { server, connect } = testFleet({ ...policy, clock: undefined })
    const store = connect()
    const late = { ...store.documents, now: async () => Date.now() + 600_000 }
    const documents = new Proxy(late, {
      get: (own, name) => (name === 'now' ? own.now : (...given) => store.documents?.[name](...given)),
    })
    const skewed = server({ store: Object.assign(connect(), { documents }) })
    await server().gate.ban('198.51.100.0/24', '5m')
    expect([await server().status('/', crawler), await skewed.status('/', crawler)]).toEqual([429, 200])
  })

  it('by a command is an event on exactly one server, and on one that has a listener', async () => {
    const { server, time } = testFleet(policy)
    const servers = [server({ onEvent: undefined }), server(), server()]
    await server({ onEvent: undefined }).gate.override('ann', { limit: 'api', size: 9, actor: 'ops' })
    for (let round = 0; round < 2; round++) {
      time.now += 2000
      await Promise.all(servers.map(({ status }) => status()))
      await Promise.all(servers.map((each) => memberOf(each)?.follower.work))
    }
    expect(servers.flatMap(({ events }) => events)).toMatchObject([
      { type: 'override', size: 9, actor: 'ops' },
    ])
  })
})

describe('a request', () => {
  it('calls the store once for a limit by user, and not at all without a limit', async () => {
    const { server, store } = testFleet(policy)
    const own = server()
    await own.gate.ban('192.0.2.1', '1h')
    await own.status()
    await memberOf(own)?.follower.poll()
    const callsFor = async (...visit: Parameters<typeof own.status>) => {
      const before = store.calls.decide
      await own.status(...visit)
      return store.calls.decide - before
    }
    expect([await callsFor('/'), await callsFor('/api', ann), await callsFor('/page')]).toEqual([0, 1, 1])
  })

  it("meets a trap's ban on every server", async () => {
    const { server, time } = testFleet(policy)
    const [one, other] = [server(), server()]
    await other.status()
    expect([await one.status('/.env', crawler), await one.status('/', crawler)]).toEqual([429, 429])
    await one.gate.close()
    time.now += 2000
    expect(await other.status('/', crawler)).toBe(429)
    expect(await other.gate.audit()).toEqual([])
  })
})

describe('beside a server that keeps no documents', () => {
  it('the fleet has its earlier bans from the start, and its later ones once a limit meets them', async () => {
    const { server, connect, time } = testFleet(policy)
    const old = server({ fleet: false, store: connect({ hasDocuments: false }) })
    await old.gate.ban('192.0.2.1', '1h')
    const [one, other] = [server(), server()]
    expect([await one.status('/', { address: '192.0.2.1' }), await other.status()]).toEqual([429, 200])
    await old.gate.ban(crawler.address, '1h')
    expect([await one.status('/page', crawler), await one.status('/', crawler)]).toEqual([429, 429])
    await one.gate.close()
    time.now += 2000
    expect(await other.status('/', crawler)).toBe(429)
  })

  it('the fleet finds any other within 5 minutes, and follows its unbans at once', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'Date'] })
    onTestFinished(() => void vi.useRealTimers())
    const { server, connect, time } = testFleet(policy)
    const old = server({ fleet: false, store: connect({ hasDocuments: false }) })
    const own = server()
    await own.gate.ban('192.0.2.1', '1h')
    await own.status()
    await old.gate.unban('192.0.2.1')
    await old.gate.ban(crawler.address, '1h')
    expect(await own.status('/', { address: '192.0.2.1' })).toBe(200)
    vi.setSystemTime(Date.now() + 300_000)
    time.now += 300_000
    await memberOf(own)?.follower.poll()
    expect(await own.status('/', crawler)).toBe(429)
  })

  it('fleet is an error on such a store, and so is the audit log', async () => {
    const store = testFleet().connect({ hasDocuments: false })
    expect(() => createGate({ store, fleet: true })).toThrow(/fleet needs a store that has documents/)
    await expect(createGate({ store }).audit()).rejects.toMatchObject({ code: 'STORE_HAS_NO_DOCUMENTS' })
  })
})

describe('without fleet on a shared store', () => {
  it('a ban is audited and reaches the fleet, and what only this server would know is an error', async () => {
    const { server, time } = testFleet(policy)
    const [member, { gate }] = [server(), server({ fleet: false })]
    await member.status()
    await gate.ban(crawler.address, '1h', { actor: 'ops' })
    time.now += 2000
    expect([await member.status('/', crawler), await gate.audit()]).toMatchObject([429, [{ actor: 'ops' }]])
    for (const change of [
      gate.override('ann', { limit: 'api', size: 1 }),
      gate.maintenance(true),
      gate.ban('192.0.2.0/24', '1h'),
    ])
      await expect(change).rejects.toThrow(/needs fleet: true/)
  })

  it("the fleet's controls do not apply", async () => {
    const { server } = testFleet(policy)
    await server().gate.maintenance(true)
    const { gate, status } = server({ fleet: false })
    await gate.audit()
    expect([await status(), await gate.maintenance()]).toEqual([200, { on: false }])
  })
})

it('a server stays the same member over a reload, and leaves when fleet is taken out', async () => {
  const { server } = testFleet(policy)
  const own = server()
  await own.gate.maintenance(true)
  await own.status()
  const [member, { source }] = [memberOf(own), engineOf(own.gate).policy]
  own.gate.reload({ ...source })
  expect([memberOf(own) === member, await own.status()]).toEqual([true, 503])
  own.gate.reload({ ...source, fleet: false })
  expect([memberOf(own), await own.status()]).toEqual([undefined, 200])
})
