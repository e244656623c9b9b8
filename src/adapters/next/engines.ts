import { dataOf } from '../../actions/label.ts'
import type { Engine } from '../../core/engine.ts'
import { CHECK_FINDER, type CheckFinder } from '../../core/find-charges.ts'
import type { User } from '../../core/types.ts'
import { engineOf, gateOf, RELOADER, type Reloader } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { digest } from '../../limits/key.ts'
import type { Policy } from '../../policy/types.ts'
import { findByStamp } from './find-check.ts'
import { joinCopies, reloadCopies } from './reload.ts'
import { shapeOf } from './shape.ts'
import { watchSockets } from './sockets.ts'
import { processWide, setWithin } from './stamp.ts'

const engines = new WeakMap<object, Engine>()
const becomeGate = new WeakMap<Engine, () => void>()
const keys = (): WeakMap<Engine, string> => processWide('keys', () => new WeakMap())

const dataKeys = new WeakMap<Engine, string>()

function keyOfData(engine: Engine): string {
  if (!dataKeys.has(engine)) dataKeys.set(engine, digest(dataOf(engine.policy.source)).slice(0, 16))
  return dataKeys.get(engine) as string
}

/**
 * The same for every copy of one gate, in whichever bundle or runtime it was loaded, and over reloads. Gates that
 * differ only in functions have the same key too, so it says where to count and never that a guard has run.
 */
export function keyOf(engine: Engine): string {
  const key = keys().get(engine) ?? keyOfData(engine)
  keys().set(engine, key)
  return key
}

/** What the first copy of this gate in the process brought. */
function firstOf<Value>(kind: string, engine: Engine, own: Value): Value {
  const table = processWide(kind, () => new Map<string, Value>())
  const first = table.get(keyOf(engine)) ?? own
  setWithin(table, keyOf(engine), first)
  return first
}

/** Lets metrics and the dashboard, which live in one route's bundle, count what the others decide. */
function shareWatchers(engine: Engine): void {
  const { reporter } = engine
  const first = firstOf('watchers', engine, reporter.watchers)
  for (const watcher of reporter.watchers) first.add(watcher)
  reporter.watchers = first
}

/**
 * Moves the gate onto the memory of the first copy of it that this process loaded. Returns a function that keeps a
 * later policy there too.
 */
function shareMemory(engine: Engine): (policy: Policy) => Policy {
  const { source, store } = engine.policy
  const own = store.shared ? engine.stores.open('memory', []) : store
  const memory = firstOf('memories', engine, own)
  const onMemory = (policy: Policy): Policy =>
    memory !== own && policy?.store === own ? { ...policy, store: memory } : policy
  if (memory === own) return onMemory
  engine.stores.replaceMemory(memory)
  engine.reload(onMemory(source))
  return onMemory
}

/** Takes each `gate.reload` and `gate.settle` in this realm to the gate's copies, whichever export made the gate. */
export function watchGates(): void {
  const holder = globalThis as { [RELOADER]?: Reloader; [CHECK_FINDER]?: CheckFinder }
  holder[CHECK_FINDER] ??= (engine, source) => findByStamp(source, keys().get(engine) ?? keyOfData(engine))
  holder[RELOADER] ??= (gate, policy) => reloadCopies(nextEngineOf(gate), policy)
}

function join<AppUser extends User>(gateOrPolicy: Gate<AppUser> | Policy<AppUser>): Engine {
  const engine = engines.get(gateOrPolicy) ?? engineOf(gateOrPolicy)
  engines.set(gateOrPolicy, engine)
  if (keys().has(engine)) return engine
  const key = keyOf(engine)
  watchSockets()
  // An app's unit tests expect each new gate to start from nothing.
  if (process.env.NODE_ENV === 'test') return engine
  watchGates()
  const { digest: shape, parts } = shapeOf(engine.policy)
  const onMemory = shareMemory(engine)
  shareWatchers(engine)
  becomeGate.set(engine, () => joinCopies(engine, `${key} ${shape}`, parts, onMemory))
  return engine
}

/** Only a gate can be reloaded, so a bare policy is no copy of one, however alike they are. */
function joinAsGate<AppUser extends User>(gateOrPolicy: Gate<AppUser> | Policy<AppUser>): Engine {
  const engine = join(gateOrPolicy)
  becomeGate.get(engine)?.()
  becomeGate.delete(engine)
  return engine
}

/** The engine of a gate or policy, made ready for Next.js. */
export function nextEngineOf<AppUser extends User>(gateOrPolicy: Gate<AppUser> | Policy<AppUser>): Engine {
  return 'reload' in Object(gateOrPolicy) ? joinAsGate(gateOrPolicy) : join(gateOrPolicy)
}

/** `createGate`, for a gate whose counts and bans are the same in every bundle of the app from the start. */
export function createGate<AppUser extends User = User>(policy: Policy<AppUser>): Gate<AppUser> {
  return gateOf(joinAsGate(policy)) as unknown as Gate<AppUser>
}
