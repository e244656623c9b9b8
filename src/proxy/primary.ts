import { isDeepStrictEqual } from 'node:util'
import type { Engine } from '../core/engine.ts'
import { folderOf } from '../core/policy/source.ts'
import { controlsOf } from '../features/controls/controls.ts'
import { joinFleet } from '../features/fleet/membership.ts'
import { createEngine } from '../gate/engine.ts'
import { MemoryStore } from '../limits/memory/store.ts'
import type { Policy } from '../policy/types.ts'
import { readFileLimit, warnOfFileLimit } from './file-limit.ts'
import { refuseResponseLimits } from './forward-auth.ts'
import { Frontend } from './frontend.ts'
import { PrimaryInsight } from './insight/in-primary.ts'
import { joinBeforeServing } from './join.ts'
import type { Logs } from './log/logs.ts'
import type { ProxySettings } from './settings/index.ts'
import { formatListenAddress } from './settings/values.ts'
import { observerFor, StoreOutages } from './store-outages.ts'
import { startProbes } from './upstreams/probes.ts'
import { type HealthChange, UpstreamRegistry } from './upstreams/registry.ts'
import type { Health } from './upstreams/upstream.ts'
import type { Assignment } from './workers/messages.ts'
import { relayedLimits } from './workers/store-service.ts'
import { WorkerPool } from './workers/worker-pool.ts'

/** How long a silent connection gets, at shutdown, to send a request that may be on its way. */
const SHUTDOWN_GRACE_MS = 1000

export interface Configuration {
  readonly policy: Policy
  readonly settings: ProxySettings
  /** A policy in code may hold functions, which cannot be sent to a worker. */
  readonly isCode: boolean
}

/**
 * The one process of `headgate serve` that holds the counts, probes the upstreams and writes the log. It serves
 * clients itself, or through workers.
 */
export class Primary {
  readonly engine: Engine
  readonly registry: UpstreamRegistry = new UpstreamRegistry((change, before) =>
    this.#onHealthChange(change, before),
  )
  readonly #fileLimit = readFileLimit()
  readonly #store = new MemoryStore(undefined, "Set the policy's store to a shared one, such as Redis.")
  readonly #insight = new PrimaryInsight()
  readonly #say: (message: string) => void
  readonly #logs: Logs
  readonly #server: Frontend | WorkerPool
  #configuration: Configuration
  #stopProbes = (): void => {}

  constructor(configuration: Configuration, logs: Logs, say: (message: string) => void) {
    const { policy, settings } = configuration
    this.#configuration = configuration
    this.#say = say
    this.#logs = logs
    const outages = new StoreOutages(() => this.engine, say)
    const outageObserver =
      settings.workers > 1 ? observerFor((notice) => outages.note(this, notice)) : undefined
    const screenPolicy = settings.forwardAuth ? refuseResponseLimits : undefined
    this.engine = createEngine(policy, { memory: this.#store, outageObserver, screenPolicy })
    logs.openAccess(settings.accessLog)
    this.registry.configure(settings)
    if (this.engine.stores.all.some(({ shared }) => !shared)) {
      say(
        "A memoryStore() in the policy counts apart in each worker, and afresh after a reload. Use 'memory'.",
      )
    }
    warnOfFileLimit(this.#fileLimit, settings, this.engine.reporter)
    const parts = {
      engine: this.engine,
      registry: this.registry,
      say,
      writeLog: (lines: string, dropped?: number) => logs.writeAccess(lines, dropped),
    }
    this.#server =
      settings.workers > 1
        ? new WorkerPool({
            ...parts,
            store: this.#store,
            insight: this.#insight,
            outages,
            fileLimit: this.#fileLimit,
            assignment: () => this.#assignment(),
          })
        : new Frontend(settings, { ...parts, holdsCounts: true })
    this.#passOnChanges()
  }

  get adminOrigin(): string | undefined {
    return this.#insight.admin?.origin
  }

  /** Resolves to the origin at which it serves. */
  async start(): Promise<string> {
    const { settings } = this.#configuration
    const { listen, tls, pools } = settings
    const server = this.#server
    const askWorkers = (): Promise<void> | undefined =>
      server instanceof WorkerPool ? server.askAll('report-now') : undefined
    await this.#insight.open(settings, {
      engine: this.engine,
      registry: this.registry,
      logs: this.#logs,
      say: this.#say,
      askWorkers,
    })
    if (server instanceof Frontend) server.analytics = this.#insight.analytics
    await joinBeforeServing(this.engine)
    const port = await server.listen()
    this.#stopProbes = startProbes(this.registry, pools)
    return `${tls ? 'https' : 'http'}://${formatListenAddress({ ...listen, port })}`
  }

  /** Throws, with nothing changed, when the new configuration is wrong. */
  async reload(next: Configuration): Promise<void> {
    const settings = this.#withFixedSettings(next.settings)
    this.#logs.openAccess(settings.accessLog, () => this.engine.reload(next.policy))
    this.#configuration = { ...next, settings }
    this.#passOnChanges()
    const joined = joinFleet(this.engine)
    warnOfFileLimit(this.#fileLimit, settings, this.engine.reporter)
    this.#stopProbes()
    this.registry.configure(settings)
    this.#stopProbes = startProbes(this.registry, settings.pools)
    if (this.#server instanceof WorkerPool) await this.#server.reassign()
    else this.#server.configure(settings)
    await joined
  }

  /** For after the log has been rotated. */
  reopenLog(): void {
    this.#logs.openAccess(this.#configuration.settings.accessLog)
  }

  async replaceWorkers(): Promise<void> {
    if (this.#server instanceof WorkerPool) await this.#server.replaceAll()
    else this.#say('There are no workers to restart without --workers.')
  }

  async stop(): Promise<void> {
    await this.#server.drain(SHUTDOWN_GRACE_MS)
    this.#stopProbes()
    // Lets the last leases go back.
    await new Promise(setImmediate)
    await this.release()
  }

  /** Flushes and closes all that it opened, but for the listener. */
  async release(): Promise<void> {
    // First, since usage that is written now may cross a threshold, of which the alerts are still to tell.
    await this.engine.stores.flush()
    await Promise.allSettled([this.#insight.close(), this.engine.close()])
  }

  /** A change that is made here acts in every worker by the time that its call returns. */
  #passOnChanges(): void {
    const server = this.#server
    if (server instanceof WorkerPool)
      this.engine.policy.controls.onChange = () => server.askAll('refresh-controls')
  }

  #withFixedSettings(next: ProxySettings): ProxySettings {
    const { listen, workers, tls, forwardAuth, pools, admin, analytics, alerts } =
      this.#configuration.settings
    const kept: Partial<ProxySettings> = {
      ...(formatListenAddress(next.listen) !== formatListenAddress(listen) && { listen }),
      ...(next.workers !== workers && { workers }),
      ...(!isDeepStrictEqual(next.admin, admin) && { admin }),
      ...(!isDeepStrictEqual(next.analytics, analytics) && { analytics }),
      ...(!isDeepStrictEqual(next.alerts, alerts) && { alerts }),
      ...(!next.tls !== !tls && { tls }),
      // A proxy in front would take any upstream's 200 for a pass.
      ...(next.forwardAuth !== forwardAuth && { forwardAuth }),
    }
    for (const field of Object.keys(kept)) this.#say(`The change to proxy.${field} needs a restart.`)
    return { ...next, ...kept, ...('forwardAuth' in kept && { pools }) }
  }

  #assignment(): Assignment {
    const { policy, settings, isCode } = this.#configuration
    return {
      policy: isCode ? undefined : policy,
      folder: folderOf(policy),
      settings,
      health: this.registry.upstreams.map(({ url, health }) => ({ url, health, cause: undefined })),
      relayedLimits: [...relayedLimits(this.engine).keys()],
      hasControls: controlsOf(this.#store).version > 0,
    }
  }

  #onHealthChange(change: HealthChange, before: Health): void {
    const { url: upstream, health, cause } = change
    if (this.#server instanceof WorkerPool) this.#server.announce(change)
    if (health === 'up') {
      this.#say(`${upstream} is back.`)
      this.engine.reporter.emit({ type: 'upstream-up', upstream })
    } else if (before === 'up') {
      this.#say(`${upstream} is set aside: ${cause}`)
      this.engine.reporter.emit({ type: 'upstream-down', upstream, cause })
    }
  }
}
