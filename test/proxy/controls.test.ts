import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createGate } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { runCli, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { listen, send } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { echo, freeze, startProxy, statuses, until } from './support.ts'

const TOKEN = 'a-token-for-the-tests'
const POLICY = {
  trustProxy: 'loopback',
  limits: { api: { limit: 2, window: '1h' } },
  rules: [
    { path: '/api/**', limit: 'api' },
    { path: '/.env', ban: '1h' },
  ],
}

beforeEach(() => void vi.stubEnv('HEADGATE_ADMIN_TOKEN', TOKEN))

/** Two workers take connections in turn, so `visit` meets each of them twice. */
async function startWorkers(policy: object, ...flags: string[]) {
  const proxy = await startProxy(policy, '--workers', '2', '--admin', '127.0.0.1:0', ...flags)
  const admin = await until(() => (/dashboard is at (\S+)/.exec(proxy.output.stdout) as RegExpExecArray)[1])
  async function call(path: string, order?: object) {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' }
    const body = order && JSON.stringify({ ...order, force: true })
    const answer = await send(admin, path, { method: order ? 'POST' : 'GET', headers, body })
    expect(answer.status, answer.body).toBe(200)
    return JSON.parse(answer.body)
  }
  const visit = (client: string, path: string) =>
    statuses(4, proxy.origin, path, { headers: { 'x-forwarded-for': client, 'x-forwarded-uri': path } })
  return { ...proxy, call, visit }
}

const always = (status: number) => Array(4).fill(status)

test('on the memory store a change acts in every worker at once, in later ones, and across a reload', async () => {
  const log = join(scratchFolder(), 'access.log')
  const policy = { ...POLICY, proxy: { upstreams: await listen(echo), accessLog: log } }
  const { call, visit, ...proxy } = await startWorkers(policy)

  await call('/api/override', { client: '203.0.113.1', limit: 'api', size: 7 })
  expect(await visit('203.0.113.1', '/api/items')).toEqual(always(200))
  await call('/api/bans', { client: '198.51.100.0/24', duration: '1h' })
  expect(await visit('198.51.100.9', '/')).toEqual(always(429))
  await call('/api/maintenance', { on: true, except: ['/api/**'] })
  expect(await visit('203.0.113.2', '/')).toEqual(always(503))

  await proxy.reload({ ...policy, limits: { api: { limit: 1, window: '1h' } } })
  proxy.child.kill('SIGUSR2')
  await proxy.says(/Worker \d+ has stopped/, 2)
  expect(await visit('203.0.113.1', '/api/items')).toEqual([200, 200, 200, 429])
  expect(await visit('198.51.100.9', '/api/items')).toEqual(always(429))
  expect(await visit('203.0.113.2', '/')).toEqual(always(503))

  // A worker that is stuck holds the change up for a while, and not for good. It may be killed, with its unwritten lines.
  await until(() => expect(readFileSync(log, 'utf8').match(/\n/g)).toHaveLength(24))
  const thaw = freeze(proxy.workerIds()[3])
  await call('/api/maintenance', { on: false })
  thaw()
  await call('/api/unban', { client: '198.51.100.0/24' })
  expect(await visit('198.51.100.9', '/')).toEqual(always(200))

  expect(await proxy.stop('SIGTERM')).toBe(0)
  expect(readFileSync(log, 'utf8')).toMatch(/ 429 .* reason=limit .* control=override$/m)
  const report = JSON.parse((await runCli(['replay', log, '--policy', proxy.file, '--json'])).stdout)
  expect(report.undecided.map(({ needs }) => needs)).toEqual(
    expect.arrayContaining([
      'the override that the proxy applied to 8 requests',
      'the ban by which the proxy refused 8 requests',
      'the switch by which the proxy refused 8 requests',
    ]),
  )
})

test('under forward auth, a proxy with workers is one server of a fleet', MAY_INSTALL, async ({ skip }) => {
  const redis = (await startRedis()) ?? skip()
  onTestFinished(() => redis.stop())
  const shared = { ...POLICY, store: `${redis.url}?timeout=30s` }
  const gate = createGate({ ...shared, fleet: true })
  onTestFinished(() => gate.close())
  await gate.ban('198.51.100.0/24', '1h')

  const { call, visit, ...proxy } = await startWorkers(shared, '--forward-auth', '--fleet', 'edge')
  expect(await visit('198.51.100.9', '/')).toEqual(always(429))
  await call('/api/override', { client: '203.0.113.1', limit: 'api', size: 3 })
  expect(await visit('203.0.113.1', '/api/items')).toEqual([200, 200, 200, 429])

  const headers = { 'x-forwarded-for': '203.0.113.66', 'x-forwarded-uri': '/.env' }
  expect((await send(proxy.origin, '/', { headers })).status).toBe(429)
  // The other worker asks the store nothing about this route, so it must have heard of the ban.
  await until(async () => expect(await visit('203.0.113.66', '/')).toEqual(always(429)))

  const { fleet } = await call('/api/live?range=1h')
  expect(fleet.servers).toMatchObject([{ name: 'edge', kind: 'proxy', state: 'running' }])
  expect(await proxy.stop('SIGTERM')).toBe(0)
  const dashboard = createDashboard({ gate, token: TOKEN })
  const live = await dashboard.fetch(
    new Request('http://admin.example/api/live?range=1h', { headers: { authorization: `Bearer ${TOKEN}` } }),
    { address: '127.0.0.1' },
  )
  expect((await live.json()).fleet.servers.filter(({ kind }) => kind === 'proxy')).toMatchObject([
    { name: 'edge', state: 'stopped', requests: fleet.servers[0].requests },
  ])
})

test('--fleet with --limit needs a store', async () => {
  const { code, stderr } = await runCli(['serve', '--limit', '1/1m', '--fleet', '--forward-auth'])
  expect([code, stderr]).toEqual([2, expect.stringContaining('Add --store URL')])
})
