import type { Charge } from '../core/charges.ts'
import type { RequestContext } from '../core/context.ts'
import type { GateEvent, UnsettledFacts } from '../core/events.ts'
import { featureFactsOf } from '../core/reporter.ts'
import type { NamedLimit } from '../core/types.ts'
import { isUncounted } from '../limits/decision.ts'
import {
  type BotCounts,
  type HealthCounts,
  type LimitCounts,
  type MetricsSnapshot,
  USAGE_BUCKETS,
} from './snapshot.ts'

const MAX_NAMES = 1000
const OTHER = '(other)'
const CAUSES: readonly UnsettledFacts['cause'][] = ['missing', 'invalid', 'unreadable', 'aborted']
const CHANGES = ['override', 'clear-override', 'reset', 'maintenance']
const ANSWERS: ReadonlySet<string> = new Set(['redirect', 'preflight', 'guests-only', 'challenge-solved'])

/** Names come from the policy, but a policy may be reloaded with new ones without end. */
function entryOf<T>(table: Map<string, T>, name: string, create: () => T): T {
  let entry = table.get(name)
  if (entry) return entry
  const key = table.size < MAX_NAMES ? name : OTHER
  entry = table.get(key) ?? create()
  table.set(key, entry)
  return entry
}

function increment(table: Map<string, number>, name: string): void {
  table.set(name, (table.get(name) ?? 0) + 1)
}

function addTo(table: Record<string, number> = {}, name: string, count: number): Record<string, number> {
  const key = name in table || Object.keys(table).length < MAX_NAMES ? name : OTHER
  table[key] = (table[key] ?? 0) + count
  return table
}

function newLimit(): LimitCounts {
  return { allowed: 0, refused: 0, wouldRefuse: 0, bans: 0, usage: USAGE_BUCKETS.map(() => 0), usageSum: 0 }
}

function noteUsage(counts: LimitCounts, share: number): void {
  let bucket = 0
  while (bucket < USAGE_BUCKETS.length - 1 && share > USAGE_BUCKETS[bucket]) bucket++
  counts.usage[bucket]++
  counts.usageSum += share
}

function noteHealth(table: Map<string, HealthCounts>, name: string, isDown: boolean): void {
  const health = entryOf(table, name, () => ({ down: 0, outages: 0 }))
  if (isDown && !health.down) health.outages++
  health.down = Number(isDown)
}

/** Counts requests and events. A request that is checked twice counts once, and so does each of its charges. */
export class Counters {
  /** Marks a request's state with the charges that have been counted. */
  readonly #counted = Symbol('headgate.counted')
  readonly #botCounted = Symbol('headgate.bot')
  readonly #stopped = Symbol('headgate.stopped')
  readonly #totals = { requests: 0, bans: 0, unbans: 0, errors: 0 }
  readonly #refused = new Map<string, number>()
  readonly #answered = new Map<string, number>()
  readonly #security = new Map<string, number>()
  readonly #changes = new Map<string, number>()
  readonly #limits = new Map<string, LimitCounts>()
  readonly #bots = new Map<string, BotCounts>()
  readonly #stores = new Map<string, HealthCounts>()
  readonly #upstreams = new Map<string, HealthCounts>()

  limit(name: string): LimitCounts {
    return entryOf(this.#limits, name, newLimit)
  }

  /** A series that first appears with a count shows no increase, so all that a limit can have start at zero. */
  declare({ name, costSource, thresholds, challenges, delay }: NamedLimit): void {
    const counts = this.limit(name)
    if (challenges) for (const field of ['challenged', 'passes'] as const) counts[field] ??= 0
    if (delay) for (const field of ['delayed', 'wouldDelay', 'delayMs'] as const) counts[field] ??= 0
    for (const share of thresholds?.shares ?? []) counts.thresholds = addTo(counts.thresholds, `${share}`, 0)
    if (costSource) counts.settledUnits ??= 0
    // The gate cannot tell when a handler will never report a cost.
    if (!costSource || costSource.kind === 'handler') return
    counts.unsettledUnits ??= 0
    for (const cause of CAUSES) counts.unsettled = addTo(counts.unsettled, cause, 0)
  }

  declareChanges(): void {
    if (this.#changes.size === 0) for (const action of CHANGES) this.#changes.set(action, 0)
  }

  readonly countSettled = (limit: string, cost: number): void => {
    const counts = this.limit(limit)
    counts.settledUnits = (counts.settledUnits ?? 0) + cost
  }

  readonly countRequest = (context: RequestContext): void => {
    if (context.pipeline.facts.length > 0) this.#countBot(context)
    this.#countCheck(context)
  }

  readonly #countCheck = ({ state, earlyResponse: refusal, pipeline, charges }: RequestContext): void => {
    const marks = state as unknown as Record<symbol, unknown>
    const counted = marks[this.#counted] as readonly Charge[] | undefined
    marks[this.#counted] = state.charges
    if (!counted) this.#totals.requests++
    for (const charge of state.charges) if (!counted?.includes(charge)) this.#countCharge(charge)
    if (!refusal) {
      if (pipeline.mode.repeats)
        for (const charge of charges.shown) if (!state.charges.includes(charge)) this.#countCharge(charge)
      return
    }
    if (refusal.limit) {
      const counts = this.limit(refusal.limit.name)
      counts.refused++
      const isChallenge = refusal.reason === 'challenge'
      if (isChallenge) counts.challenged = (counts.challenged ?? 0) + 1
      if (isChallenge || refusal.reason === 'limit' || refusal.reason === 'banned') noteUsage(counts, 1)
    }
    if (marks[this.#stopped]) return
    marks[this.#stopped] = true
    increment(ANSWERS.has(refusal.reason) ? this.#answered : this.#refused, refusal.reason)
  }

  readonly countEvent = (event: GateEvent): void => {
    switch (event.type) {
      case 'would-refuse':
        // It is counted under its bot.
        if (event.reason === 'bot') break
        this.limit(event.limit ?? `(${event.reason})`).wouldRefuse++
        break
      case 'delayed': {
        const counts = this.limit(event.limit)
        counts.delayed = (counts.delayed ?? 0) + 1
        counts.delayMs = (counts.delayMs ?? 0) + event.delayMs
        break
      }
      case 'would-delay': {
        const counts = this.limit(event.limit)
        counts.wouldDelay = (counts.wouldDelay ?? 0) + 1
        break
      }
      case 'ban':
        this.#totals.bans++
        if (event.limit !== undefined) this.limit(event.limit).bans++
        break
      case 'threshold': {
        const counts = this.limit(event.limit)
        counts.thresholds = addTo(counts.thresholds, `${event.share}`, 1)
        break
      }
      case 'unsettled': {
        const counts = this.limit(event.limit)
        counts.unsettled = addTo(counts.unsettled, event.cause, 1)
        counts.unsettledUnits = (counts.unsettledUnits ?? 0) + event.cost
        break
      }
      case 'unban':
        this.#totals.unbans++
        break
      case 'override':
      case 'clear-override':
      case 'reset':
      case 'maintenance':
        this.declareChanges()
        increment(this.#changes, event.type)
        break
      case 'error':
        this.#totals.errors++
        break
      case 'security':
        increment(this.#security, event.kind)
        break
      case 'store-down':
      case 'store-up':
        noteHealth(this.#stores, event.store, event.type === 'store-down')
        break
      case 'upstream-down':
      case 'upstream-up':
        noteHealth(this.#upstreams, event.upstream, event.type === 'upstream-down')
    }
  }

  readonly forgetStore = (name: string): void => void this.#stores.delete(name)

  snapshot(): MetricsSnapshot {
    const copy = <T>(table: Map<string, T>): Record<string, T> => structuredClone(Object.fromEntries(table))
    return {
      ...this.#totals,
      refused: copy(this.#refused),
      answered: copy(this.#answered),
      limits: copy(this.#limits),
      security: copy(this.#security),
      stores: copy(this.#stores),
      upstreams: copy(this.#upstreams),
      ...(this.#bots.size > 0 && { bots: copy(this.#bots) }),
      ...(this.#changes.size > 0 && { changes: copy(this.#changes) }),
    }
  }

  #countBot(context: RequestContext): void {
    const { bot, botClass, verification } = featureFactsOf(context)
    if (bot === undefined) return
    const { state, earlyResponse } = context
    const marks = state as unknown as Record<symbol, BotCounts | undefined>
    const none = (): BotCounts => ({ requests: 0, refused: 0, wouldRefuse: 0 })
    const before = marks[this.#botCounted] ?? none()
    const isRefused = earlyResponse !== undefined && !ANSWERS.has(earlyResponse.reason)
    const now = {
      requests: 1,
      refused: before.refused || Number(isRefused),
      wouldRefuse: state.botWouldRefuse ? 1 : 0,
    }
    marks[this.#botCounted] = now
    const counts = entryOf(this.#bots, `${botClass} ${bot} ${verification}`, none)
    for (const field of ['requests', 'refused', 'wouldRefuse'] as const)
      counts[field] += now[field] - before[field]
  }

  #countCharge({ limit, claim, decision, standsFor }: Charge): void {
    // Without meters it only stands for a charge that another runtime made, and counted.
    if (claim.meters.length === 0) return
    const counts = this.limit(limit.name)
    if (decision.allowed) counts.allowed++
    if (standsFor) {
      counts.passes = (counts.passes ?? 0) + 1
      noteUsage(counts, 1)
      return
    }
    // An unlimited plan has no allowance to use a share of.
    if (isUncounted(decision.reason) || decision.limit === Infinity) return
    noteUsage(counts, decision.allowed && decision.limit > 0 ? 1 - decision.remaining / decision.limit : 1)
  }
}
