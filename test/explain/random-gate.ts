import { expect } from 'vitest'
import type { RequestContext } from '../../src/core/context.ts'
import { respond } from '../../src/explain/app-response.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { viewOf } from '../../src/explain/question.ts'
import { verdictOf } from '../../src/explain/recorder.ts'
import type { LiveExplanation } from '../../src/explain/types.ts'
import { refreshControls } from '../../src/features/controls/changes.ts'
import { joinFleet } from '../../src/features/fleet/membership.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { createGate, type Gate, type Policy, type Store } from '../../src/index.ts'
import { seededRandom } from '../support/random.ts'

type Random = ReturnType<typeof seededRandom>

const START = Date.parse('2027-01-30T23:58:00Z')
const ADDRESSES = ['203.0.113.7', '203.0.113.7', '203.0.113.8', '2001:db8:1:200::5']
const NAMES = ['a', 'b', 'c']
const PATHS = ['/a', '/a', '/a', '/b', '/b', '/c', '/old', '/private', '/open']
const STEPS_MS = [1, 1, 250, 333, 999, 1000, 2500, 7001, 20_000, 61_000, 86_400_000]
const ALGORITHMS = ['sliding-log', 'sliding-window', 'fixed-window', 'token-bucket', 'leaky-bucket']

function randomWindow(
  { int, pick }: Random,
  algorithm = pick([...ALGORITHMS, 'leaky-bucket', 'concurrency']),
) {
  return {
    algorithm,
    limit: pick([1, 2, 3, 3, 5, 7, 300]),
    window: pick([3001, 10_000, 60_000]),
    ...(algorithm === 'token-bucket' && { burst: int(1, 6) }),
    ...(algorithm === 'leaky-bucket' && { queue: int(0, 5) }),
  }
}

function randomLimit(random: Random, stores: (Store | undefined)[]) {
  const { int, pick } = random
  const sometimes = (fields: object, odds = 3) => int(1, odds) === 1 && fields
  const quota = { limit: int(2, 9), window: 'month', anchor: 'user.day', ...sometimes({ history: '90d' }) }
  const counts = pick([
    {
      ...randomWindow(random, pick(ALGORITHMS.slice(0, 4))),
      count: { status: 404, hold: pick([true, false]) },
    },
    { ...randomWindow(random, 'fixed-window'), settle: 'header:x-cost' },
    {
      limits: [
        { ...randomWindow(random), window: 4000 },
        { ...randomWindow(random), window: 30_000 },
      ],
    },
    { limit: int(2, 9), window: 'day', timeZone: 'Asia/Kathmandu', warnAt: [0.5, 1] },
    quota,
    randomWindow(random),
    randomWindow(random),
    randomWindow(random),
  ])
  const by = pick([
    'ip',
    'ip',
    'ip',
    'user',
    'user.org',
    'header:x-key',
    'global',
    'network',
    ['ip', 'route'],
  ])
  const ban = pick([undefined, undefined, '5s', ['2s', '30s', '5m'], ['1s', '4s', '9s', 'forever']])
  return {
    ...counts,
    by,
    ban,
    store: pick(stores),
    onStoreFailure: pick(['local', 'local', 'allow', 'deny']),
    ...(ban && by === 'ip' && sometimes({ banScope: 'site' })),
    ...sometimes({ cost: pick([0, 2, 2, 3]) }, 4),
    ...sometimes({ tiers: { pro: 2 } }, 4),
    ...sometimes({ mode: 'shadow' }, 6),
    ...sometimes({ prefetch: int(0, 2) }),
    ...sometimes({ onMissingKey: pick(['allow', 'deny']) }, 5),
  }
}

function randomPolicy(random: Random, [store, ...others]: Store[]): Policy {
  const { pick } = random
  const limits = Object.fromEntries(NAMES.map((name) => [name, randomLimit(random, [undefined, ...others])]))
  return {
    store,
    fleet: store.documents !== undefined,
    limits,
    headers: pick([undefined, undefined, ['draft-6'], ['draft-7', 'legacy'], ['draft-12']]),
    identify({ headers }: Request) {
      const [id, tier, day] = headers.get('x-key')?.split(' ') ?? []
      return id ? { id, tier, org: 'acme', day: Number(day) } : null
    },
    rules: [
      { path: '/a', limit: 'a' },
      { path: '/b', limit: ['a', 'b'] },
      { path: '/c', limit: NAMES },
      { path: '/old', limit: 'c', rewrite: '/b' },
      { path: '/private', limit: 'b', require: 'user' },
      { path: '/.env', ban: pick(['3s', '1m']) },
    ],
  } as Policy
}

function randomQuestion({ int, pick }: Random) {
  const key = pick([undefined, 'ann pro 31', 'ann pro 31', 'ann free 5', 'bob free 1'])
  return {
    url: int(1, 60) === 1 ? '/.env' : pick(PATHS),
    address: pick(ADDRESSES),
    headers: { accept: pick(['text/html', 'application/json']), ...(key && { 'x-key': key }) },
    prefetch: int(1, 10) === 1,
  }
}

/** An operator's change. The gate turns some of them down, such as a ban that would refuse nobody. */
function randomChange({ pick }: Random): (gate: Gate) => Promise<unknown> {
  const limit = pick(NAMES)
  const key = pick([...ADDRESSES, 'user:ann', 'acme'])
  const duration = pick(['2s', '40s'])
  const scope = pick([undefined, limit])
  const override = {
    ...pick([
      { size: 0 },
      { size: 1 },
      { size: 9 },
      { size: 'unlimited' },
      { mode: 'shadow' },
      { mode: 'enforce', size: 2 },
    ]),
    duration,
  } as const
  return pick<(gate: Gate) => Promise<unknown>>([
    (gate) => gate.ban(key, duration),
    (gate) => gate.ban(key, duration, { limit }),
    (gate) => gate.ban('203.0.113.0/29', duration, { limit: scope }),
    (gate) => gate.unban('203.0.113.0/29'),
    (gate) => gate.override(key, { limit, ...override }),
    (gate) => gate.override(key, { limit, ...override }),
    (gate) => gate.override('*', { limit, ...override }),
    (gate) => gate.clearOverride(key, { limit }),
    (gate) => gate.maintenance(true, { duration: '2s', except: '/a' }),
    (gate) => gate.maintenance(false),
    (gate) => gate.unban(key),
    (gate) => gate.reset(key),
    (gate) => gate.reset(key, { limit }),
  ])
}

const outcomeOf = (context: RequestContext) => ({
  verdict: verdictOf(context),
  headers: context.allowed ? context.responseHeaders() : context.reply().headers,
  delayMs: context.charges.delayMs,
})

export interface Setting {
  /** The policy's store, and any that limits may name. It is called once for each of the two gates. */
  stores(): Store[]
  steps: number
  /** Called when the clock moves. */
  onTime?(ms: number, random: Random): Promise<unknown>
}

/**
 * Sends the same random traffic to two gates, and explains each request to one of them first. The explanation must be
 * that gate's answer, and the other gate must never differ from it, in an answer or an event.
 */
export async function holdExplainToGate(seed: number, setting: Setting): Promise<LiveExplanation[]> {
  const random = seededRandom(seed)
  let now = START
  const sides = [0, 1].map(() => {
    const events: unknown[] = []
    const gate = createGate({
      ...randomPolicy(seededRandom(seed), setting.stores()),
      clock: () => now,
      onEvent: (event) => events.push(event),
      onWarning: ({ code }) => events.push(code),
    })
    return { gate, engine: engineOf(gate), events, running: [] as RequestContext[] }
  })
  for (const { engine } of sides) {
    await joinFleet(engine)
    await engine.policy.fleet?.member?.follower.work
  }
  const [explained, untouched] = sides
  const explanations: LiveExplanation[] = []
  for (let step = 0; step < setting.steps; step++) {
    const where = `seed ${seed}, step ${step}`
    const move = random.int(1, 20)
    if (move <= 3) {
      const ms = random.pick(STEPS_MS)
      now += ms
      await setting.onTime?.(ms, random)
    } else if (move <= 5) {
      const change = randomChange(random)
      for (const { gate } of sides)
        await change(gate).catch((error) => expect(error.code).toMatch(/^[A-Z_]+$/))
    } else if (move <= 9 && explained.running.length > 0) {
      const at = random.int(0, explained.running.length - 1)
      const status = random.pick([200, 404, 404, undefined])
      for (const { running } of sides) {
        const [context] = running.splice(at, 1)
        // Without a status the client has left its queue, and another request may get its place.
        if (status) await respond(context, { status, headers: [['x-cost', '2']] })
        await (status ? context.charges.release() : context.charges.refund())
      }
    } else {
      const question = randomQuestion(random)
      await explainLive(explained.engine, randomQuestion(random))
      const explanation = await explainLive(explained.engine, question)
      expect(explained.events.splice(0), where).toEqual(untouched.events.splice(0))
      const { verdict, headers, delayMs } = explanation
      for (const { engine, running } of sides) {
        const context = await engine.decide(viewOf(question))
        expect({ verdict, headers, delayMs }, where).toEqual(outcomeOf(context))
        if (context.allowed && running.push(context) > 6) running.shift()
        // The fleet is told of a ban in the background, which must not end between a question and its request.
        if (context.reason === 'banned') await refreshControls(engine)
      }
      explanations.push(explanation)
    }
  }
  for (const { engine } of sides) await engine.policy.fleet?.leave()
  return explanations
}
