import type { Engine } from '../core/engine.ts'
import { Counters } from './counters.ts'
import type { AlertStats, AnalyticsStats, MetricsSnapshot } from './snapshot.ts'

/** What works beside a gate and keeps counts of its own. */
export interface Attached {
  analytics?: { stats(): AnalyticsStats } | undefined
  alerts?: { stats(): AlertStats } | undefined
}

export interface Counting {
  snapshot(): MetricsSnapshot
  close(): void
}

/** Counts what a gate decides from now on. `attached` is read at each snapshot. */
export function startCounting(engine: Engine, attached: Attached): Counting {
  const counters = new Counters()
  const stop = engine.reporter.watch({
    decided: counters.countRequest,
    event: counters.countEvent,
    settled: counters.countSettled,
    forget: counters.forgetStore,
  })
  return {
    snapshot() {
      const { analytics, alerts } = attached
      for (const limit of engine.policy.limits.byName.values()) counters.declare(limit)
      if (engine.policy.source.fleet) counters.declareChanges()
      // A process that gets no requests would otherwise report one failure for ever.
      engine.policy.lists.attend()
      const lists = engine.policy.lists.health()
      return {
        ...counters.snapshot(),
        ...(lists && { lists }),
        ...(analytics && { analytics: analytics.stats() }),
        ...(alerts && { alerts: alerts.stats() }),
      }
    },
    close() {
      stop()
    },
  }
}
