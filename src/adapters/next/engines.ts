import { dataOf } from '../../actions/label.ts'
import type { Engine } from '../../gate/engine.ts'
import { engineOf, gateOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { digest } from '../../limits/key.ts'
import type { Policy, User } from '../../policy/types.ts'
import { watchSockets } from './sockets.ts'
import { processWide } from './stamp.ts'

/** Each edit of a policy in development makes a new one. Past this many, the oldest's counts are let go. */
const MAX_POLICIES = 1000

const engines = new WeakMap<object, Engine>()
const keys = new WeakMap<Engine, string>()

/** The same for every copy of one gate, in whichever bundle or runtime it was loaded. */
export function keyOf(engine: Engine): string {
  const key = keys.get(engine) ?? digest(dataOf(engine.policy.source)).slice(0, 16)
  keys.set(engine, key)
  return key
}

/** What the first copy of this gate in the process brought. */
function firstOf<Value>(kind: string, engine: Engine, own: Value): Value {
  const table = processWide(kind, () => new Map<string, Value>())
  const first = table.get(keyOf(engine)) ?? own
  table.set(keyOf(engine), first)
  if (table.size > MAX_POLICIES) table.delete(table.keys().next().value as string)
  return first
}

/** Lets metrics and the dashboard, which live in one route's bundle, count what the others decide. */
function shareWatchers(engine: Engine): void {
  const { reporter } = engine
  const first = firstOf('watchers', engine, reporter.watchers)
  for (const watcher of reporter.watchers) first.add(watcher)
  reporter.watchers = first
}

/** Moves the gate onto the memory of the first copy of it that this process loaded. */
function shareMemory(engine: Engine): void {
  const { source, store } = engine.policy
  const own = store.shared ? engine.stores.open('memory', []) : store
  const memory = firstOf('memories', engine, own)
  if (memory === own) return
  engine.stores.replaceMemory(memory)
  engine.reload(store.shared ? source : { ...source, store: undefined })
}

/** The engine of a gate or policy, made ready for Next.js. */
export function nextEngineOf<AppUser extends User>(gateOrPolicy: Gate<AppUser> | Policy<AppUser>): Engine {
  const engine = engines.get(gateOrPolicy) ?? engineOf(gateOrPolicy)
  engines.set(gateOrPolicy, engine)
  if (keys.has(engine)) return engine
  keyOf(engine)
  watchSockets()
  // An app's unit tests expect each new gate to start from nothing.
  if (process.env.NODE_ENV === 'test') return engine
  shareMemory(engine)
  shareWatchers(engine)
  return engine
}

/** `createGate`, for a gate whose counts and bans are the same in every bundle of the app from the start. */
export function createGate<AppUser extends User = User>(policy: Policy<AppUser>): Gate<AppUser> {
  return gateOf(nextEngineOf(policy)) as unknown as Gate<AppUser>
}
