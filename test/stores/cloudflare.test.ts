import { fileURLToPath } from 'node:url'
import { afterAll, describe, expect, test } from 'vitest'
import { createLimiter } from '../../src/limits/limiter.ts'
import { objectBackend } from '../../src/stores/cloudflare/backend.ts'
import { durableObjectStore } from '../../src/stores/cloudflare/index.ts'
import { race } from '../support/race.ts'
import { startWorkerd } from '../support/workerd.ts'
import { documentSuite, expectLateChangesDropped, fresh, holdable } from './document-suite.ts'
import { askedTwoHoursAhead, fixture, hourly, PATIENT, recordSuite } from './record-suite.ts'

const entryPoint = fileURLToPath(new URL('fixtures/worker.ts', import.meta.url))
const workerd = await startWorkerd(entryPoint, { HEADGATE: 'TestObject' })
afterAll(() => workerd?.stop())

/** Reaches the real objects from Node, through the Worker. Its source also goes to the racing processes. */
const bridge = (origin: string, send = fetch) => ({
  idFromName: (name: string) => name,
  get: (name: string) => ({
    fetch: (_url: string, init: RequestInit) => send(`${origin}/?object=${encodeURIComponent(name)}`, init),
  }),
})

const open = (options = {}) =>
  durableObjectStore({ namespace: bridge(workerd.origin), shards: 1, ...PATIENT, ...options })
const text = async (path: string, body?: string) =>
  (await fetch(workerd.origin + path, { method: 'POST', body })).text()
const sql = async (prefix: string, statements: string) =>
  JSON.parse(await text(`/sql?object=${prefix}%200`, statements))

describe.skipIf(!workerd)('the Durable Object store', () => {
  recordSuite({
    open,
    runCase: async (name) => expect(await text(`/case?${new URLSearchParams({ name })}`)).toBe('passed'),
    async loadFixture() {
      await sql('fixture', fixture('sqlite-v1.sql') + fixture('settling-v1.sql'))
      return {
        open,
        readNewer: () => sql('fixture', "SELECT * FROM headgate_state WHERE id = 'fixture api newer'"),
      }
    },
  })

  documentSuite({
    open,
    loadFixture: () => text('/sql?object=fleet%20documents', fixture('sqlite-documents-v1.sql')),
  })

  test('a change of a document that arrives after its deadline does nothing', async () => {
    const line = holdable()
    const namespace = bridge(workerd.origin, (url, init) => line.passed().then(() => fetch(url, init)))
    await expectLateChangesDropped(objectBackend(namespace, 1, 'late').documents, line.holdUp)
  })

  test('documents outlast a change of shards, and a read larger than one reply is whole', async () => {
    const ids = ['a', 'b', 'c', 'd']
    for (const id of ids) await open({ shards: 2 }).documents.write(fresh(id, id.repeat(700_000)))
    const found = await open({ shards: 7 }).documents.read([...ids, 'e'])
    expect(found.map((each) => each && each.text[0] + each.text.length)).toEqual([
      ...ids.map((id) => `${id}700000`),
      undefined,
    ])
  })

  test('four processes pass exactly the limit', () =>
    race(`import { durableObjectStore } from 'headgate/cloudflare'
      const store = durableObjectStore({ namespace: (${bridge})('${workerd.origin}'), timeout: '30s' })`))

  test('one limiter serves 50 requests at once, passes exactly 3, and remembers over a restart', async () => {
    const reasons = await Promise.all(Array.from({ length: 50 }, () => text('/limit')))
    expect(reasons.sort()).toEqual([...Array(47).fill('limit'), 'ok', 'ok', 'ok'])
    expect(workerd.log()).not.toMatch(/different request|hung/)
    await workerd.restart()
    await expect.poll(() => text('/limit'), { timeout: 30_000 }).toBe('limit')
  })

  test("goes by the object's clock", async () => {
    expect(await askedTwoHoursAhead(open())).toBe('limit')
  })

  test('a batch that arrives after its deadline charges nothing', async () => {
    let deliver = async () => new Response()
    const holdBack: typeof fetch = (url, init) => {
      deliver = () => fetch(url, init)
      return new Promise(() => {})
    }
    const store = open({ namespace: bridge(workerd.origin, holdBack), timeout: 200, onEvent() {} })
    expect((await hourly(store, 5, 'late').limit('k')).reason).toBe('store-down')
    await deliver()
    expect((await hourly(open(), 5, 'late').peek('k')).remaining).toBe(5)
  })

  test('an object of the first protocol is sent no settling, and gets the usage once it is upgraded', async () => {
    let isUpgraded = false
    const message =
      'The Durable Object speaks version 1 and its caller another. Deploy both with one release of headgate.'
    const accepted: string[] = []
    const firstRelease: typeof fetch = async (url, init) => {
      const { protocol, requests } = JSON.parse(init.body as string)
      if (isUpgraded) return fetch(url, init)
      if (protocol !== 1) return Response.json({ error: { code: 'STORE_FAILED', message } }, { status: 500 })
      accepted.push(...requests.map(({ claims }) => claims[0].budget.name))
      return fetch(url, init)
    }
    const store = open({ namespace: bridge(workerd.origin, firstRelease), prefix: 'mixed', onEvent() {} })
    const quota = createLimiter({ store, name: 'quota', limit: 100, window: 'month', history: '400d' })
    const [metered, plain] = await Promise.all([
      quota.limit('k', { cost: 3 }),
      hourly(store, 5).limit('k'),
      quota.charge('k', 4),
    ])
    expect([metered.degraded, plain.degraded, accepted]).toEqual([true, false, ['api']])
    await expect(store.documents.revisionOf('head')).rejects.toThrow(/runs an earlier release.*Deploy it/)
    isUpgraded = true
    expect((await quota.history('k')).reduce((sum, { used }) => sum + used, 0)).toBe(7)
  })

  test("a newer release's tables are refused untouched", async () => {
    await sql(
      'newer',
      "CREATE TABLE headgate_versions (part, version); INSERT INTO headgate_versions VALUES ('state', 2)",
    )
    await expect(hourly(open({ prefix: 'newer' }), 1).bans()).rejects.toMatchObject({
      code: 'SCHEMA_TOO_NEW',
    })
    expect(await sql('newer', "SELECT name FROM sqlite_master WHERE name = 'headgate_state'")).toEqual([])
  })
})

test('a KV binding is refused, with the reason', () => {
  expect(() => durableObjectStore({ namespace: { get() {}, put() {} } as never })).toThrow(/KV cannot count/)
})
