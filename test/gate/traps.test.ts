import { describe, expect, test } from 'vitest'
import { createGate, type Policy } from '../../src/index.ts'
import { errorOf, testGate } from './support.ts'

const CLIENT = '203.0.113.7'

describe('a trap', () => {
  const policy = { rules: [{ path: ['/wp-admin/**', '/.env'], ban: '1d' }] }

  test('bans the address from the whole site at its first request, once', async () => {
    const { status, visit, time, events, gate } = testGate(policy)
    const { response, rule } = await visit('/%2eenv')
    expect([response?.status, response?.headers.get('retry-after'), rule]).toEqual([
      429,
      '86400',
      '/wp-admin/**,/.env',
    ])
    time.now += 3_600_000
    expect([await status('/'), await status('/.env'), await status('/', { address: '203.0.113.8' })]).toEqual(
      [429, 429, 200],
    )
    expect(events.filter(({ type }) => type === 'ban')).toMatchObject([
      { key: CLIENT, path: '/.env', scope: 'site' },
    ])
    expect(await gate.bans()).toEqual([{ key: CLIENT, limit: undefined, remainingMs: 23 * 3_600_000 }])
    await gate.unban(CLIENT)
    expect(await status('/')).toBe(200)
  })

  test('does not shorten a longer ban', async () => {
    const { status, gate } = testGate(policy)
    await gate.ban(CLIENT, 'forever')
    await status('/.env')
    expect(await gate.bans()).toMatchObject([{ remainingMs: Infinity }])
  })

  test.each([
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { origin: 'https://other.example' },
  ])("refuses what another site's page asked for, and bans nobody: %j", async (headers) => {
    const { visit, status } = testGate(policy)
    expect(await visit('/.env', { headers })).toMatchObject({ reason: 'trap', response: { status: 403 } })
    expect(await status('/')).toBe(200)
  })

  test('bans nobody without an address, and is off with disableLimits', async () => {
    const { visit, gate } = testGate(policy)
    expect([(await visit('/.env', { address: null })).reason, await gate.bans()]).toEqual(['trap', []])
    expect(await testGate({ ...policy, disableLimits: true }).status('/.env')).toBe(200)
  })
})

describe('banScope', () => {
  const probes = { limit: 1, window: '10m', ban: ['1h', '1d'], banScope: 'site' } as const
  const policy = (more = {}): Policy => ({
    limits: { probes: { ...probes, ...more } },
    rules: [{ path: '/a', limit: 'probes' }],
  })

  test('site covers routes without the limit, and escalates', async () => {
    const { statuses, visit, time, events } = testGate(policy())
    const waitAtHome = async () => (await visit('/')).response?.headers.get('retry-after')
    expect([await statuses(2, '/a'), await waitAtHome()]).toEqual([[200, 429], '3600'])
    expect(events[0]).toMatchObject({ type: 'ban', limit: 'probes', scope: 'site' })
    time.now += 3_600_000
    expect([await statuses(2, '/a'), await waitAtHome()]).toEqual([[200, 429], '86400'])
  })

  test.each([{ banScope: 'limit' }, { mode: 'shadow' }])('%j leaves the site open', async (more) => {
    const { statuses, status } = testGate(policy(more))
    await statuses(3, '/a')
    expect(await status('/')).toBe(200)
  })

  test.each(['reset', 'unban'] as const)(
    "%s under the limit lifts the site's ban, but no other",
    async (method) => {
      const { statuses, status, gate } = testGate(policy())
      await statuses(2, '/a')
      await gate[method](CLIENT, { limit: 'probes' })
      expect(await status('/')).toBe(200)
      await statuses(2, '/a')
      await gate.ban(CLIENT, '7d')
      await gate[method](CLIENT, { limit: 'probes' })
      expect(await status('/')).toBe(429)
    },
  )
})

test.each([
  [{ rules: [{ ban: '1d' }] }, /would ban every visitor/],
  [{ rules: [{ path: '/**', ban: '1d' }] }, /would ban every visitor/],
  [{ rules: [{ path: '/a', ban: '1d', limit: { limit: 5, window: '1m' } }] }, /write ban inside the limit/],
  [{ rules: [{ path: '/a', ban: true }] }, /ban must be a duration/],
  [{ limit: 5, window: '1m', banScope: 'site' }, /banScope needs a ban/],
  [{ limit: 5, window: '1m', ban: '1h', by: 'user', banScope: 'site' }, /banScope needs by: ip/],
])('%j is refused', (policy, message) => {
  expect(errorOf(() => createGate(policy as Policy)).message).toMatch(message)
})
