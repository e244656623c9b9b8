import { startCounting } from '../../activity/counting.ts'
import type { AlertStats, AnalyticsStats, MetricsSnapshot } from '../../activity/snapshot.ts'
import { wrongValue } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import { type AnyGate, readGate } from '../attach.ts'
import { prometheusText } from './prometheus.ts'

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
  const { snapshot, close } = startCounting(engine, { analytics, alerts })
  return { snapshot, text: () => prometheusText(snapshot()), close }
}
