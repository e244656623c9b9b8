import { setTimeout as sleep } from 'node:timers/promises'
import type { Activity } from '../../activity/activity.ts'
import { proxyParts, recordingOf } from '../../activity/host.ts'
import type { Report } from '../../activity/recorder.ts'
import type { Engine } from '../../core/engine.ts'
import type { GateEvent } from '../../core/events.ts'
import { joinFleet } from '../../features/fleet/membership.ts'
import { gateOf } from '../../gate/gate.ts'
import type { Analytics } from '../../insight/analytics/index.ts'
import type { Alerts } from '../../insight/index.ts'
import { causeOf } from '../cause.ts'
import type { ProxySettings } from '../settings/index.ts'
import type { Admin, PrimaryParts } from './admin.ts'
import { analyticsFor } from './analytics.ts'

const DATABASE_WAIT_MS = 2000

/** The dashboard, alerts and analytics of the primary process. Each one's code is loaded only if it is on. */
export class PrimaryInsight {
  analytics: Analytics | undefined
  admin: Admin | undefined
  #alerts: Alerts | undefined
  #engine: Engine | undefined

  async open(settings: ProxySettings, parts: PrimaryParts): Promise<void> {
    const { engine, askWorkers } = parts
    this.#engine = engine
    proxyParts.set(engine, { gather: askWorkers })
    this.analytics = await analyticsFor(parts.engine, settings)
    if (settings.alerts) {
      const { createAlerts } = await import('../../insight/alerts/alerts.ts')
      this.#alerts = createAlerts({ ...settings.alerts, gate: gateOf(parts.engine) })
    }
    if (settings.admin) {
      const { startAdmin } = await import('./admin.ts')
      this.admin = await startAdmin(settings.admin, parts, {
        analytics: this.analytics,
        alerts: this.#alerts,
      })
    }
    await joinFleet(engine)
    const recording = recordingOf(engine)
    if (recording) Object.assign(recording.attached, { analytics: this.analytics, alerts: this.#alerts })
    // A database that is down must not keep the site down with it.
    const opened = this.analytics?.ready().catch((error) => {
      parts.say(`The analytics database cannot be opened, and will be tried again: ${causeOf(error)}`)
    })
    await Promise.race([opened, sleep(DATABASE_WAIT_MS, undefined, { ref: false })])
  }

  /** There is one if the proxy has a dashboard or a fleet. */
  get #activity(): Activity | undefined {
    return this.#engine && recordingOf(this.#engine)?.activity
  }

  /** Takes a worker's report. */
  accept(worker: object, report: Report): void {
    this.#activity?.accept(worker, report)
    for (const { topic: _, count, error, ...event } of report.events) {
      this.#alerts?.notify({ ...event, ...(error && { error: { name: error } }) } as GateEvent, count)
    }
  }

  retire(worker: object): void {
    this.#activity?.retire(worker)
  }

  /** Writes the page views and sends the alerts that wait. */
  async close(): Promise<void> {
    this.admin?.close()
    await Promise.allSettled([this.analytics?.close(), this.#alerts?.close()])
  }
}
