import { afterEach, beforeEach, expect, test, vi } from 'vitest'

const LOCK = { algorithm: 'concurrency', limit: 5000, window: '1m' } as const

/** Each warning is given once a process, so each test loads its own copy. */
async function freshLimiter() {
  vi.resetModules()
  return (await import('../../src/limits/limiter.ts')).createLimiter(LOCK)
}

beforeEach(() => {
  vi.spyOn(console, 'warn').mockImplementation(() => {})
})
afterEach(() => {
  vi.restoreAllMocks()
})

const warnings = () => vi.mocked(console.warn).mock.calls.flat()

test('refund with a cost gives back the whole charge, and says once what to use', async () => {
  const limiter = await freshLimiter()
  for (let call = 0; call < 3; call++) {
    expect(await limiter.refund(await limiter.limit('k', { cost: 4000 }), { cost: 3500 })).toBe(true)
  }
  expect((await limiter.peek('k')).remaining).toBe(5000)
  expect(warnings()).toEqual([
    expect.stringMatching(/IGNORED_ARGUMENT.*refund\(\).*whole charge.*settle\(decision, cost\)/),
  ])
})

test.each([
  ['reset', ['k', { cost: 1 }]],
  ['ban', ['k', '1m', { reason: 'spam' }]],
  ['unban', ['k', { tier: 'pro' }]],
  ['bans', ['k']],
  ['stats', ['k']],
  ['clear', ['k']],
  ['release', [{ cost: 1 }]],
  ['renew', ['5m']],
])('%s says once that it does not read all of %j', async (method, args) => {
  const limiter = await freshLimiter()
  const methods = { ...limiter, ...(await limiter.acquire('k')) }
  await methods[method](...args)
  await methods[method](...args)
  expect(warnings()).toEqual([expect.stringContaining(`[IGNORED_ARGUMENT]: ${method}() does not read`)])
})

test('a method that is passed as a callback says nothing', async () => {
  const limiter = await freshLimiter()
  await Promise.all([await limiter.limit('k')].map(limiter.refund))
  await Promise.all(['a', 'b'].map(limiter.reset))
  const lease = await limiter.acquire('k')
  await Promise.resolve({ rows: [] }).then(lease.renew)
  await Promise.reject(new Error('failed')).catch(lease.release)
  await lease.release(new Event('abort'))
  expect(warnings()).toEqual([])
})
