// Usage is exact over a real outage: several processes, a real store that is stopped, and real streamed responses.
import { Agent, get } from 'node:http'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import { STORES } from '../../soak/stores.mjs'
import { createGate } from '../../src/index.ts'
import { proxyTo, startProgram, statuses } from '../proxy/support.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { seededRandom } from '../support/random.ts'
import { until } from '../support/until.mjs'

const APP = fileURLToPath(new URL('fixtures/metered-app.mjs', import.meta.url))
const REQUESTS = 10_000
const AT_ONCE = 48
const ESTIMATE = 200
const ORGS = ['acme', 'bolt', 'cora', 'dune']
/** The store is stopped between these two requests, in which time every customer passes a half. */
const [FREEZE_AT, THAW_AT] = [3500, 6000]
const SHARES = [0.25, 0.5, 0.85, 1]
/** The month starts about two weeks from today, so none ends during the test. */
const MONTH = { window: 'month', anchor: ((new Date().getUTCDate() + 13) % 28) + 1, history: '400d' } as const

async function started(kind: string, skip: () => never) {
  const server = (await STORES[kind]()) ?? skip()
  onTestFinished(() => server.stop())
  return server
}

/** Reads the store as a process that took no part. */
function readerOf(store: string, tokens: object) {
  const gate = createGate({
    store: `${store}?timeout=30s`,
    limits: { tokens },
    identify: () => null,
    rules: [{ limit: 'tokens' }],
  })
  onTestFinished(() => gate.close())
  return gate
}

function chat(origin: string, agent: Agent, { org, cost }): Promise<number> {
  return new Promise((resolve, reject) => {
    get(origin, { agent, headers: { 'x-org': org, 'x-cost': cost } }, (response) => {
      response.on('data', () => cost || response.destroy())
      response.on('error', () => {}).on('close', () => resolve(response.statusCode))
    }).on('error', reject)
  })
}

test.for(['redis', 'postgres'])(
  'three processes on %s settle 10,000 streamed requests through a freeze, to the unit, and each threshold fires once',
  MAY_INSTALL,
  async (kind, { skip }) => {
    const server = await started(kind, skip)
    const random = seededRandom(16)
    // A cost of 0 stands for a client that hangs up, whose estimate stands.
    const calls = Array.from({ length: REQUESTS }, (_, index) => ({
      org: ORGS[index % ORGS.length],
      cost: random.next() < 0.08 ? 0 : random.int(1, 500),
    }))
    const due = ORGS.map((org) =>
      calls.reduce((sum, call) => sum + (call.org === org ? call.cost || ESTIMATE : 0), 0),
    )
    const limit = Math.ceil(Math.max(...due) * 1.08)
    const tokens = { ...MONTH, limit, by: 'user.org', cost: ESTIMATE, settle: 'llm', warnAt: SHARES }
    const apps = [1, 2, 3].map(() =>
      startProgram(process.execPath, [APP, JSON.stringify({ store: server.url, tokens })]),
    )
    const origins = await Promise.all(apps.map((app) => app.firstOrigin()))
    const agent = new Agent({ keepAlive: true })
    onTestFinished(() => agent.destroy())

    let next = 0
    let frozen: Promise<void> | undefined
    const answered = new Set<number>()
    async function client() {
      for (let index = next++; index < REQUESTS; index = next++) {
        if (index === FREEZE_AT) frozen = server.freeze()
        // The others go on while it is being stopped, but not so far as to miss the outage.
        if (index >= FREEZE_AT + 4 * AT_ONCE) await frozen
        if (index === THAW_AT) server.thaw()
        answered.add(await chat(origins[index % origins.length], agent, calls[index]))
      }
    }
    await Promise.all(Array.from({ length: AT_ONCE }, client))
    expect([...answered]).toEqual([200])

    const printed = (app, type: string) =>
      app.output.stdout
        .split('\n')
        .slice(0, -1)
        .map(JSON.parse)
        .filter((event) => event.type === type)
    await until(() =>
      apps.every((app) => printed(app, 'store-up').length === printed(app, 'store-down').length),
    )
    expect(await Promise.all(apps.map((app) => app.stop('SIGTERM')))).toEqual([0, 0, 0])
    for (const app of apps) expect(printed(app, 'store-down'), app.output.stderr).not.toEqual([])
    expect(
      apps.flatMap((app) => printed(app, 'warning')).filter(({ code }) => code !== 'COST_NOT_FOUND'),
    ).toEqual([])

    const reader = readerOf(server.url, tokens)
    for (const [at, org] of ORGS.entries()) {
      expect(await reader.usage(org, { limit: 'tokens' })).toMatchObject([{ used: due[at] }])
      expect(await reader.history(org, { limit: 'tokens' })).toMatchObject([{ used: due[at] }])
    }
    const fired = apps.flatMap((app) => printed(app, 'threshold')).map(({ key, share }) => `${key} ${share}`)
    expect(fired.sort()).toEqual(ORGS.flatMap((org) => SHARES.slice(0, -1).map((share) => `${org} ${share}`)))
  },
)

test(
  'a proxy that is stopped writes what its workers hold, or says how much it could not',
  MAY_INSTALL,
  async ({ skip }) => {
    const server = await started('redis', skip)
    const tokens = { ...MONTH, limit: 1000, by: 'ip', cost: 50, settle: 'header:x-cost' }
    // A request that also takes a lease goes to the store through the primary process.
    const policy = {
      store: server.url,
      limits: { tokens, places: { algorithm: 'concurrency', limit: 10, window: '1m' } },
      rules: [{ limit: 'tokens' }, { path: '/leased', limit: 'places' }],
    }
    async function serveWhileFrozen() {
      const proxy = await proxyTo(
        (_, response) => response.setHeader('x-cost', 7).end(),
        { workers: 2 },
        policy,
      )
      await statuses(1, proxy.origin)
      await until(async () => (await reader.usage('127.0.0.1', { limit: 'tokens' }))[0].used % 7 === 0)
      await server.freeze()
      for (const path of ['/', '/leased'])
        expect(await statuses(4, proxy.origin + path)).toEqual([200, 200, 200, 200])
      return proxy
    }
    const reader = readerOf(server.url, tokens)

    const first = await serveWhileFrozen()
    server.thaw()
    await first.stop('SIGTERM')
    expect(first.said(/USAGE_/), first.output.stderr).toBe(0)
    expect(await reader.usage('127.0.0.1', { limit: 'tokens' })).toMatchObject([{ used: 9 * 7 }])

    const second = await serveWhileFrozen()
    await second.stop('SIGTERM')
    expect(second.output.stderr).toMatch(/USAGE_UNWRITTEN.*units of usage \(tokens \d+\) for 1 key/)
  },
)
