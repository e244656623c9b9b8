// Finds a gate's recordings without loading the code that makes them.

import type { Engine } from '../core/engine.ts'
import type { Recording } from './record.ts'
import type { Report } from './recorder.ts'

/** How a process of a proxy takes part in the proxy's one record. */
export interface ProxyPart {
  /** In a worker: takes its reports to the primary process, which alone publishes. */
  readonly forward?: (report: Report) => void
  /** In the primary process: resolves when the workers have reported. */
  readonly gather?: () => Promise<void> | undefined
}

export const proxyParts: WeakMap<Engine, ProxyPart> = new WeakMap()

/** A recording hangs on its watcher, since the copies of a gate in Next.js share those. */
export const RECORDING: unique symbol = Symbol.for('headgate.recording.1')

export function recordingsOf(engine: Engine): Recording[] {
  return [...engine.reporter.watchers].flatMap(
    (each) => (each as { [RECORDING]?: Recording })[RECORDING] ?? [],
  )
}

/** The one that the fleet hears of, or else the oldest. */
export function recordingOf(engine: Engine): Recording | undefined {
  const all = recordingsOf(engine)
  return all.find(({ publisher }) => publisher) ?? all[0]
}
