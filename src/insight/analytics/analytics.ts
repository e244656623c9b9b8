import type { IncomingMessage, ServerResponse } from 'node:http'
import type { AnalyticsStats } from '../../activity/snapshot.ts'
import { readClock } from '../../base/clock.ts'
import { FieldError, HeadgateError } from '../../base/errors.ts'
import type { RequestContext } from '../../core/context.ts'
import { addressFromRuntime } from '../../core/lifecycle/web-messages.ts'
import { createEngine } from '../../gate/engine.ts'
import { WebRequestView } from '../../request/view.ts'
import { idleTimer, readGate, reporterFor } from '../attach.ts'
import type { Database } from './database/sql.ts'
import { type AnalyticsOptions, readAnalyticsOptions } from './options.ts'
import { createReader, type Queries } from './read/reader.ts'
import { createRoutes, type RoutesOptions } from './read/routes.ts'
import { Beacon } from './record/beacon.ts'
import { type Hit, hitOf, opensPage } from './record/hit.ts'
import { Queue } from './record/queue.ts'
import { flushOnSignal } from './record/shutdown.ts'
import { catchUp, isBehind } from './write/catch-up.ts'
import { SWEEP_EVERY_MS } from './write/retention.ts'
import { deleteExpired } from './write/sweep.ts'
import { writeViews } from './write/writer.ts'

export interface Analytics extends Queries {
  /** A fetch handler for the JSON and CSV routes. It goes by the path's last segment, so it can be mounted anywhere. */
  routes(options: RoutesOptions): (request: Request) => Promise<Response>
  /** A fetch handler for the beacon. `info` is as for `gate.protect`. */
  beacon(request: Request, info?: unknown): Promise<Response>
  /** The same for node:http, Connect and Express. */
  nodeBeacon(request: IncomingMessage, response: ServerResponse): Promise<void>
  /** Opens the database, which the first write or query does otherwise. Rejects with the cause. */
  ready(): Promise<void>
  /** Writes what is waiting. It never rejects: a failure shows in `stats`. */
  flush(): Promise<void>
  stats(): AnalyticsStats
  /** Stops recording, writes what is waiting and lets go of the database. A pool of yours stays open. */
  close(): Promise<void>
}

/** Leaves the database to other writers for most of the time. */
const CATCH_UP_PAUSE_MS = 1000
const NOT_MIGRATED =
  "The analytics tables have not been migrated, so a page's visitors and browser versions are missing. In Postgres, run the SQL of analyticsSchemaSql() as the owner of the tables. A SQLite file must be writable."

/** A database that is not opened again by a call that comes after `close`. */
function closable(database: Database): Database {
  let closed = false
  const refuse = (): Promise<never> =>
    Promise.reject(
      new HeadgateError('ANALYTICS_CLOSED', 'These analytics have been closed. Create new ones.'),
    )
  return {
    read: (work) => (closed ? refuse() : database.read(work)),
    write: (work) => (closed ? refuse() : database.write(work)),
    close() {
      closed = true
      return database.close()
    },
  }
}

/** Records page views in SQLite or Postgres, away from the request, and answers questions about them. */
export function createAnalytics(options: AnalyticsOptions = {}): Analytics {
  const settings = readAnalyticsOptions(options, [])
  const { gate, waitUntil, onWarning } = options
  if (!gate && settings.record === 'gate') throw new FieldError('INVALID_OPTION', ['record'], 'needs a gate.')
  const engine = gate === undefined ? createEngine({ onWarning }) : readGate(gate, ['gate'])
  const recordsAtGate = gate !== undefined && settings.record !== 'beacon'
  const reporter = reporterFor(engine, onWarning)
  const now = (): number => readClock(engine.policy.clock) ?? Date.now()
  const database = closable(settings.location())
  const reader = createReader(database, settings.days, now)
  let closing: Promise<void> | undefined
  let stopSignals: (() => void) | undefined
  let sweeper: ReturnType<typeof setTimeout> | undefined
  let sweptAt = -Infinity
  let catcher: ReturnType<typeof setTimeout> | undefined

  function catchUpLater(): void {
    clearTimeout(catcher)
    if (closing) return
    catcher = idleTimer(async () => {
      try {
        if (!(await isBehind(database))) return
        await catchUp(database)
        catchUpLater()
      } catch (error) {
        if (!closing)
          reporter.warn('ANALYTICS_WRITE_FAILED', `Earlier page views cannot be counted: ${String(error)}`)
      }
    }, CATCH_UP_PAUSE_MS)
  }

  async function sweep(): Promise<void> {
    clearTimeout(sweeper)
    sweeper = idleTimer(sweep, SWEEP_EVERY_MS)
    try {
      sweptAt = now()
      await deleteExpired(database, settings.retentionMs, sweptAt, () => !closing)
      if (await database.read(async (_, isExtended) => isExtended)) catchUpLater()
      else reporter.warn('ANALYTICS_NOT_MIGRATED', NOT_MIGRATED)
    } catch (error) {
      if (!closing)
        reporter.warn('ANALYTICS_WRITE_FAILED', `Old page views cannot be deleted: ${String(error)}`)
    }
  }

  const queue = new Queue({
    maxQueue: settings.maxQueue,
    reporter,
    waitUntil,
    async write(batch) {
      const recorded = await writeViews(database, settings, batch, engine.policy.mount, now())
      // No timer runs on a serverless host between requests.
      if (now() - sweptAt >= SWEEP_EVERY_MS) await sweep()
      return recorded
    },
  })

  function add(hit: Hit): void {
    stopSignals ??= closing ? undefined : flushOnSignal(queue.flush)
    queue.add(hit)
  }

  // Kept on a request's state: its hit, or for what may be a beacon, the address that an adapter found.
  const seen = Symbol('headgate.seen')
  const peer = Symbol('headgate.peer')
  type Marks = { [seen]?: Hit; [peer]?: string }

  const stopObserving = engine.observe((context: RequestContext) => {
    const { view, earlyResponse: refusal, extras } = context
    const marks = context.state as Marks
    const earlier = marks[seen]
    if (view.method === 'POST') marks[peer] ??= view.address
    else if (earlier) earlier.refused ||= refusal !== undefined
    // A trace asks what would happen, and no page is served.
    else if (recordsAtGate && !refusal && !extras.trace && view.target !== undefined && opensPage(view)) {
      const hit = hitOf(context, view.target, view.header('referer'))
      marks[seen] = hit
      if (hit) add(hit)
    }
  })

  const beacon = new Beacon(engine, !recordsAtGate, add)
  return {
    summary: reader.summary,
    details: reader.details,
    views: reader.views,
    series: reader.series,
    extent: reader.extent,
    routes: (routeOptions) => createRoutes(reader, reporter, routeOptions),
    async beacon(request, info) {
      const address = (engine.stateOf(request) as Marks)[peer] ?? addressFromRuntime(request, info)
      return beacon.receive(new WebRequestView(request, address), request.body ?? [])
    },
    nodeBeacon: (request, response) => beacon.receiveFromNode(request, response),
    async ready() {
      await database.read(async () => {})
      if (gate) await sweep()
    },
    flush: queue.flush,
    stats: () => queue.stats(),
    close() {
      stopObserving()
      closing ??= queue.close().then(() => {
        stopSignals?.()
        clearTimeout(sweeper)
        clearTimeout(catcher)
        return database.close()
      })
      return closing
    },
  }
}
