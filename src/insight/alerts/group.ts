import type { GateEvent } from '../../core/events.ts'
import { idleTimer } from '../attach.ts'
import type { AlertSettings } from './options.ts'

const MAX_TALLIED = 1000
/** The window moves in this many steps, which bounds what is kept whatever the threshold. */
const STEPS = 20

/** The events behind one alert. */
export interface Gathered {
  count: number
  since: number
  latest: GateEvent
  readonly clients: Map<string, number>
  readonly limits: Map<string, number>
}

function tally(table: Map<string, number>, name: string | undefined, count: number): void {
  if (name === undefined) return
  const known = table.get(name)
  if (known !== undefined || table.size < MAX_TALLIED) table.set(name, (known ?? 0) + count)
}

const isOutage = (event: GateEvent): boolean =>
  event.type === 'maintenance' ? event.on === true : event.type.endsWith('-down')
const isRecovery = (event: GateEvent): boolean =>
  event.type === 'maintenance' ? event.on === false : event.type.endsWith('-up')

function gatheredFrom(event: GateEvent, since: number): Gathered {
  return { count: 0, since, latest: event, clients: new Map(), limits: new Map() }
}

/** An event that is an alert by itself. */
export function alone(event: GateEvent & { limit: string }, now: number): Gathered {
  return { ...gatheredFrom(event, now), count: 1, limits: new Map([[event.limit, 1]]) }
}

function combine(parts: readonly Gathered[]): Gathered {
  const whole = gatheredFrom(parts[parts.length - 1].latest, parts[0].since)
  for (const { count, clients, limits } of parts) {
    whole.count += count
    for (const [client, each] of clients) tally(whole.clients, client, each)
    for (const [limit, each] of limits) tally(whole.limits, limit, each)
  }
  return whole
}

/**
 * The events of one topic. The one that reaches the threshold raises an alert at once. Those that follow within the
 * cooldown make one more at its end, if they reach the threshold too.
 */
export class Group {
  readonly #settings: AlertSettings
  readonly #threshold: number
  readonly #raise: (gathered: Gathered) => void
  #parts: Gathered[] = []
  #count = 0
  #quiet: { readonly until: number; readonly timer: ReturnType<typeof setTimeout> } | undefined
  #recoveryIsDue = false

  constructor(settings: AlertSettings, threshold: number, raise: (gathered: Gathered) => void) {
    this.#settings = settings
    this.#threshold = threshold
    this.#raise = raise
  }

  add(event: GateEvent, count: number, now: number): void {
    // A serverless instance that was frozen has missed its timer.
    if (this.#quiet && now >= this.#quiet.until)
      this.#endCooldown(this.#quiet.until > now - this.#settings.cooldownMs)
    const { windowMs } = this.#settings
    while (!this.#quiet && this.#parts.length > 0 && this.#parts[0].since <= now - windowMs) {
      this.#count -= (this.#parts.shift() as Gathered).count
    }
    let part = this.#parts.at(-1)
    if (!part || (!this.#quiet && now - part.since >= windowMs / STEPS)) {
      part = gatheredFrom(event, now)
      this.#parts.push(part)
    }
    const { client, address, limit } = event as { client?: string; address?: string; limit?: string }
    part.count += count
    part.latest = event
    tally(part.clients, client ?? address, count)
    tally(part.limits, limit, count)
    this.#count += count
    // Whoever was told of an outage or of maintenance hears of its end without delay.
    if (this.#recoveryIsDue && isRecovery(event)) this.#send()
    else if (!this.#quiet && this.#count >= this.#threshold) this.#sendAndRest()
  }

  /** Raises what the cooldown was holding back. */
  close(): void {
    this.#endCooldown(false)
  }

  #send(): void {
    const gathered = combine(this.#parts)
    this.#parts = []
    this.#count = 0
    this.#recoveryIsDue = isOutage(gathered.latest)
    this.#raise(gathered)
  }

  #sendAndRest(): void {
    const { cooldownMs } = this.#settings
    this.#quiet = {
      until: Date.now() + cooldownMs,
      timer: idleTimer(() => this.#endCooldown(true), cooldownMs),
    }
    this.#send()
  }

  #endCooldown(restsAgain: boolean): void {
    clearTimeout(this.#quiet?.timer)
    this.#quiet = undefined
    if (this.#count < this.#threshold) return
    if (restsAgain) this.#sendAndRest()
    else this.#send()
  }
}
