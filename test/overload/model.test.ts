import { describe, expect, it } from 'vitest'
import { type Flow, onLoop, onPool, summary } from './simulation.ts'

const around = (meanMs: number) => (_: number, draw: () => number) => meanMs * draw()
const changing =
  <T>(seconds: number, before: T, then: T) =>
  (time: number) =>
    time < seconds * 1000 ? before : then

describe.each([
  ['a pool of 10 at 50 ms', 200, 50, (flows: Flow[], seconds: number) => onPool(10, flows, seconds)],
  [
    'the same with random times',
    200,
    around(50),
    (flows: Flow[], seconds: number) => onPool(10, flows, seconds),
  ],
  ['one worker at 5 ms', 200, around(5), (flows: Flow[], seconds: number) => onPool(1, flows, seconds)],
  ['a pool of 4 at 2 ms', 2000, 2, (flows: Flow[], seconds: number) => onPool(4, flows, seconds)],
  ['the event loop', 200, 5, (flows: Flow[], seconds: number) => onLoop('kept', flows, seconds)],
  [
    'the event loop and new connections',
    200,
    5,
    (flows: Flow[], seconds: number) => onLoop('new', flows, seconds),
  ],
])('an app that is bound by %s', (_, capacity, ms, run) => {
  const mix = (load: number): Flow[] => [
    { route: 'feed', rank: 0, rate: 0.3 * load * capacity, ms },
    { route: 'page', rank: 1, rate: 0.6 * load * capacity, ms },
    { route: 'checkout', rank: 2, rate: 0.1 * load * capacity, ms },
  ]

  it('serves its capacity in time at three times that, and the critical requests first', () => {
    const flows = mix(3)
    const outcomes = run(flows, 20)
    const [low, normal, critical] = flows.map((flow) => summary(outcomes, { flow }))
    expect(summary(outcomes).inTimeEachSecond).toBeGreaterThan(0.9 * capacity)
    expect([critical.shed, critical.inTime > 0.99, low.shed > normal.shed + 0.15]).toEqual([0, true, true])
  })

  it('sheds mostly low ones while that is enough', () => {
    const flows = mix(1.2)
    const outcomes = run(flows, 20)
    const [low, normal] = flows.map((flow) => summary(outcomes, { flow }).shed)
    expect(low).toBeGreaterThan(Math.max(0.4, 4 * normal))
  })

  it('sheds under 0.1% at 70% of its capacity', () => {
    expect(summary(run(mix(0.7), 40_000 / capacity)).shed).toBeLessThan(0.001)
  })

  it('recovers by itself within 3 seconds', () => {
    const outcomes = run([{ rate: changing(5, 3 * capacity, 0.7 * capacity), ms }], 15)
    expect([summary(outcomes, { to: 5 }).shed > 0.5, summary(outcomes, { from: 8 }).shed]).toEqual([true, 0])
  })
})

describe('routes whose normal latencies differ a hundredfold', () => {
  it.each([1, 2, 3])('are not shed when the traffic moves to the slow one (seed %i)', (seed) => {
    const flows = [
      { route: 'quick', rate: changing(10, 500, 50), ms: around(5), isFree: true },
      { route: 'slow', rate: changing(10, 2, 300), ms: around(500), isFree: true },
    ]
    expect(summary(onPool(1, flows, 30, seed)).shed).toBe(0)
  })

  it('both keep a share of one pool in an overload, and lose nothing below it', () => {
    const flowsAt = (load: number) => [
      { route: 'quick', rate: 5000 * load, ms: 2 },
      { route: 'slow', rate: 50 * load, ms: 200 },
    ]
    expect(summary(onPool(20, flowsAt(0.7), 10)).shed).toBe(0)
    const flows = flowsAt(3)
    const outcomes = onPool(20, flows, 10)
    const [quick, slow] = flows.map((flow) => summary(outcomes, { flow }).inTimeEachSecond)
    expect([quick / 5000 > 0.5, slow / 50 > 0.5, (quick * 2 + slow * 200) / 20_000 > 0.9]).toEqual([
      true,
      true,
      true,
    ])
  })
})

describe('slowness that load does not cause', () => {
  it('sheds nothing where times vary widely', () => {
    const slowsDown = (time: number, draw: () => number) => draw() * (time < 10_000 ? 50 : 2000)
    const rarelySlow = (_: number, draw: () => number) => (draw() > 3 ? 2000 : 2)
    for (const ms of [slowsDown, rarelySlow])
      expect(summary(onPool(1, [{ rate: 200, ms, isFree: true }], 30)).shed).toBe(0)
  })

  it('becomes the normal within 3 seconds where every request is as slow', () => {
    const outcomes = onPool(1, [{ rate: 200, ms: changing(10, 50, 450), isFree: true }], 30)
    expect(summary(outcomes, { from: 13 }).shed).toBe(0)
  })

  it('on a route that hangs costs no other route anything', () => {
    const flows = [
      { route: 'well', rate: 200, ms: around(20), isFree: true },
      { route: 'hung', rate: 20, ms: changing(10, 50, 60_000), isFree: true },
    ]
    const outcomes = onPool(1, flows, 30)
    expect(flows.map((flow) => summary(outcomes, { flow, from: 15 }).shed)).toEqual([0, 1])
  })
})

it.each<[string, Flow[], number]>([
  ['a load just over capacity', [{ rate: 204, ms: 50 }], 120],
  [
    '30 routes that are first seen in the overload',
    Array.from({ length: 30 }, (_, at) => ({ route: `${at}`, rate: 20, ms: 50 })),
    20,
  ],
  [
    'thousands of paths',
    Array.from({ length: 3000 }, (_, at) => ({
      route: `posts/${at}`,
      rate: changing(10, 0.03, 0.2),
      ms: 50,
    })),
    60,
  ],
])('%s keeps the queue short', (_, flows, seconds) => {
  expect(summary(onPool(10, flows, seconds), { from: seconds / 2 }).inTimeEachSecond).toBeGreaterThan(170)
})

it('a route that answers half from a cache still has its queue found', () => {
  const flows = [
    { rate: 600, ms: 50 },
    { rate: 600, ms: 1, isFree: true },
  ]
  expect(summary(onPool(10, flows, 30), { from: 15, flow: flows[0] }).inTimeEachSecond).toBeGreaterThan(170)
})
