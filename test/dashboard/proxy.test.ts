import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { createAnalytics } from 'headgate/analytics'
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { stringify } from 'yaml'
import { dial, startProxy, statuses, until } from '../proxy/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { freePort, listen, send } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { provideSqlite } from '../support/sqlite.ts'
import { BEARER, BROWSER, POLICY, TOKEN } from './support.ts'

const sqlite = await provideSqlite()

const READ_TOKEN = 'a-token-that-only-reads'

beforeEach(() => void vi.stubEnv('HEADGATE_ADMIN_TOKEN', TOKEN).stubEnv('HEADGATE_READ_TOKEN', READ_TOKEN))

async function proxyWith(settings: object, ...flags: string[]) {
  const upstream = await listen((_, response) => response.end('from the app'))
  const policy = { ...POLICY, trustProxy: 1, proxy: { upstreams: [upstream], ...settings } }
  const proxy = await startProxy(policy, '--admin', '127.0.0.1:0', ...flags)
  const admin = await until(() => (/dashboard is at (\S+)/.exec(proxy.output.stdout) as RegExpExecArray)[1])
  const get = async (path: string) => (await send(admin, path, { headers: BEARER })).body
  return {
    ...proxy,
    policy,
    upstream,
    admin,
    get,
    live: async () => JSON.parse(await get('/api/live?range=1h')),
  }
}

describe.each(['1', '2'])('headgate serve --admin, with %s worker(s)', (workers) => {
  it('counts every request at once, bans for every worker, and sends one alert for them all', async () => {
    const alerts: { data: { count: number } }[] = []
    const url = await listen(async (request, response) => {
      alerts.push(await json(request))
      response.end()
    })
    const { origin, admin, upstream, get, live } = await proxyWith(
      { alerts: { url, secret: false, thresholds: { refused: 6, ban: false } } },
      '--workers',
      workers,
    )
    expect(await statuses(8, origin, '/api/items')).toEqual([200, 200, ...Array(6).fill(429)])
    await until(() => expect(alerts).toMatchObject([{ data: { count: 6 } }]))
    await statuses(2, origin, '/')
    expect(await get('/metrics')).toContain('\nheadgate_requests_total 10\n')
    const { busiest, events, health } = await live()
    expect(busiest).toEqual([{ client: '127.0.0.1', requests: 10, refused: 6 }])
    expect(events).toContainEqual(expect.objectContaining({ type: 'refused', count: 6 }))
    expect(health).toContainEqual(expect.objectContaining({ name: upstream, up: true }))

    for (const path of ['/metrics', '/api/bans']) expect((await send(admin, path)).status).toBe(401)
    expect((await send(origin, '/metrics', { headers: BEARER })).body).toBe('from the app')
    const headers = { ...BEARER, 'content-type': 'application/json' }
    await send(admin, '/api/bans', {
      method: 'POST',
      headers,
      body: '{"client":"127.0.0.1","duration":"1h"}',
    })
    const reader = { headers: { authorization: `Bearer ${READ_TOKEN}` } }
    expect((await send(admin, '/api/bans', reader)).body).toContain('"total":1')
    expect((await send(admin, '/api/bans?client=127.0.0.1', { ...reader, method: 'DELETE' })).status).toBe(
      403,
    )
    expect(await statuses(2, origin, '/')).not.toContain(200)
    await send(admin, '/api/bans?client=127.0.0.1', { method: 'DELETE', headers })
    expect(await statuses(2, origin, '/')).toEqual([200, 200])
  })

  it.skipIf(!sqlite)('records page views and beacons, and writes them before it ends', async () => {
    const database = `sqlite:${join(scratchFolder(), 'views.db')}`
    const { origin, stop } = await proxyWith({ analytics: { database } }, '--workers', workers)
    const beacon = (body: string) =>
      send(origin, '/_headgate/beacon', { method: 'POST', headers: BROWSER, body })
    await statuses(4, origin, '/prices', { headers: BROWSER })
    expect([(await beacon('{"path":"/cart"}')).status, (await beacon('x'.repeat(5000))).status]).toEqual([
      204, 413,
    ])
    expect(await stop('SIGTERM')).toBe(0)
    const analytics = createAnalytics({ database })
    const { pages } = await analytics.details().finally(analytics.close)
    expect(pages).toMatchObject([
      { value: '/prices', pageViews: 4 },
      { value: '/cart', pageViews: 1 },
    ])
  })
})

it('keeps the counts of workers that have been replaced', async () => {
  const { origin, child, says, get } = await proxyWith({ workers: 2 })
  await statuses(4, origin, '/')
  child.kill('SIGUSR2')
  await says(/has stopped/, 2)
  await statuses(3, origin, '/')
  expect(await get('/metrics')).toContain('\nheadgate_requests_total 7\n')
})

describe('with workers, an outage of Redis', { timeout: 180_000 }, () => {
  async function proxyOnRedis(skip: () => never) {
    const redis = (await startRedis()) ?? skip()
    onTestFinished(() => redis.stop())
    const alerts: string[] = []
    const url = await listen(async (request, response) => {
      alerts.push(((await json(request)) as { type: string }).type)
      response.end()
    })
    const proxy = await proxyWith({ workers: 2, alerts: { url, secret: false, thresholds: { ban: false } } })
    await proxy.reload({ ...proxy.policy, store: `${redis.url}?timeout=2s` })
    const metric = async (name: string) =>
      new RegExp(`^headgate_${name}{.*} (\\d+)$`, 'm').exec(await proxy.get('/metrics'))?.[1]
    async function endsAsOneOutage() {
      await until(async () => expect(await metric('store_down')).toBe('1'))
      redis.thaw()
      await until(async () => expect(await metric('store_down')).toBe('0'))
      expect(await metric('store_outages_total')).toBe('1')
      const { events, health } = await proxy.live()
      expect(events.filter(({ store }) => store)).toMatchObject([
        { type: 'store-up', count: 1 },
        { type: 'store-down', count: 1, error: 'STORE_TIMEOUT' },
      ])
      expect(health).toContainEqual(expect.objectContaining({ up: true, note: 'outages noticed: 1' }))
      await until(() => expect(alerts).toEqual(['headgate.store-down', 'headgate.store-up']))
      await proxy.says(/is back after/)
      expect([proxy.said(/is down, so/), proxy.said(/is back after/)]).toEqual([1, 1])
    }
    const visit = () => statuses(2, proxy.origin, '/')
    const ban = () => {
      const headers = { ...BEARER, 'content-type': 'application/json' }
      const body = '{"client":"203.0.113.7","duration":"1h"}'
      return send(proxy.admin, '/api/bans', { method: 'POST', headers, body })
    }
    await visit()
    await ban()
    redis.freeze()
    return { ...proxy, metric, visit, ban, endsAsOneOutage }
  }

  it('that only an admin call met ends without another call', async ({ skip }) => {
    const { ban, endsAsOneOutage } = await proxyOnRedis(skip)
    await ban()
    await endsAsOneOutage()
  })

  it('that every process met counts once, and ends without more traffic', async ({ skip }) => {
    const { visit, ban, endsAsOneOutage } = await proxyOnRedis(skip)
    await Promise.all([visit(), ban()])
    await endsAsOneOutage()
  })

  it('is no longer shown once a reload has replaced the store', async ({ skip }) => {
    const { visit, ban, metric, reload, policy, said } = await proxyOnRedis(skip)
    await Promise.all([visit(), ban()])
    await until(async () => expect(await metric('store_down')).toBe('1'))
    await reload({ ...policy, store: 'memory' })
    await until(async () => expect(await metric('store_down')).toBeUndefined())
    expect(said(/is back/)).toBe(0)
  })

  it('outlasts the workers that met it, and ends when Redis is back', async ({ skip }) => {
    const { visit, workerIds, says, endsAsOneOutage } = await proxyOnRedis(skip)
    await visit()
    await says(/is down, so/)
    for (const id of workerIds()) process.kill(id, 'SIGKILL')
    await says(/Worker \d+ is ready/, 4)
    await sleep(3000)
    await endsAsOneOutage()
  })
})

it('serves while its database, its webhook and one upstream are dead, and shows that', async () => {
  const dead = `127.0.0.1:${await freePort()}`
  const { origin, admin, policy, live, says, reload } = await proxyWith({
    pools: [{ path: '/old/**', upstreams: `http://${dead}` }],
    analytics: { database: `postgres://app:hunter2@${dead}/app` },
    alerts: { url: `http://${dead}/hook`, secret: false, retries: 0 },
    timeouts: { body: '200ms' },
  })
  await says(/analytics database cannot be opened/)
  expect(await statuses(3, origin, '/api/items', { headers: BROWSER })).toEqual([200, 200, 429])
  await send(origin, '/old/page')
  await until(async () => {
    const failing = (await live()).health.filter(({ up }) => !up)
    expect(failing.map(({ kind }) => kind)).toEqual(['upstream', 'analytics', 'alerts'])
  })
  expect((await send(admin, '/api/analytics/summary', { headers: BEARER })).status).toBe(503)

  const stalled = dial(origin, 'POST /_headgate/beacon HTTP/1.1\r\nHost: a\r\nContent-Length: 50\r\n\r\n{')
  expect(await stalled.closed).toMatch(/^HTTP\/1.1 408/)

  const guess = (index: number) => ({
    headers: { authorization: 'Bearer no', 'x-forwarded-for': `203.0.113.${index}` },
  })
  for (let index = 0; index < 10; index++) await send(admin, '/metrics', guess(index))
  expect((await send(admin, '/metrics', guess(10))).status).toBe(429)

  await reload({ ...policy, proxy: { ...policy.proxy, analytics: false } })
  await says(/proxy\.analytics needs a restart/)
})

it.each([
  [{ admin: 0 }, '', /HEADGATE_ADMIN_TOKEN is not set/],
  [{ admin: 'here' }, TOKEN, /headgate\.yaml:\d+.*proxy\.admin must be HOST:PORT/s],
  [{ analytics: { retention: 90 } }, TOKEN, /headgate\.yaml:\d+.*proxy\.analytics\.retention/s],
  [{ alerts: { url: 'http://127.0.0.1:1' } }, TOKEN, /proxy\.alerts\.secret/],
])('does not start with %j and the token %j', async (settings, token, message) => {
  const proxy = { listen: 0, forwardAuth: true, ...settings }
  const cwd = scratchFolder({ 'headgate.yaml': stringify({ ...POLICY, proxy }) })
  const { code, stdout, stderr } = await runCli(['serve'], { cwd, env: { HEADGATE_ADMIN_TOKEN: token } })
  expect([code === 0, stdout, stderr]).toEqual([false, '', expect.stringMatching(message)])
})

it('shows a proxy with workers and no dashboard as one server of the fleet, to its last request', async ({
  skip,
}) => {
  const redis = (await startRedis()) ?? skip()
  onTestFinished(() => redis.stop())
  const store = `${redis.url}?timeout=20s`
  const watching = await proxyWith({})
  const policy = { ...watching.policy, store }
  const other = await startProxy({ ...policy, fleet: { name: 'busy' } }, '--workers', '2')
  await watching.reload({ ...policy, fleet: { name: 'watching' } })
  await statuses(1, watching.origin, '/')
  await statuses(8, other.origin, '/api/items')
  await until(async () => expect(await watching.live()).toMatchObject({ requests: 9, refused: { limit: 6 } }))
  await statuses(3, other.origin, '/')
  await other.stop()
  await until(async () =>
    expect((await watching.live()).fleet).toMatchObject({
      policies: [],
      servers: [
        { name: 'watching', kind: 'proxy', state: 'running', requests: 1 },
        { name: 'busy', kind: 'proxy', state: 'stopped', requests: 11 },
      ],
    }),
  )
  expect(JSON.parse(await watching.get('/api/top?range=1h&count=1'))).toMatchObject({
    servers: 2,
    routes: { rows: [{ name: '/api/items', requests: 8, refused: 6 }] },
  })
  expect(JSON.parse(await watching.get('/api/top?count=many'))).toMatchObject({ status: 400 })
  expect(await watching.get('/metrics')).toContain('\nheadgate_requests_total 1\n')
})
