import { Redis } from '@upstash/redis'
import { afterAll, beforeEach, describe, expect, test } from 'vitest'
import { createLimiter } from '../../../src/index.ts'
import { upstashStore } from '../../../src/stores/upstash/index.ts'
import { listen } from '../../support/net.ts'
import { commandsDuring, startRedis } from '../../support/redis.mjs'
import { startRestFront } from '../../support/redis-rest.mjs'
import { documentSuite, fresh } from '../document-suite.ts'
import { askedTwoHoursAhead, closedAfterTest, fixture, PATIENT } from '../record-suite.ts'

const server = await startRedis()
const front = server && (await startRestFront(server))
afterAll(() => Promise.all([front?.stop(), server?.stop()]))
beforeEach(() => server?.call('flushall'))

describe.skipIf(!server).each([
  ['fetch', (access) => access],
  ['the client', (access) => ({ client: new Redis(access) })],
  ['the client in base64', (access) => ({ client: new Redis({ ...access, responseEncoding: 'base64' }) })],
])('Upstash through %s', (_, connect) => {
  function setUp(access = {}, timeout = '30s') {
    const events = []
    const how = connect({ url: front.url, token: front.token, ...access })
    const store = closedAfterTest(upstashStore({ ...how, timeout, onEvent: (event) => events.push(event) }))
    return { events, api: createLimiter({ name: 'api', limit: 3, window: '1h', store }) }
  }

  test('a turn is one HTTP request, and the script is loaded again after a flush', async () => {
    const { api } = setUp()
    await server.call('script', 'flush')
    expect((await api.peek('a')).degraded).toBe(false)
    front.requests = 0
    const decisions = await Promise.all(Array.from({ length: 50 }, () => api.limit('a')))
    expect([front.requests, decisions.filter(({ allowed }) => allowed).length]).toEqual([1, 3])
  })

  test('a request that is sent again, its reply lost, charges once', async () => {
    const { api } = setUp()
    await api.peek('a')
    Object.assign(front, { requests: 0, dropReplies: 1 })
    expect(await api.limit('a')).toMatchObject({ remaining: 2, degraded: false })
    expect([front.requests, (await api.peek('a')).remaining]).toEqual([2, 2])
  })

  const open = (options) => upstashStore({ ...connect({ url: front.url, token: front.token }), ...options })

  documentSuite({
    open,
    loadFixture: () =>
      Promise.all(JSON.parse(fixture('redis-documents-v1.json')).map((command) => server.call(...command))),
  })

  test('a poll bills one command, and a call for documents locks only their hash tag', async () => {
    const { documents } = open(PATIENT)
    await documents.now()
    const billed = (call) => commandsDuring(server, call)
    expect(await billed(() => documents.revisionOf('a'))).toEqual({ getrange: 1 })
    expect(await billed(() => documents.write({ ...fresh('a'), ifRevision: null }))).toEqual({
      evalsha: 1,
      time: 1,
      getrange: 1,
      set: 1,
    })
    expect(await billed(() => documents.read(['a', 'b']))).toEqual({ evalsha: 1, get: 2 })
    expect(front.lastLock).toEqual(['doc'])
  })

  test('a swap of a document that is sent again, its reply lost, is known to have won', async () => {
    const { documents } = open(PATIENT)
    await documents.now()
    Object.assign(front, { requests: 0, dropReplies: 1 })
    expect([await documents.write({ ...fresh('a'), ifRevision: null }), front.requests]).toEqual([true, 2])
  })

  test("goes by the server's clock", async () => {
    const store = upstashStore({ ...connect({ url: front.url, token: front.token }), ...PATIENT })
    expect(await askedTwoHoursAhead(store)).toBe('limit')
  })

  test('a wrong token is reported, without the token or any key', async () => {
    const { api, events } = setUp({ token: 'hunter2' })
    expect((await api.limit('203.0.113.7')).degraded).toBe(true)
    expect(events[0].error.message).toContain('Unauthorized')
    expect(events[0].error.message).not.toMatch(/hunter2|203/)
  })

  test.each([
    ['a web page', (_, response) => response.end('<html>'), '30s'],
    ['other JSON', (_, response) => response.end('{"result":"OK"}'), '30s'],
    ['nothing', () => {}, '50ms'],
  ])('a server that answers with %s is an outage', async (_, handler, timeout) => {
    const { api, events } = setUp({ url: await listen(handler) }, timeout)
    expect(await api.limit('a')).toMatchObject({ allowed: true, degraded: true })
    expect(events).toMatchObject([{ type: 'store-down' }])
  })
})

test.each([
  [{ token: 't' }, /^url is missing/],
  [{ url: 'rediss://:hunter2@127.0.0.1', token: 't' }, /^url is not an https:\/\/ URL[^@]*$/],
  [{ url: 'https://127.0.0.1' }, /^token is missing/],
  [{ client: {} }, /^client must be/],
  [{ client: {}, url: 'https://127.0.0.1' }, /one or the other/],
])('the options %j are refused', (options, message) => {
  expect(() => upstashStore(options)).toThrow(message)
})
