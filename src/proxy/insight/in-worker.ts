import { recordingOf } from '../../activity/host.ts'
import { openRecord } from '../../activity/record.ts'
import { REPORT_MS } from '../../activity/recorder.ts'
import type { Engine } from '../../core/engine.ts'
import type { Analytics } from '../../insight/analytics/index.ts'
import type { ProxySettings } from '../settings/index.ts'
import { analyticsFor } from './analytics.ts'

export interface WorkerInsight {
  readonly analytics: Analytics | undefined
  /** Writes the page views that wait, and reports for the last time. */
  close(): Promise<void>
}

/** A worker records page views itself, and reports its counts and events to the primary process. */
export async function openInWorker(engine: Engine, settings: ProxySettings): Promise<WorkerInsight> {
  const analytics = await analyticsFor(engine, settings)
  if (settings.admin || settings.alerts || engine.policy.fleet) openRecord(engine, { analytics })
  const report = (): void => recordingOf(engine)?.recorder.report()
  // An alert must not wait for the next request.
  if (settings.alerts) setInterval(report, REPORT_MS)
  async function close(): Promise<void> {
    await analytics?.close().catch(() => {})
    report()
  }
  return { analytics, close }
}
