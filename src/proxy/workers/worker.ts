import type { Socket } from 'node:net'
import { proxyParts, recordingOf } from '../../activity/host.ts'
import type { Engine } from '../../core/engine.ts'
import { FOLDER } from '../../core/policy/source.ts'
import { type Controls, controlsOf, ledgerOf } from '../../features/controls/controls.ts'
import { createEngine } from '../../gate/engine.ts'
import type { Policy } from '../../policy/types.ts'
import { causeOf } from '../cause.ts'
import { Frontend } from '../frontend.ts'
import type { WorkerInsight } from '../insight/in-worker.ts'
import { joinBeforeServing } from '../join.ts'
import { LogForwarder } from '../log/log-forwarder.ts'
import { observerFor } from '../store-outages.ts'
import { UpstreamRegistry } from '../upstreams/registry.ts'
import { LeaseRelay } from './lease-relay.ts'
import type { Assignment, ToPrimary, ToWorker } from './messages.ts'
import { PrimaryStore } from './primary-store.ts'

/** The callback keeps a closed channel from being an error: the process ends with it anyway. */
function send(message: ToPrimary, done: () => void = () => {}): void {
  process.send?.(message, undefined, undefined, done)
}

async function refresh(controls: Controls): Promise<void> {
  await (await ledgerOf(controls)).refresh()
}

/** Serves clients as the primary process directs, until it says to drain or goes away. */
export function runWorker(loadPolicy: () => Promise<Policy>, say: (message: string) => void): void {
  const store = new PrimaryStore(send)
  const relay = new LeaseRelay(send)
  const log = new LogForwarder((lines, dropped, done) => send({ type: 'log', lines, dropped }, done))
  const outageObserver = observerFor((notice) => send({ type: 'outage', notice }))
  const registry = new UpstreamRegistry((change) => send({ type: 'observed', change }))
  let engine: Engine | undefined
  let frontend: Frontend | undefined
  let insight: WorkerInsight | undefined
  let work: Promise<unknown> = Promise.resolve()
  /** Apart from `work`, since a worker that drains still decides requests. */
  let controlsKnown: Promise<unknown> = Promise.resolve()

  async function assign({
    policy: given,
    folder,
    settings,
    relayedLimits,
    hasControls,
  }: Assignment): Promise<void> {
    const policy = given ? Object.assign(given, { [FOLDER]: folder }) : await loadPolicy()
    if (hasControls) await refresh(controlsOf(store))
    if (engine) engine.reload(policy)
    else engine = createEngine(policy, { memory: store, wrapStore: relay.wrap, outageObserver })
    proxyParts.set(engine, { forward: (report) => send({ type: 'report', report }) })
    relay.limits = relayedLimits
    await joinBeforeServing(engine)
    if (frontend) return frontend.configure(settings)
    if (settings.admin || settings.analytics || settings.alerts) {
      const { openInWorker } = await import('../insight/in-worker.ts')
      insight = await openInWorker(engine, settings)
    }
    frontend = new Frontend(settings, {
      engine,
      registry,
      holdsCounts: false,
      say,
      writeLog: (lines) => log.write(lines),
    })
    frontend.analytics = insight?.analytics
  }

  async function refreshControls(): Promise<void> {
    // If a shared store does not answer, the worker's own next read makes up for it.
    if (engine?.policy.usesControls) await refresh(engine.policy.controls).catch(() => {})
    send({ type: 'done', errand: 'refresh-controls' })
  }

  async function drain(graceMs: number): Promise<void> {
    await frontend?.drain(graceMs)
    // Lets the last leases go back.
    await new Promise(setImmediate)
    await engine?.stores.flush()
    await insight?.close()
    await engine?.close().catch(() => {})
    send({ type: 'log', lines: '', dropped: 0 }, () => process.exit(0))
  }

  process.on('message', (message: ToWorker, socket) => {
    if (message.type === 'answers') store.receive(message.answers, message.stamp)
    else if (message.type === 'relayed') relay.receive(message.answers)
    else if (message.type === 'documented') store.documents.receive(message.answer)
    else if (message.type === 'refresh-controls') controlsKnown = controlsKnown.then(refreshControls)
    else if (message.type === 'ping') send({ type: 'pong' })
    else if (message.type === 'connection') {
      send({ type: 'received' })
      if (socket) frontend?.adopt(socket as Socket)
    } else if (message.type === 'health') registry.adopt(message.change)
    else if (message.type === 'report-now') {
      if (engine) recordingOf(engine)?.recorder.report()
      send({ type: 'done', errand: 'report-now' })
    } else if (message.type === 'drain') work = work.then(() => drain(message.graceMs))
    else if (message.type === 'assign') {
      const { assignment } = message
      registry.configure(assignment.settings)
      for (const change of assignment.health) registry.adopt(change)
      work = work.then(async () => {
        send({ type: 'assigned', failure: (await assign(assignment).catch(causeOf)) ?? undefined })
      })
      controlsKnown = Promise.all([controlsKnown, work])
    }
  })
  process.on('disconnect', async () => {
    await engine?.stores.flush()
    process.exit(1)
  })
  process.on('SIGTERM', () => send({ type: 'replace-me' }))
  // A terminal sends these to every process of the command, and the primary acts on them.
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGUSR2']) process.on(signal, () => {})
  send({ type: 'started' })
}
