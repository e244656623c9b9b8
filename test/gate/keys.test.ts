import { describe, expect, it } from 'vitest'
import type { LimitOptions } from '../../src/index.ts'
import { identify, testGate } from './support.ts'

function gateBy(by: LimitOptions['by'], options: LimitOptions = {}, path = '/**') {
  return testGate({ identify, rules: [{ path, limit: { limit: 1, window: '1m', by, ...options } }] })
}
const elsewhere = '198.51.100.1'

describe('by', () => {
  it.each([
    ['user', { user: 'ada' }, { user: 'bo' }],
    ['header:X-Api-Key', { 'x-api-key': 'one' }, { 'x-api-key': 'two' }],
    ['cookie:session', { cookie: 'a=1; session=one' }, { cookie: 'a=1; session=two' }],
  ] as const)('%s follows the value across addresses, and else the address', async (by, one, two) => {
    const { status, statuses } = gateBy(by)
    expect(await status('/', { headers: one })).toBe(200)
    expect(await status('/', { headers: one, address: elsewhere })).toBe(429)
    expect(await status('/', { headers: two })).toBe(200)
    expect(await statuses(2)).toEqual([200, 429])
    expect(await status('/', { address: elsewhere })).toBe(200)
  })

  it('global is one budget for everyone', async () => {
    const { status } = gateBy('global')
    expect([await status(), await status('/b', { address: elsewhere })]).toEqual([200, 429])
  })

  it('param follows the decoded segment', async () => {
    const { status } = gateBy('param:team', {}, '/teams/:team/**')
    expect([await status('/teams/a/x'), await status('/teams/%61/y'), await status('/teams/b')]).toEqual([
      200, 429, 200,
    ])
  })

  it('route is the pattern, with what ** covers spelled out', async () => {
    const items = gateBy('route', {}, '/items/:id/**')
    expect(await items.status('/items/1')).toBe(200)
    expect(await items.status('/items/2', { address: elsewhere })).toBe(429)
    expect([await items.status('/items/2/photos'), await items.status('/Items/3/PHOTOS/')]).toEqual([
      200, 429,
    ])
    const everywhere = testGate({ limit: 1, window: '1m', by: 'route' })
    expect([
      await everywhere.status('/a'),
      await everywhere.status('/b'),
      await everywhere.status('/a?x'),
    ]).toEqual([200, 200, 429])
  })

  it('a list is one key of all its parts, which cannot run into each other', async () => {
    const { status } = gateBy([({ headers }) => headers.get('a'), ({ headers }) => headers.get('b'), 'ip'])
    expect(await status('/', { headers: { a: 'x","key:y', b: 'z' } })).toBe(200)
    expect(await status('/', { headers: { a: 'x', b: 'y","key:z' } })).toBe(200)
    expect(await status('/', { headers: { a: 'x', b: 'y","key:z' } })).toBe(429)
    expect(await status('/', { headers: { a: 'x', b: 'y","key:z' }, address: elsewhere })).toBe(200)
  })

  it('a function sees the user and may be async', async () => {
    const { status } = gateBy(async ({ user }) => String(user?.id).slice(0, 1))
    expect([
      await status('/', { headers: { user: 'ada' } }),
      await status('/', { headers: { user: 'al' } }),
    ]).toEqual([200, 429])
  })

  it('a function that gives an object is an error, not one key for everyone', async () => {
    await expect(gateBy((() => ({})) as never).visit()).rejects.toMatchObject({ code: 'INVALID_KEY' })
  })

  it.each(['header:key', 'user', ({ headers }) => headers.get('key')] as LimitOptions['by'][])(
    "a value that spells an address does not spend that address's budget (%s)",
    async (by) => {
      const { status } = gateBy(by)
      expect(
        await status('/', { headers: { key: '203.0.113.7', user: '203.0.113.7' }, address: elsewhere }),
      ).toBe(200)
      expect(await status('/')).toBe(200)
    },
  )

  it('onMissingKey can leave uncounted or refuse', async () => {
    expect(await gateBy('header:key', { onMissingKey: 'allow' }).statuses(3)).toEqual([200, 200, 200])
    const strict = gateBy('header:key', { onMissingKey: 'deny' })
    expect(await strict.visit()).toMatchObject({ reason: 'missing-key', response: { status: 403 } })
    expect(await strict.status('/', { headers: { key: '' } })).toBe(403)
    expect(await strict.status('/', { headers: { key: 'k' } })).toBe(200)
  })

  it.each(['header:key', 'cookie:key', ({ headers }) => headers.get('key')] as LimitOptions['by'][])(
    'no secret reaches an event or the list of bans (%s)',
    async (by) => {
      const { statuses, events, gate } = gateBy(by, { ban: '1h' })
      await statuses(2, '/?token=s3cret', { headers: { key: 's3cret', cookie: 'key=s3cret' } })
      expect(events.map(({ type }) => type)).toEqual(['ban', 'refused'])
      const bans = await gate.bans()
      expect(JSON.stringify([events, bans])).not.toContain('s3cret')
      expect(events[0]).toMatchObject({ key: bans[0].key })
      expect(await gate.unban(bans[0].key)).toBe(true)
    },
  )
})
