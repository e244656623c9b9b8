import type { AlertStats } from '../../activity/snapshot.ts'
import type { GateEvent, ThresholdEvent } from '../../core/events.ts'
import { readGate, reporterFor } from '../attach.ts'
import { bodyOf, typeOf } from './body.ts'
import { alone, type Gathered, Group } from './group.ts'
import { type AlertOptions, type AlertTopic, readAlertOptions } from './options.ts'
import { AlertQueue } from './queue.ts'

export interface Alerts {
  /** Takes an event from anywhere, such as another process. `count` lets one stand for several like it. */
  notify(event: GateEvent, count?: number): void
  stats(): AlertStats
  /** Resolves when the alerts raised so far have been delivered or given up. */
  flush(): Promise<void>
  /** Stops listening, and gives what a cooldown or a retry was holding one try. */
  close(): Promise<void>
}

const MAX_GROUPS = 1000
const MAX_WAITING = 100
const MAX_WAITING_THRESHOLDS = 10_000

/** Each store and upstream is a group of its own, so that one's outage hides no other's. */
function placeOf(event: GateEvent): [topic: AlertTopic, group: string] {
  if ('store' in event) return ['store', `store ${event.store}`]
  if ('upstream' in event) return ['upstream', `upstream ${event.upstream}`]
  if ('list' in event) return ['list', `list ${event.list}`]
  const topic = typeOf(event) as AlertTopic
  return [topic, topic]
}

/** Posts an alert to a webhook when events pass a threshold. */
export function createAlerts(options: AlertOptions): Alerts {
  const settings = readAlertOptions(options, [])
  const { gate, waitUntil, onWarning } = options
  const engine = gate === undefined ? undefined : readGate(gate, ['gate'])
  const reporter = reporterFor(engine, onWarning)
  const stats: AlertStats = { sent: 0, failed: 0, dropped: 0 }
  const queue = new AlertQueue(settings, reporter, stats, MAX_WAITING)
  // A threshold fires once, so no flood may take its place. Nor may a day's thresholds delay the news of an outage.
  const thresholdQueue = new AlertQueue(settings, reporter, stats, MAX_WAITING_THRESHOLDS)
  const groups = new Map<string, Group>()
  let closed = false

  function raise(gathered: Gathered): void {
    queue.send(() => bodyOf(gathered, settings.name))
    if (waitUntil) reporter.guard(waitUntil, queue.idle)
  }

  function raiseThreshold(event: ThresholdEvent & GateEvent): void {
    const now = Date.now()
    if (!thresholdQueue.send(() => bodyOf(alone(event, now), settings.name))) {
      const problem = `${MAX_WAITING_THRESHOLDS} threshold alerts are waiting, so further ones are dropped.`
      reporter.warn('ALERT_QUEUE_FULL', `${problem} Check the webhook's receiver.`)
    }
    if (waitUntil) reporter.guard(waitUntil, thresholdQueue.idle)
  }

  function notify(event: GateEvent, count = 1): void {
    const [topic, name] = placeOf(event)
    const threshold = settings.thresholds[topic]
    if (!threshold || closed) return
    if (event.type === 'threshold') return raiseThreshold(event)
    if (!groups.has(name) && groups.size < MAX_GROUPS) groups.set(name, new Group(settings, threshold, raise))
    const group = groups.get(name)
    if (group) group.add(event, count, Date.now())
    else stats.dropped++
  }

  const stop = engine?.reporter.on(notify)
  return {
    notify,
    stats: () => ({ ...stats }),
    async flush() {
      await Promise.all([queue.idle, thresholdQueue.idle])
    },
    async close() {
      closed = true
      stop?.()
      for (const group of groups.values()) group.close()
      await Promise.all([queue.close(), thresholdQueue.close()])
    },
  }
}
