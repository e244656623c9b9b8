import type { Engine } from '../../core/engine.ts'
import type { GateEvent } from '../../core/events.ts'
import { refreshControls } from '../../features/controls/changes.ts'
import { findRangeBan, findStoredBan } from '../../features/controls/running-ban.ts'
import type { Connection } from './connection.ts'

/** How many connections are asked about at once, so that a round leaves room in the store's queue for requests. */
const SLICE = 100
/** Bans come in floods, and each round walks over every connection. */
const GATHER_MS = 50
const MAX_GATHERED = 10_000
const LONGEST_TIMER_MS = 2 ** 31 - 1

/** Closes the connections of banned clients, also those that send nothing. It runs only while some are open. */
export class BanWatch {
  readonly #engine: Engine
  readonly #everyMs: number
  readonly #open = new Set<Connection>()
  /** The keys of this process's own bans since the last round. */
  #gathered: Set<string> | undefined
  #isChecking = false
  #stop: (() => void) | undefined

  constructor(engine: Engine, everyMs: number) {
    this.#engine = engine
    this.#everyMs = Math.min(everyMs, LONGEST_TIMER_MS)
  }

  add(connection: Connection): void {
    this.#open.add(connection)
    if (this.#stop) return
    const { reporter } = this.#engine
    const timer = setInterval(() => reporter.guard(() => this.#checkAll()), this.#everyMs).unref()
    const stopListening = reporter.on((event) => this.#hear(event))
    this.#stop = () => {
      clearInterval(timer)
      stopListening()
    }
  }

  delete(connection: Connection): void {
    if (!this.#open.delete(connection) || this.#open.size > 0) return
    this.#stop?.()
    this.#stop = undefined
  }

  #hear(event: GateEvent): void {
    if (event.type !== 'ban') return
    if (!this.#gathered)
      setTimeout(() => this.#engine.reporter.guard(() => this.#checkGathered()), GATHER_MS).unref()
    this.#gathered ??= new Set()
    // The next full round finds the rest.
    if (this.#gathered.size < MAX_GATHERED) this.#gathered.add(event.key)
  }

  #checkGathered(): Promise<void> {
    const gathered = this.#gathered as Set<string>
    this.#gathered = undefined
    return this.#check(({ client = '', keys }) => [client, ...keys.values()].some((key) => gathered.has(key)))
  }

  async #checkAll(): Promise<void> {
    if (this.#isChecking) return
    this.#isChecking = true
    try {
      // The store reports its own outage, and the range bans that are known still apply.
      if (this.#engine.policy.fleet) await refreshControls(this.#engine).catch(() => {})
      await this.#check(() => true)
    } finally {
      this.#isChecking = false
    }
  }

  async #check(asksStore: (connection: Connection) => boolean): Promise<void> {
    const asked: Connection[] = []
    for (const connection of this.#open) {
      const ban = findRangeBan(this.#engine.policy, connection)
      if (ban) connection.expel(ban)
      else if (!connection.isShut && asksStore(connection)) asked.push(connection)
    }
    for (let at = 0; at < asked.length; at += SLICE) {
      await Promise.all(asked.slice(at, at + SLICE).map((connection) => this.#ask(connection)))
      // A memory store answers within the turn, which a long round would hold up.
      await new Promise(setImmediate)
    }
  }

  async #ask(connection: Connection): Promise<void> {
    const ban = this.#open.has(connection) && (await findStoredBan(this.#engine.policy, connection))
    if (ban && this.#open.has(connection)) connection.expel(ban)
  }
}
