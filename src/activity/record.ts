import type { Engine } from '../core/engine.ts'
import { Activity } from './activity.ts'
import type { Attached } from './counting.ts'
import { Recorder } from './recorder.ts'

const KEPT = Symbol.for('headgate.dashboard.record')

interface Kept {
  readonly engine: Engine
  readonly activity: Activity
  readonly recorder: Recorder
  readonly readers: Set<object>
}

export interface OpenRecord {
  readonly activity: Activity
  refresh(): void
  close(): void
}

/**
 * Starts recording a gate, or joins the record of another copy of it. Next.js loads a route at its first request,
 * so a dashboard there would otherwise know nothing of what came before.
 */
export function openRecord(engine: Engine, sources: Attached): OpenRecord {
  const shared = engine.reporter.watchers as { [KEPT]?: Kept }
  let kept = shared[KEPT]
  if (!kept?.readers.size || kept.engine === engine) {
    const activity = new Activity()
    const recorder = new Recorder(engine, sources, (report) => activity.accept(engine, report))
    kept = { engine, activity, recorder, readers: new Set() }
    shared[KEPT] = kept
  }
  const { activity, recorder, readers } = kept
  const record: OpenRecord = {
    activity,
    refresh: () => recorder.report(),
    close() {
      if (readers.delete(record) && readers.size === 0) recorder.close()
    },
  }
  readers.add(record)
  return record
}
