import { text } from 'node:stream/consumers'
import { Webhook } from 'standardwebhooks'
import { afterEach, describe, expect, it, vi } from 'vitest'
import type { GateEvent } from '../../src/index.ts'
import { type AlertBody, type AlertOptions, createAlerts } from '../../src/insight/index.ts'
import { errorOf, START, testGate } from '../gate/support.ts'
import { listen } from '../support/net.ts'

const secret = `whsec_${Buffer.alloc(32, 7).toString('base64')}`
const failure: GateEvent = { type: 'security', kind: 'failure', address: '203.0.113.9', time: 0 }
const down: GateEvent = { type: 'upstream-down', upstream: 'app', time: 0 }
const up: GateEvent = { type: 'upstream-up', upstream: 'app', time: 0 }

/** A receiver that answers with `statuses` in turn, and then 200. A status of 0 breaks the connection. */
async function setUp(options: Partial<AlertOptions> = {}, statuses: number[] = []) {
  const calls: { headers: Record<string, string>; raw: string; body: AlertBody }[] = []
  const warnings: string[] = []
  const origin = await listen(async (request, response) => {
    const raw = await text(request)
    calls.push({ headers: request.headers as Record<string, string>, raw, body: JSON.parse(raw) })
    const status = statuses.shift() ?? 200
    if (status === 0) request.socket.destroy()
    else response.writeHead(status, { location: '/elsewhere' }).end()
  })
  const onWarning = (warning: Error) => warnings.push(warning.message)
  return { calls, warnings, alerts: createAlerts({ url: `${origin}/hush`, secret, onWarning, ...options }) }
}

const fakeDate = () => vi.useFakeTimers({ toFake: ['Date'], now: START })
afterEach(() => vi.useRealTimers())

describe('alerts', () => {
  it('are signed as Standard Webhooks, and a flood sends two', async () => {
    const { gate, statuses } = testGate({ limit: 1, window: '1m' })
    const { alerts, calls } = await setUp({ gate, name: 'shop' })
    await statuses(100)
    await alerts.flush()
    expect(calls).toEqual([])
    await statuses(901)
    await alerts.close()
    expect(calls.map(({ body }) => body.data.count)).toEqual([100, 900])
    const { raw, headers } = calls[0]
    expect(new Webhook(secret).verify(raw, headers)).toMatchObject({
      type: 'headgate.refused',
      text: expect.stringMatching(
        /^shop: 100 requests refused since .*\nLimits: `default` \(100\)\nClients: `203/,
      ),
      data: { clients: [{ client: '203.0.113.7', count: 100 }], event: { reason: 'limit' } },
    })
    expect(() => new Webhook(secret).verify(`${raw} `, headers)).toThrow()
  })

  it('tell of changes with their actor and reason as text, and of the end of maintenance at once', async () => {
    const { gate } = testGate({ limits: { api: { limit: 1, window: '1m' } }, rules: [{ limit: 'api' }] })
    const { alerts, calls } = await setUp({
      gate,
      thresholds: { override: 1, 'clear-override': 1, reset: 1 },
    })
    await gate.override('*', {
      limit: 'api',
      size: 5000,
      duration: '1d',
      actor: 'ann',
      reason: '<!channel>\u202e`',
    })
    await gate.clearOverride('*', { limit: 'api' })
    await gate.check(new Request('http://shop.example/'), { address: '203.0.113.7' })
    await gate.reset('203.0.113.7', { limit: 'api' })
    await gate.ban('198.51.100.0/24', '1h', { reason: 'crawler' })
    for (const on of [true, false]) await gate.maintenance(on)
    await alerts.flush()
    const tomorrow = new Date(START + 86_400_000).toISOString().slice(0, 16).replace('T', ' ')
    expect(calls.map(({ body }) => body.text.replace('headgate: ', ''))).toEqual([
      `An override was set for every key under limit \`api\`: size 5,000 until ${tomorrow} UTC.\nBy: \`ann\`\nReason: \`&lt;!channel&gt;??\``,
      'The override for every key under limit `api` was cleared.',
      'The counts of `203.0.113.7` under limit `api` were reset.',
      '1 ban.\nClient: `198.51.100.0/24`\nReason: `crawler`',
      'Maintenance is on.',
      'Maintenance is off.',
    ])
  })

  it('count in a window that slides', async () => {
    fakeDate()
    const { alerts, calls } = await setUp({ thresholds: { 'security.failure': 3, upstream: false } })
    alerts.notify(down)
    for (const second of [0, 50, 70, 80]) {
      await alerts.flush()
      expect(calls).toEqual([])
      vi.setSystemTime(START + second * 1000)
      alerts.notify(failure)
    }
    await alerts.flush()
    expect(calls).toMatchObject([{ body: { type: 'headgate.security.failure', data: { count: 3 } } }])
  })

  it('send what a cooldown gathered when it ends, with no further event', async () => {
    const { alerts, calls } = await setUp({ cooldown: '20ms' })
    alerts.notify(failure, 50)
    alerts.notify(failure, 70)
    await expect.poll(() => calls.map(({ body }) => body.data.count), { timeout: 30_000 }).toEqual([50, 70])
  })

  it('go on after a freeze that stopped their timer', async () => {
    fakeDate()
    const { alerts, calls } = await setUp()
    alerts.notify(failure, 50)
    vi.setSystemTime(START + 3_600_000)
    alerts.notify(failure, 60)
    await alerts.flush()
    expect(calls.map(({ body }) => body.data.count)).toEqual([50, 60])
  })

  it('tell of a recovery at once, and sum up flapping with the last state', async () => {
    const { alerts, calls } = await setUp()
    for (const event of [down, up, down, up, down, { ...down, upstream: 'other' }]) alerts.notify(event)
    await alerts.close()
    expect(calls.map(({ body }) => body.text.replace(/ since.*/, ''))).toEqual([
      'headgate: Upstream `app` is down.',
      'headgate: Upstream `app` is back.',
      'headgate: Upstream `other` is down.',
      'headgate: Upstream `app` is down. It has changed 3 times',
    ])
  })

  it("keep markup as text for Slack, and leave out an error's message", async () => {
    const { alerts, calls } = await setUp({ secret: false })
    alerts.notify({ type: 'store-down', store: '<!channel>`\x1b[2J', error: new TypeError('hush'), time: 0 })
    await alerts.flush()
    expect(calls[0].body.text).toBe('headgate: Store `&lt;!channel&gt;??[2J` is down.')
    expect(calls[0].body.data.event.error).toBe('TypeError')
    expect(calls[0].raw).not.toContain('hush')
    expect(calls[0].headers['webhook-signature']).toBeUndefined()
  })

  it('retry under the same id, as often as allowed', async () => {
    const { alerts, calls, warnings } = await setUp({ retries: 1 }, [503, 200, 429, 500])
    alerts.notify(down)
    alerts.notify(up)
    await alerts.flush()
    const ids = calls.map(({ headers }) => headers['webhook-id'])
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2])
    expect(alerts.stats()).toEqual({ sent: 1, failed: 1, dropped: 0 })
    expect(warnings).toEqual([expect.stringContaining('it answered 500')])
    expect(warnings[0]).not.toContain('hush')
  })

  it.each([404, 307])('neither retry nor follow a %i', async (status) => {
    const { alerts, calls } = await setUp({}, [status])
    alerts.notify(down)
    await alerts.flush()
    expect([calls.length, alerts.stats().failed]).toEqual([1, 1])
  })

  it('change no verdict, hold at most 100 and close promptly when the receiver is dead', async () => {
    const { gate, statuses } = testGate({ limit: 2, window: '1m', ban: '1m' })
    const { alerts, calls } = await setUp({ gate }, Array(200).fill(0))
    expect(await statuses(4)).toEqual([200, 200, 429, 429])
    for (let index = 0; index < 149; index++) alerts.notify({ ...down, upstream: `u${index}` })
    await alerts.close()
    expect(alerts.stats()).toEqual({ sent: 0, failed: 100, dropped: 50 })
    expect(calls.length).toBeLessThanOrEqual(2)
  })

  it('hand their delivery to waitUntil', async () => {
    const work: Promise<void>[] = []
    const { alerts, calls } = await setUp({ waitUntil: (promise) => work.push(promise) })
    alerts.notify({ type: 'security', kind: 'lock', time: 0 })
    await Promise.all(work)
    expect(calls).toMatchObject([{ body: { text: 'headgate: 1 sign-in lock.' } }])
  })

  it.each([
    [{ url: 'hooks.example/hush' }, /^url must be/],
    [{ secret: 'hush' }, /^secret must be whsec_/],
    [{ secret: undefined }, /^secret must be whsec_/],
    [{ thresholds: { refusd: 1 } }, /Did you mean refused/],
    [{ thresholds: { ban: 0 } }, /^thresholds.ban must be/],
    [{ retries: 11 }, /^retries must be/],
  ])('refuse %j without quoting a secret', (wrong, message) => {
    const error = errorOf(() =>
      createAlerts({ url: 'https://hooks.example', secret, ...wrong } as AlertOptions),
    )
    expect(error.message).toMatch(message)
    expect(error.message).not.toContain('hush')
  })
})

describe('threshold alerts', () => {
  const reached = (key: string): GateEvent => ({
    type: 'threshold',
    ...{ limit: 'monthly', key, share: 0.07, used: 700, size: 10_000, resetMs: 86_400_000, time: START },
  })

  it('are sent by default, one for each key and share, with the key as text', async () => {
    const { gate, statuses } = testGate({
      identify: (request) => ({ id: 1, org: request.headers.get('org') }),
      ...{ by: 'user.org', limit: 5, window: 'month', warnAt: [0.8, 1] },
    })
    const { alerts, calls } = await setUp({ gate, name: 'shop', thresholds: { refused: false } })
    for (const org of ['acme', '<!channel>`']) await statuses(7, '/', { headers: { org } })
    await alerts.flush()
    const reset = 'used. It resets at 2027-02-01 00:00 UTC.'
    expect(calls.map(({ body }) => body.text)).toEqual([
      `shop: \`acme\` has reached 80% of limit \`default\`: 4 of 5 ${reset}`,
      `shop: \`acme\` has reached 100% of limit \`default\`: 5 of 5 ${reset}`,
      `shop: \`&lt;!channel&gt;?\` has reached 80% of limit \`default\`: 4 of 5 ${reset}`,
      `shop: \`&lt;!channel&gt;?\` has reached 100% of limit \`default\`: 5 of 5 ${reset}`,
    ])
    expect(new Webhook(secret).verify(calls[0].raw, calls[0].headers)).toMatchObject({
      type: 'headgate.threshold',
      data: { count: 1, event: { limit: 'default', key: 'acme', share: 0.8, used: 4, size: 5 } },
    })
  })

  it('arrive in order while other alerts overflow their queue', async () => {
    const { alerts, calls } = await setUp()
    const keys = Array.from({ length: 150 }, (_, index) => `org${index}`)
    for (const key of keys) alerts.notify({ ...down, upstream: key } as GateEvent)
    for (const key of keys) alerts.notify(reached(key))
    await alerts.close()
    const bodies = calls.map(({ body }) => body).filter(({ type }) => type === 'headgate.threshold')
    expect(bodies.map(({ data }) => data.event.key)).toEqual(keys)
    expect(bodies[0].text).toContain('7% of limit `monthly`: 700 of 10,000 used')
    expect(alerts.stats()).toEqual({ sent: 250, failed: 0, dropped: 50 })
  })

  it('warn when their own queue is full', async () => {
    const { alerts, warnings } = await setUp({}, [400])
    for (let index = 0; index < 10_002; index++) alerts.notify(reached(`${index}`))
    expect(warnings).toEqual([expect.stringContaining('10000 threshold alerts are waiting')])
    await alerts.close()
    expect(alerts.stats()).toEqual({ sent: 0, failed: 10_000, dropped: 2 })
  })

  it('can be silenced, but not gathered', async () => {
    const { alerts, calls } = await setUp({ thresholds: { threshold: false } })
    alerts.notify(reached('acme'))
    await alerts.close()
    expect(calls).toEqual([])
    await expect(setUp({ thresholds: { threshold: 5 } })).rejects.toThrow(
      'thresholds.threshold must be 1 or false',
    )
  })

  it('leave standing estimates to be grouped', async () => {
    const { gate, visit } = testGate({ limit: 1000, window: '1h', settle: 'header:x-cost' })
    const { alerts, calls } = await setUp({ gate })
    for (let sent = 0; sent < 100; sent++) await (await visit()).finish(new Response())
    await alerts.close()
    expect(calls.map(({ body }) => body.text)).toEqual([
      expect.stringMatching(/^headgate: 100 estimates left standing since .*\nLimits: `default` \(100\)/),
    ])
  })
})
