import { userInfo } from 'node:os'
import { describe, expect, it, onTestFinished } from 'vitest'
import type { KeySource } from '../../src/policy/types.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { freePort } from '../support/net.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'
import { identify, testGate } from './support.ts'

const policy = {
  identify,
  limits: {
    login: { limit: 1, window: '1m', ban: ['1h', '1d'] },
    account: { limit: 9, window: '1m', by: 'user' as const },
  },
  rules: [
    { path: '/login', limit: 'login' },
    { path: '/account', limit: 'account' },
    { path: '/assets/**', skip: true },
  ],
}

describe('bans', () => {
  it.each<[KeySource, Record<string, string>]>([
    ['user', { user: 's3cret' }],
    ['param:id', {}],
    ['header:key', { key: 's3cret' }],
    ['cookie:key', { cookie: 'key=s3cret' }],
    [({ headers }) => headers.get('key'), { key: 's3cret' }],
  ])('by hand take the bare value of a limit by %s, or the key as it is listed', async (by, headers) => {
    const { gate, status, events } = testGate({
      identify,
      limits: { api: { limit: 9, window: '1m', by } },
      rules: [{ path: '/:id', limit: 'api' }],
    })
    const visit = () => status('/s3cret', { headers })
    await gate.ban('s3cret', '1h', { limit: 'api' })
    const [{ key }] = await gate.bans()
    expect([await visit(), await gate.unban(key), await visit()]).toEqual([429, true, 200])
    await gate.ban(key, '1h', { limit: 'api' })
    expect([await visit(), await gate.unban('s3cret'), await visit()]).toEqual([429, true, 200])
    expect(new Set(events.map((event) => 'key' in event && event.key))).toEqual(new Set([key]))
  })

  it('by hand refuse a scope that is misspelt, rather than cover every route', async () => {
    const { gate } = testGate(policy)
    for (const scope of [{ only: 'login' }, 'login'])
      await expect(gate.ban('203.0.113.7', '1h', scope as object)).rejects.toThrow(/known field|an object/)
    expect(await gate.bans()).toEqual([])
  })

  it('of a shadow limit are not reported as lifted', async () => {
    const { statuses, gate } = testGate({ limit: 1, window: '1m', ban: '1h', mode: 'shadow' })
    expect(await statuses(2)).toEqual([200, 200])
    expect(await gate.unban('203.0.113.7')).toBe(false)
  })

  it('can be copied from a list, permanent ones too', async () => {
    const { gate } = testGate({})
    await gate.ban('203.0.113.7', Infinity)
    expect(await gate.bans()).toEqual([{ key: '203.0.113.7', remainingMs: Infinity }])
  })

  it("that a limit starts cover that limit's routes, and escalate", async () => {
    const { visit, status, time, gate } = testGate(policy)
    await visit('/login')
    expect(await visit('/login')).toMatchObject({ reason: 'banned', limit: 'login', rule: '/login' })
    expect(await status('/')).toBe(200)
    time.now += 3_599_999
    expect(await gate.bans()).toEqual([{ key: '203.0.113.7', limit: 'login', remainingMs: 1 }])
    time.now += 1
    expect(await status('/login')).toBe(200)
    expect((await visit('/login')).headers.get('retry-after')).toBe('86400')
  })

  it('set by hand cover every route that is not skipped, and charge nothing', async () => {
    const { gate, status, visit, events } = testGate(policy)
    await gate.ban('::ffff:203.0.113.7', '15m')
    expect([await status('/'), await status('/login'), await status('/assets/a.js')]).toEqual([429, 429, 200])
    expect((await visit('/')).headers.get('retry-after')).toBe('900')
    expect(await gate.unban('203.0.113.7')).toBe(true)
    expect(await gate.unban('203.0.113.7')).toBe(false)
    expect(await status('/login')).toBe(200)
    expect([events[0], events.at(-1)]).toMatchObject([
      { type: 'ban', durationMs: 900_000 },
      { type: 'unban' },
    ])
  })

  it("cover an IPv6 client's whole network, and lift by the name that the list gives", async () => {
    const { gate, status } = testGate(policy)
    await gate.ban('2001:db8::1', 'forever')
    expect(await status('/', { address: '2001:db8:0:ff::9' })).toBe(429)
    expect(await gate.bans()).toEqual([{ key: '2001:db8::/56', limit: undefined, remainingMs: Infinity }])
    expect(await gate.unban('2001:db8::/56')).toBe(true)
  })

  it('can name a limit, and then any of its keys', async () => {
    const { gate, status } = testGate(policy)
    await gate.ban('user:ada', '1h', { limit: 'account' })
    expect([
      await status('/account', { headers: { user: 'ada' } }),
      await status('/account', { headers: { user: 'bo' } }),
    ]).toEqual([429, 200])
  })

  it('end with reset when a limit started them, and its counts go too', async () => {
    const { gate, statuses } = testGate(policy)
    await statuses(2, '/login')
    await gate.reset('203.0.113.7')
    expect(await statuses(2, '/login')).toEqual([200, 429])
  })

  it.each(['10.0.0.0/8', 'user:ada', '', 7])('refuse %j, which would ban nobody', async (client) => {
    await expect(testGate(policy).gate.ban(client as string, '1h')).rejects.toMatchObject({
      code: 'INVALID_ADDRESS',
    })
  })
})

describe('the ban commands', async () => {
  const unusedStore = `redis://127.0.0.1:${await freePort()}`

  it.skipIf(!(await hasRedis()))('ban, list and unban for a gate in another process', async () => {
    const redis = await startRedis()
    onTestFinished(() => redis.stop())
    const cwd = scratchFolder({
      'headgate.yaml': `store: redis://127.0.0.1:${redis.port}\nlimits: { api: { limit: 9, window: 1m, by: user } }`,
    })
    const run = async (...args: string[]) => (await runCli(args, { cwd })).stdout
    const { gate, status } = testGate({ store: `redis://127.0.0.1:${redis.port}`, clock: undefined })
    onTestFinished(() => gate.close())

    expect(await run('ban', '203.0.113.7', 'forever')).toBe('Banned 203.0.113.7 from every route forever.\n')
    expect(await run('ban', 'user:\u001b[2J', '2h', '--limit', 'api')).toBe(
      'Banned user:\\x1b[2J from the routes of api for 2 hours.\n',
    )
    await expect.poll(status, { timeout: 30_000 }).toBe(429)
    expect(await run('bans')).toMatch(
      /^KEY +LIMIT +REMAINING\n203.0.113.7 +\(every route\) +forever\nuser:\\x1b\[2J +api +2 hours\n$/,
    )
    expect(JSON.parse(await run('bans', '--json'))[0]).toEqual({
      key: '203.0.113.7',
      limit: null,
      remainingMs: null,
      endsAt: null,
      actor: userInfo().username,
    })
    expect([await run('unban', '203.0.113.7'), await run('unban', '203.0.113.7')]).toEqual([
      'Unbanned 203.0.113.7.\nThe ban on 203.0.113.7 from every route is lifted.\n',
      '203.0.113.7 was not banned.\n',
    ])
    await expect.poll(status, { timeout: 30_000 }).toBe(200)
  })

  it.each([
    [['ban', '203.0.113.7', '1h'], /shared store/],
    [['bans', '--store', 'memory'], /shared store/],
    [['ban', '203.0.113.7', 'soon', '--store', unusedStore], /duration/],
    [['ban', 'someone', '1h', '--store', unusedStore], /one address/],
    [['ban', '203.0.113.7'], /duration/],
    [['bans', '--store', 'nowhere'], /--store is not a store URL/],
  ])('exit 2 for %j', async (args, message) => {
    expect(await runCli(args, { cwd: scratchFolder() })).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    })
  })

  it('need no variable for jwt, or for a store that --store replaces', async () => {
    const cwd = scratchFolder({ 'headgate.yaml': `store: \${UNSET}\njwt:\n  secret: \${UNSET}` })
    expect((await runCli(['bans', '--store', unusedStore], { cwd })).stderr).toMatch(
      /\[STORE_(?:FAILED|TIMEOUT)\]/,
    )
  })

  it('exit 1 when the store is down, without its password', async () => {
    const { code, stderr } = await runCli([
      'bans',
      '--store',
      `redis://:hunter2@127.0.0.1:${await freePort()}`,
    ])
    expect([code, stderr.includes('127.0.0.1'), stderr.includes('hunter2')]).toEqual([1, true, false])
  })
})
