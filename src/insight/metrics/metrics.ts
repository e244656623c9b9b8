import { wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { type AnyGate, readGate } from '../attach.ts'
import { Counters } from './counters.ts'
import { prometheusText } from './prometheus.ts'
import type { AlertStats, AnalyticsStats, MetricsSnapshot } from './snapshot.ts'

export interface MetricsOptions {
  gate: AnyGate
  /** Adds its counts of recorded and dropped page views. */
  analytics?: { stats(): AnalyticsStats }
  /** Adds its counts of sent and failed alerts. */
  alerts?: { stats(): AlertStats }
}

export interface Metrics {
  snapshot(): MetricsSnapshot
  /** The snapshot in Prometheus's text format. */
  text(): string
  /** Stops counting. */
  close(): void
}

/** Counts what a gate decides, in this process. */
export function createMetrics(options: MetricsOptions): Metrics {
  const { gate, analytics, alerts } = readObject(options, [], ['gate', 'analytics', 'alerts'])
  const engine = readGate(gate, ['gate'])
  if (analytics !== undefined && !analytics?.stats)
    wrongValue(['analytics'], analytics, 'made by createAnalytics')
  if (alerts !== undefined && !alerts?.stats) wrongValue(['alerts'], alerts, 'made by createAlerts')
  const counters = new Counters()
  const stop = engine.reporter.watch({
    decided: counters.countRequest,
    event: counters.countEvent,
    settled: counters.countSettled,
    forget: counters.forgetStore,
  })

  function snapshot(): MetricsSnapshot {
    for (const limit of engine.policy.limits.byName.values()) counters.declare(limit)
    return {
      ...counters.snapshot(),
      ...(analytics && { analytics: analytics.stats() }),
      ...(alerts && { alerts: alerts.stats() }),
    }
  }

  return {
    snapshot,
    text: () => prometheusText(snapshot()),
    close() {
      stop()
    },
  }
}
