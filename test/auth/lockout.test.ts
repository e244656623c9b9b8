import { Redis } from 'ioredis'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { createLockout } from '../../src/auth/index.ts'
import { createGate, memoryStore } from '../../src/index.ts'
import { redisStore } from '../../src/stores/redis/index.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'

const MINUTE = 60_000
const ada = (address: string) => ({ account: 'ada@example.com', address })
const HOME = '198.51.100.1'
const STRANGER = '203.0.113.9'
const wrong = () => false
const right = () => true

const withRedis = await hasRedis()
let server: Awaited<ReturnType<typeof startRedis>>
let client: Redis
beforeAll(async () => {
  if (!withRedis) return
  server = await startRedis()
  client = new Redis(server.port, '127.0.0.1')
})
afterAll(async () => {
  client?.disconnect()
  await server?.stop()
})

let prefixes = 0
const kinds = {
  memory: () => {
    const store = memoryStore()
    return () => store
  },
  Redis: () => {
    const prefix = `lockout-${++prefixes}`
    return () => redisStore({ client, prefix, timeout: 30_000 })
  },
}

for (const [kind, stores] of Object.entries(kinds)) {
  describe.skipIf(kind === 'Redis' && !withRedis)(`on ${kind}`, () => {
    function setUp(options = {}) {
      const time = { now: 1_800_000_000_000 }
      const open = stores()
      const another = () => createLockout({ store: open(), clock: () => time.now, ...options })
      const lockout = another()
      async function fail(who, times = 1) {
        for (let done = 0; done < times; done++)
          expect((await lockout.attempt(who, wrong)).locked).toBe(false)
      }
      return { lockout, another, time, fail }
    }

    test('60 parallel wrong passwords run verify 5 times, and the owner still signs in', async () => {
      const { lockout, another } = setUp()
      const servers = [lockout, another(), another()]
      const verify = vi.fn(async () => false)
      const results = await Promise.all(
        Array.from({ length: 60 }, (_, at) => servers[at % 3].attempt(ada(STRANGER), verify)),
      )
      expect(verify).toHaveBeenCalledTimes(5)
      expect(results.filter(({ locked }) => locked)).toHaveLength(55)
      expect(await lockout.attempt(ada(STRANGER), right)).toEqual({
        ok: false,
        locked: true,
        retryAfterMs: 15 * MINUTE,
      })
      expect(await lockout.attempt(ada(HOME), right)).toEqual({ ok: true, locked: false, retryAfterMs: 0 })
    })

    test('a lock lasts 15 minutes from the last failure, however often it is tried', async () => {
      const { lockout, time, fail } = setUp()
      await fail(ada(STRANGER), 4)
      time.now += 10 * MINUTE
      await fail(ada(STRANGER))
      time.now += 15 * MINUTE - 1
      expect(await lockout.attempt(ada(STRANGER), right)).toMatchObject({ locked: true, retryAfterMs: 1 })
      time.now += 1
      await fail(ada(STRANGER), 5)
    })

    test('a success clears the failures, and successes never lock', async () => {
      const { lockout, fail } = setUp({ perAccount: { limit: 6, window: '1h' } })
      await fail(ada(HOME), 4)
      for (let at = 0; at < 8; at++)
        expect((await lockout.attempt(ada(`192.0.2.${at}`), right)).ok).toBe(true)
      expect((await lockout.attempt(ada(HOME), right)).ok).toBe(true)
      await fail(ada(HOME), 5)
      expect((await lockout.attempt(ada(HOME), right)).locked).toBe(true)
    })

    test('guesses spread over addresses lock the account, except where its owner has signed in', async () => {
      const { lockout, fail } = setUp()
      await lockout.attempt(ada(HOME), right)
      for (let at = 0; at < 20; at++) await fail(ada(`192.0.2.${at}`))
      expect(await lockout.attempt(ada(STRANGER), right)).toMatchObject({
        locked: true,
        retryAfterMs: 60 * MINUTE,
      })
      expect((await lockout.attempt(ada(HOME), right)).ok).toBe(true)
      expect((await lockout.attempt(ada(STRANGER), right)).locked).toBe(true)
    })

    test('spraying locks the address, and signing in as oneself does not clear it', async () => {
      const { lockout, fail } = setUp()
      const own = { account: 'mallory', address: STRANGER }
      for (let at = 0; at < 30; at++) {
        await fail({ account: `user${at}`, address: STRANGER })
        if (at % 10 === 0) await lockout.attempt(own, right)
      }
      expect((await lockout.attempt(ada(STRANGER), right)).locked).toBe(true)
      await lockout.unlock({ address: STRANGER })
      expect((await lockout.attempt(ada(STRANGER), right)).ok).toBe(true)
    })

    test('unlock lifts the locks of one account, one address or one pair, and no others', async () => {
      const { lockout, fail } = setUp()
      const everyone = [ada(STRANGER), ada('2001:db8::1'), { account: 'bo', address: STRANGER }]
      const locked = () =>
        Promise.all(everyone.map(async (who) => (await lockout.attempt(who, wrong)).locked))
      async function lockAll() {
        for (const who of everyone) for (let at = 0; at < 5; at++) await lockout.attempt(who, wrong)
      }
      await fail(ada(STRANGER))
      await lockAll()
      await lockout.unlock({ account: 'ADA@example.com' })
      expect(await locked()).toEqual([false, false, true])
      await lockAll()
      await lockout.unlock({ address: '2001:db8::2' })
      expect(await locked()).toEqual([true, false, true])
      await lockout.unlock(everyone[2])
      expect(await locked()).toEqual([true, false, false])
    })

    test('failures counts, and a cancelled attempt does not', async () => {
      const { lockout, fail } = setUp()
      await fail(ada(STRANGER), 2)
      await fail({ account: 'bo', address: STRANGER })
      const reservation = await lockout.reserve(ada(STRANGER))
      await reservation.cancel()
      await reservation.settle(true)
      expect(await lockout.failures({ account: 'ada@example.com' })).toBe(2)
      expect(await lockout.failures({ address: STRANGER })).toBe(3)
      expect(await lockout.failures({ account: 'cy', address: HOME })).toBe(0)
    })
  })
}

test.skipIf(!withRedis)('Redis holds no account name', async () => {
  await createLockout({ store: redisStore({ client, prefix: 'names', timeout: 30_000 }) }).attempt(
    ada(HOME),
    wrong,
  )
  const keys = await client.keys('*names*')
  expect(keys.length).toBeGreaterThan(0)
  expect(keys.join()).not.toMatch(/example/)
})

test('spellings of a name, and addresses of one IPv6 network, count together', async () => {
  const lockout = createLockout()
  const names = [
    'Ada@Example.com',
    ' ada@example.com\n',
    'ADA@EXAMPLE.COM',
    'ａｄａ@example.com',
    'ada@example.com',
  ]
  for (const [at, account] of names.entries())
    await lockout.attempt({ account, address: `2001:db8:0:${at}::1` }, wrong)
  expect((await lockout.attempt(ada('2001:db8::99'), right)).locked).toBe(true)
})

test('the owner of a look-alike name cannot buy more guesses than the account allows', async () => {
  const lockout = createLockout()
  const verify = vi.fn(wrong)
  for (let round = 0; round < 20; round++) {
    await lockout.attempt({ account: 'ａda@example.com', address: STRANGER }, right)
    for (let at = 0; at < 4; at++) await lockout.attempt(ada(STRANGER), verify)
  }
  expect(verify).toHaveBeenCalledTimes(20)
})

test('an error from verify reaches the caller, and the attempt counts', async () => {
  const lockout = createLockout({ attempts: 1 })
  const error = new Error('no database')
  await expect(lockout.attempt(ada(HOME), () => Promise.reject(error))).rejects.toBe(error)
  expect((await lockout.attempt(ada(HOME), right)).locked).toBe(true)
})

test('only true is a right password', async () => {
  const attempt = createLockout().attempt(ada(HOME), () => ({ ok: false }) as never)
  await expect(attempt).rejects.toMatchObject({ code: 'INVALID_VERIFY' })
})

test('failures and locks reach the gate, under a digest', async () => {
  const events = []
  const lockout = createLockout({ gate: createGate({ onEvent: (event) => events.push(event) }), attempts: 2 })
  for (let at = 0; at < 4; at++) await lockout.attempt(ada(STRANGER), wrong)
  expect(events.map(({ kind }) => kind)).toEqual(['failure', 'failure', 'lock'])
  expect(events[2]).toMatchObject({
    address: STRANGER,
    durationMs: 15 * MINUTE,
    account: expect.stringMatching(/^[\da-f]{32}$/),
  })
})

test('wrong calls say what is wrong', async () => {
  expect(() => createLockout({ attempt: 3 } as never)).toThrow('Did you mean attempts?')
  expect(() => createLockout({ perAccount: { limit: 0, window: '1h' } })).toThrow('perAccount.limit')
  const lockout = createLockout()
  await expect(lockout.attempt({ account: ['ada'], address: HOME } as never, right)).rejects.toMatchObject({
    code: 'INVALID_KEY',
  })
  await expect(lockout.attempt({ account: 'ada' } as never, right)).rejects.toMatchObject({
    code: 'INVALID_ADDRESS',
  })
  await expect(lockout.unlock({})).rejects.toMatchObject({ code: 'INVALID_ADDRESS' })
})
