import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createEngine } from '../../src/gate/engine.ts'
import type { GateEvent, Policy } from '../../src/index.ts'
import { WebRequestView } from '../../src/request/view.ts'
import { START, testGate } from '../gate/support.ts'

const SLOW = { limit: 2, window: '1m', onExceeded: { delay: '250ms', max: '800ms' } }

/** Decides without waiting. `holds` gives each request's hold, or the reason for its refusal. */
function slowSite(policy: Policy) {
  const time = { now: START }
  const events: GateEvent[] = []
  const engine = createEngine({ clock: () => time.now, onEvent: (event) => events.push(event), ...policy })
  const request = new Request('http://app.example/')
  const decide = async (address = '203.0.113.7') => engine.decide(new WebRequestView(request, address, {}))
  async function holds(count: number, address?: string) {
    const seen = []
    for (let sent = 0; sent < count; sent++) {
      const { allowed, charges, reason } = await decide(address)
      seen.push(allowed ? charges.delayMs : reason)
    }
    return seen
  }
  return { time, events, decide, holds }
}

describe('a growing delay', () => {
  test.each(['sliding-log', 'sliding-window', 'fixed-window', 'token-bucket'] as const)(
    'under %s holds each request one step longer, refuses past max, and ends with the window',
    async (algorithm) => {
      const { holds, decide, time } = slowSite({ ...SLOW, algorithm })
      expect(await holds(7)).toEqual([0, 0, 250, 500, 750, 'limit', 'limit'])
      time.now += ((await decide()).earlyResponse?.retryAfterMs as number) - 1
      expect(await holds(1)).toEqual(['limit'])
      time.now += 1
      expect(await holds(1)).toEqual([expect.any(Number)])
      time.now += 180_000
      expect(await holds(3)).toEqual([0, 0, 250])
    },
  )

  test("sends headers with the limit's real size", async () => {
    const { decide } = slowSite(SLOW)
    const seen = []
    for (let sent = 0; sent < 6; sent++) {
      const headers = new Map((await decide()).responseHeaders())
      expect([headers.get('ratelimit-policy'), headers.get('x-ratelimit-limit')]).toEqual([
        '"default";q=2;w=60',
        '2',
      ])
      seen.push(headers.get('retry-after') ?? headers.get('x-ratelimit-remaining'))
    }
    expect(seen).toEqual(['1', '0', '0', '0', '0', '60'])
  })

  test.each<[string, Policy, unknown[]]>([
    ['a ban, which starts past max', { ban: '1h' }, [0, 0, 250, 500, 750, 'banned']],
    ['a fixed cost, which makes one step', { limit: 10, cost: 5 }, [0, 0, 250, 500, 750, 'limit']],
    ['a computed cost, whose units are steps', { cost: () => 2 }, [0, 500, 'limit']],
    ['a cost that never fits', { cost: 3 }, ['too-costly']],
    ['a limit of 0', { limit: 0 }, ['too-costly']],
    ['no limit', { limit: Infinity }, [0, 0, 0, 0, 0, 0]],
    [
      'several windows',
      {
        limit: undefined,
        window: undefined,
        limits: [
          { limit: 3, window: '1s' },
          { limit: 1, window: '1h' },
        ],
      },
      [0, 250, 500, 750, 'limit'],
    ],
  ])('works with %s', async (_, more, expected) => {
    expect(await slowSite({ ...SLOW, ...more }).holds(expected.length)).toEqual(expected)
  })

  test('is reported once nothing refuses the request, and in shadow mode holds nobody', async () => {
    const enforced = slowSite(SLOW)
    await enforced.holds(3)
    expect(enforced.events).toMatchObject([
      { type: 'delayed', limit: 'default', key: '203.0.113.7', delayMs: 250 },
    ])
    const guarded = slowSite({ ...SLOW, identify: () => null, rules: [{ require: 'user' }] })
    await guarded.holds(3)
    expect(guarded.events.map(({ type }) => type)).not.toContain('delayed')
    const shadow = slowSite({ ...SLOW, mode: 'shadow' })
    expect(await shadow.holds(6)).toEqual([0, 0, 0, 0, 0, 0])
    expect(shadow.events.map(({ type }) => type)).toEqual([...Array(3).fill('would-delay'), 'would-refuse'])
  })

  test("starts at an override's size, waits in earnest, and charges a client that leaves to nothing", async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    onTestFinished(() => void vi.useRealTimers())
    const { gate, status } = testGate(SLOW)
    await gate.override('203.0.113.7', { limit: 'default', size: 1 })
    expect(await status()).toBe(200)
    const leaving = new AbortController()
    const left = gate.check(new Request('http://app.example/', { signal: leaving.signal }), {
      address: '203.0.113.7',
    })
    await vi.advanceTimersByTimeAsync(100)
    leaving.abort()
    await left.catch(() => {})
    const passed = vi.fn()
    void status().then(passed)
    await vi.advanceTimersByTimeAsync(249)
    expect(passed).not.toHaveBeenCalled()
    await vi.advanceTimersByTimeAsync(1)
    expect(passed).toHaveBeenCalledWith(200)
  })

  test('holds 10,000 requests at most, then refuses without a charge or a ban until a place is free', async () => {
    const { holds, decide, time } = slowSite({
      limit: 1,
      window: '1h',
      ban: '1h',
      onExceeded: { delay: '1s', max: '10000s' },
    })
    expect((await holds(10_000)).at(-1)).toBe(9_999_000)
    const last = await decide()
    const other = '198.51.100.1'
    expect(await holds(3, other)).toEqual([0, 'limit', 'limit'])
    await last.charges.refund()
    time.now += 1
    expect(await holds(2, other)).toEqual([1000, 'limit'])
    time.now += 999
    expect(await holds(2, other)).toEqual([2000, 'limit'])
  })
})
