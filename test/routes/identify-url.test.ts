import type { IncomingMessage, ServerResponse } from 'node:http'
import { inspect } from 'node:util'
import { gzipSync } from 'node:zlib'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { headgate } from '../../src/adapters/node/index.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { AnswerCache } from '../../src/features/identify-url/cache.ts'
import { createGate, type IdentifyOptions, type Policy } from '../../src/index.ts'
import { errorOf, testGate } from '../gate/support.ts'
import { echo, startProxy, until } from '../proxy/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { freePort, listen, send } from '../support/net.ts'

const ANN = { id: 'ann', roles: ['admin'], tier: 'pro', org: 'acme', billingDay: 31, plan: { quota: 2 } }

type Answer = (response: ServerResponse, request: IncomingMessage) => unknown

const byKey: Answer = (response, { headers }) =>
  headers['x-key'] === 'key-of-ann' ? response.end(JSON.stringify(ANN)) : response.writeHead(401).end('Who?')

/** A real service that knows Ann's key, until a test gives it another `answer`. */
async function startService() {
  const service = { calls: [] as IncomingMessage[], answer: byKey }
  const origin = await listen((request, response) => {
    service.calls.push(request)
    service.answer(response, request)
  })
  return Object.assign(service, { origin, url: `${origin}/path-secret?token=query-secret` })
}

async function setUp(options: Partial<IdentifyOptions> = {}, policy: Policy = {}) {
  const service = await startService()
  const gate = testGate({
    identify: { url: service.url, headers: ['X-Key', 'cookie'], ...options },
    identifyTimeout: '1m',
    rules: [
      { path: '/api', require: 'user' },
      { path: '/home', identify: true },
    ],
    ...policy,
  })
  const withKey = (key = 'key-of-ann', path = '/api') => gate.status(path, { headers: { 'x-key': key } })
  const errors = () => gate.events.flatMap((event) => (event.type === 'error' ? [event.error] : []))
  return { ...gate, service, withKey, errors }
}

describe('identify by URL', () => {
  test('gives an app the whole user, and the URL only the named headers', async () => {
    const service = await startService()
    const gate = createGate({ identify: { url: service.url, headers: 'x-key' }, protect: 'all' })
    const guard = headgate(gate)
    const app = await listen((request, response) =>
      guard(request, response, () => response.end(JSON.stringify(gate.user(request)))),
    )
    const headers = { 'x-key': 'key-of-ann', host: 'other.example', cookie: 'a=1', 'x-forwarded-host': 'b' }
    expect(JSON.parse((await send(app, '/orders?a=1', { method: 'POST', headers })).body)).toEqual(ANN)
    const [{ method, url, headers: passed }] = service.calls
    expect([method, url]).toEqual(['GET', '/path-secret?token=query-secret'])
    expect(passed).toMatchObject({ 'x-key': 'key-of-ann', host: new URL(service.origin).host })
    expect(JSON.stringify(passed)).not.toMatch(/cookie|forwarded|other\.example|orders/)
  })

  test('makes no call without a named header, or where nothing needs the user', async () => {
    const { status, withKey, service } = await setUp()
    expect([await status('/api'), await withKey(''), await withKey('key-of-ann', '/')]).toEqual([
      401, 401, 200,
    ])
    expect(service.calls).toEqual([])
  })

  test.each([401, 403, 404])('takes %i for a guest, whatever its body, and keeps that', async (code) => {
    const { withKey, service, errors } = await setUp()
    service.answer = (response) => response.writeHead(code).end('x'.repeat(100_000))
    expect([await withKey(), await withKey(), service.calls.length, errors()]).toEqual([401, 401, 1, []])
  })

  const padded = (bytes: number) => '{"id":"body-secret"}'.padEnd(bytes)
  test.each<[string, string, string, Answer]>([
    [
      'a 500',
      'IDENTIFY_UNAVAILABLE',
      'answered 500',
      (response) => response.writeHead(500).end('body-secret'),
    ],
    ['a 429', 'IDENTIFY_UNAVAILABLE', 'answered 429', (response) => response.writeHead(429).end()],
    ['a 204', 'IDENTIFY_UNAVAILABLE', 'answered 204', (response) => response.writeHead(204).end()],
    [
      'a redirect',
      'IDENTIFY_UNAVAILABLE',
      'not followed',
      (response) => response.writeHead(307, { location: '/b' }).end(),
    ],
    ['a dropped connection', 'IDENTIFY_UNAVAILABLE', 'no whole answer', (response) => response.destroy()],
    [
      'a cut body',
      'IDENTIFY_UNAVAILABLE',
      'no whole answer',
      (response) => response.write('{"id":1}', () => response.destroy()),
    ],
    ['a page', 'INVALID_USER', 'other than JSON', (response) => response.end('<p>body-secret')],
    ['null', 'INVALID_USER', 'no id', (response) => response.end('null')],
    ['a list', 'INVALID_USER', 'no id', (response) => response.end('[{"id":1}]')],
    ['an empty id', 'INVALID_USER', 'no id', (response) => response.end('{"id":""}')],
    [
      'an id that parsing rounds',
      'INVALID_USER',
      'too large',
      (response) => response.end('{"id":9007199254740993}'),
    ],
    ['a body of 64 KiB and a byte', 'INVALID_USER', '64 KiB', (response) => response.write(padded(65_537))],
    [
      'a body that inflates past 64 KiB',
      'INVALID_USER',
      '64 KiB',
      (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(padded(1e6))),
    ],
  ])('fails on %s, tells no secret and asks again', async (_, code, hint, answer) => {
    const { withKey, service, errors, events } = await setUp()
    service.answer = answer
    expect([await withKey(), await withKey('key-of-ann', '/home')]).toEqual([503, 200])
    expect(errors()).toMatchObject(Array(2).fill({ code, message: expect.stringContaining(hint) }))
    expect(inspect(events, { depth: 9 })).not.toMatch(/-secret|key-of-ann/)
    service.answer = byKey
    expect([await withKey(), service.calls.length]).toEqual([200, 3])
  })

  test('reads a reply of exactly 64 KiB', async () => {
    const { withKey, service } = await setUp()
    service.answer = (response) => response.end(padded(65_536))
    expect(await withKey()).toBe(200)
  })

  test('names the cause when nothing listens', async () => {
    const { withKey, errors } = await setUp({ url: `http://127.0.0.1:${await freePort()}/` })
    expect(await withKey()).toBe(503)
    expect(String(errors())).toContain('ECONNREFUSED')
  })

  test('gives up on a body that never ends, and closes its connection', async () => {
    const { withKey, service, errors } = await setUp({}, { identifyTimeout: 300 })
    service.answer = (response) => response.write('{')
    await until(async () => expect([await withKey(), service.calls.length > 0]).toEqual([503, true]))
    expect(errors()[0]).toMatchObject({ code: 'IDENTIFY_TIMEOUT' })
    await until(() => expect(service.calls[0].socket.destroyed).toBe(true))
  })

  test.each([
    [undefined, 30_000],
    ['5m', 300_000],
  ])("with cache %s, a revoked key works for %i ms by the policy's clock", async (cache, ms) => {
    const { withKey, service, time } = await setUp({ cache })
    expect(await withKey()).toBe(200)
    service.answer = (response) => response.writeHead(401).end()
    time.now += ms - 1
    expect([await withKey(), service.calls.length]).toEqual([200, 1])
    time.now += 1
    expect([await withKey(), await withKey(), service.calls.length]).toEqual([401, 401, 2])
  })

  test('uses no answer that has expired or lies in the future, even while the URL is down', async () => {
    const { withKey, service, time } = await setUp()
    await withKey()
    service.answer = (response) => response.writeHead(502).end()
    time.now -= 1
    expect(await withKey()).toBe(503)
    time.now += 30_001
    expect(await withKey()).toBe(503)
  })

  test('shares one call among parallel requests, and with cache 0 keeps nothing', async () => {
    const { withKey, service } = await setUp({ cache: 0 })
    expect(await Promise.all(Array.from({ length: 50 }, () => withKey()))).toEqual(Array(50).fill(200))
    expect([service.calls.length, await withKey(), service.calls.length]).toEqual([1, 200, 2])
  })

  test('shares no call on a runtime that keeps requests apart', async () => {
    const { withKey, service } = await setUp()
    vi.stubGlobal('EdgeRuntime', 'edge')
    onTestFinished(() => void vi.unstubAllGlobals())
    await Promise.all([withKey(), withKey()])
    expect([await withKey(), service.calls.length]).toEqual([200, 2])
  })

  test('tells the same value in another header apart', async () => {
    const { withKey, status } = await setUp()
    expect([await withKey(), await status('/api', { headers: { cookie: 'key-of-ann' } })]).toEqual([200, 401])
  })

  test('gives each request its own copy of the user', async () => {
    const require = ({ user }) => user.roles.push('changed') === 2
    const { withKey } = await setUp({}, { rules: [{ require }] })
    expect([...(await Promise.all([withKey(), withKey()])), await withKey()]).toEqual([200, 200, 200])
  })

  test('bounds the calls of a flood of made-up keys, and still checks a real key again', async () => {
    const { withKey, service, time, errors } = await setUp()
    await withKey()
    time.now += 30_000
    const held: ServerResponse[] = []
    service.answer = (response, request) =>
      request.headers['x-key'] === 'key-of-ann' ? byKey(response, request) : held.push(response)
    const flood = Array.from({ length: 1100 }, (_, index) => withKey(`made-up-${index}`))
    expect(await withKey('one-more')).toBe(503)
    expect(errors()).toMatchObject([{ code: 'IDENTIFY_BUSY' }])
    await until(() => expect(held).toHaveLength(100))
    expect([await withKey(), held.length]).toEqual([200, 100])
    service.answer = byKey
    for (const response of held) response.writeHead(401).end()
    expect(await Promise.all(flood)).toEqual(Array(1100).fill(401))
    expect(await withKey('one-more')).toBe(401)
    // A guest's unread body must not cost a connection each time.
    expect(new Set(service.calls.map(({ socket }) => socket)).size).toBeLessThan(400)
  })

  test('frees the places of calls that time out, running or waiting', async () => {
    const { withKey, service } = await setUp({}, { identifyTimeout: 300 })
    service.answer = () => {}
    const flood = Array.from({ length: 150 }, (_, index) => withKey(`made-up-${index}`))
    expect(await Promise.all(flood)).toEqual(Array(150).fill(503))
    service.answer = byKey
    await until(async () => expect(await withKey()).toBe(200))
  })

  test("with a quota in the user's field, answers a wrong key 401 and an outage 503, and limits both", async () => {
    const limit = { limit: 'user.plan.quota', window: 'month', by: 'user.org', name: 'plan' } as const
    const rules = [
      { path: '/api', limit, require: 'user' },
      { path: '/open', limit: 'plan' },
    ] as const
    const { withKey, service } = await setUp({}, { limit: 3, window: '1m', rules })
    expect([await withKey('wrong'), await withKey('wrong', '/open')]).toEqual([401, 429])
    service.answer = (response) => response.writeHead(500).end()
    expect([await withKey('a'), await withKey('b', '/open'), await withKey('c')]).toEqual([503, 503, 429])
    expect(service.calls).toHaveLength(3)
  })

  const url = 'https://id.example/me'
  test.each([
    ['https://id.example/?t=secret', 'identify must be a function, or { url, headers }'],
    [{ headers: 'x-key' }, 'identify.url must be an https URL'],
    [{ url: 'http://id.example/?t=secret', headers: 'x-key' }, 'only for an internal host'],
    [{ url: 'http://203.0.113.7/', headers: 'x-key' }, 'only for an internal host'],
    [{ url: 'https://ann:secret@id.example', headers: 'x-key' }, 'no password'],
    [{ url }, 'identify.headers must be the request headers to pass on'],
    [{ url, headers: [] }, 'at least one'],
    [{ url, headers: ['x-key', 'Host'] }, 'identify.headers[1] must be a header that holds a key'],
    [{ url, headers: 'authorization: Bearer secret' }, "one header's name alone"],
    [{ url, headers: { authorization: 'secret' } }, 'a header name such as'],
    [{ url, headers: 'x-key', cache: 'soon' }, 'identify.cache must be a duration'],
    [{ url, header: 'x-key' }, 'Did you mean headers?'],
  ])('refuses %j at start-up', (identify, hint) => {
    const { message } = errorOf(() => createGate({ identify } as Policy))
    expect(message).toContain(hint)
    expect(message).not.toContain('secret')
  })

  test.each(['auth:4000', 'auth.internal', '10.1.2.3', '[fd00::1]'])('takes plain http on %s', (host) => {
    expect(() => createGate({ identify: { url: `http://${host}/`, headers: 'x-key' } })).not.toThrow()
  })
})

describe('its cache', () => {
  const user = (id: string, length = 0) => ({ reply: { id, json: ''.padEnd(length) }, askedAt: 0 })
  const fill = (
    cache: AnswerCache,
    count: number,
    entryOf: (index: number) => Parameters<AnswerCache['set']>[1],
  ) => {
    const keys = Array.from({ length: count }, (_, index) => `key ${index}`)
    for (const [index, key] of keys.entries()) cache.set(key, entryOf(index))
    return keys.filter((key) => cache.get(key))
  }

  test.each([
    ['made-up keys', () => ({ reply: null, askedAt: 0 }), 10_000],
    ["one user's key beside made-up cookies", () => user('eve'), 100],
  ])('keeps a real user through a flood of %s', (_, entryOf, bound) => {
    const cache = new AnswerCache()
    cache.set('real', user('ann'))
    expect(fill(cache, 25_000, entryOf)).toHaveLength(bound)
    expect(cache.get('real')).toEqual(user('ann'))
  })

  test('keeps the newest 10,000 users, and 16 MiB of their replies', () => {
    expect(fill(new AnswerCache(), 10_002, (index) => user(`${index}`))[0]).toBe('key 2')
    expect(fill(new AnswerCache(), 500, (index) => user(`${index}`.padEnd(3), 65_533))).toHaveLength(128)
  })
})

describe('in the commands', () => {
  test('explain says whom the URL named, why it was not asked, or why it failed', async () => {
    const service = await startService()
    const explainer = createExplainer({ identify: { url: service.url, headers: 'x-key' }, protect: 'all' })
    const notes = async (key?: string, user: 'identify' | null = 'identify') => {
      const { stages } = await explainer.explain({ url: '/', user, headers: key ? { 'x-key': key } : {} })
      return stages.find(({ name }) => name === 'identify')?.notes
    }
    expect(await notes('key-of-ann', null)).toEqual(['a guest'])
    expect(await notes()).toEqual([
      'a guest',
      `the request has no x-key header, so ${service.origin} is not asked`,
    ])
    expect(service.calls).toEqual([])
    expect(await notes('key-of-ann')).toEqual([
      'user ann (role admin, tier pro)',
      `that is the answer of ${service.origin} for the x-key header`,
    ])
    service.answer = (response) => response.writeHead(500).end()
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())
    expect(await notes('other')).toEqual(['failed', `identify.url at ${service.origin} answered 500.`])
  })

  test('replay neither calls the URL nor needs its variable', async () => {
    const service = await startService()
    const cwd = scratchFolder({
      'headgate.yaml': `identify: { url: "${service.origin}/\${UNSET_TOKEN}", headers: user-agent }\nprotect: all`,
      'access.log': '203.0.113.7 - - [01/Jan/2027:00:00:00 +0000] "GET / HTTP/1.1" 200 5 "-" "curl"\n',
    })
    const { code, stdout } = await runCli(['replay', 'access.log', '--json'], { cwd })
    expect([code, service.calls]).toEqual([0, []])
    expect(stdout).toContain('"needs": "a user"')
  })

  test("the proxy finds its users, counts by their fields and keeps the URL's secrets", async () => {
    const service = await startService()
    const proxy = await startProxy({
      identify: { url: service.url, headers: ['x-key'], cache: '1h' },
      identifyTimeout: '1m',
      rules: [
        {
          require: 'user',
          limit: { limit: 'user.plan.quota', window: 'month', by: 'user.org', anchor: 'user.billingDay' },
        },
      ],
      proxy: { upstreams: [await listen(echo)], workers: 1 },
    })
    const visit = (key: string) =>
      send(proxy.origin, '/', { headers: { 'x-key': key, 'x-headgate-user': 'eve' } })
    expect(JSON.parse((await visit('key-of-ann')).body).headers).toMatchObject({
      'x-headgate-user': 'ann',
      'x-headgate-tier': 'pro',
    })
    const statuses = []
    for (const key of ['key-of-ann', 'key-of-ann', 'wrong']) statuses.push((await visit(key)).status)
    expect([statuses, service.calls.length]).toEqual([[200, 429, 401], 2])
    service.answer = (response) => response.writeHead(500).end()
    expect((await visit('key-of-bob')).status).toBe(503)
    await proxy.says(/answered 500/)
    expect(proxy.output.stdout + proxy.output.stderr).not.toMatch(/-secret|key-of/)
  })
})
