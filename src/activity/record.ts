import type { Engine } from '../core/engine.ts'
import { Activity } from './activity.ts'
import type { Attached } from './counting.ts'
import type { Publisher } from './fleet/publisher.ts'
import { proxyParts, RECORDING, recordingsOf } from './host.ts'
import { Recorder } from './recorder.ts'

/** A gate's recorder with what it has recorded, for as long as anyone holds it. */
export class Recording {
  readonly activity: Activity = new Activity()
  readonly attached: Attached = {}
  readonly recorder: Recorder
  /** The gates whose dashboards show it. */
  readonly shownBy: Set<Engine> = new Set()
  publisher: Publisher | undefined
  readonly #holders = new Set<object>()

  constructor(engine: Engine) {
    const handIn = proxyParts.get(engine)?.forward ?? ((report) => this.activity.accept(this, report))
    this.recorder = new Recorder(engine, this.attached, handIn)
    Object.assign(this.recorder.watcher, { [RECORDING]: this })
  }

  /** Returns a function that lets go. */
  hold(): () => void {
    const holder = {}
    this.#holders.add(holder)
    return () => {
      if (this.#holders.delete(holder) && this.#holders.size === 0) this.recorder.close()
    }
  }
}

export interface OpenRecord {
  readonly activity: Activity
  refresh(): void
  close(): void
}

/**
 * Starts recording a gate, or joins the record of its fleet or of another copy of it. Next.js loads a route at its
 * first request, so a dashboard there would otherwise know nothing of what came before.
 */
export function openRecord(engine: Engine, { analytics, alerts }: Attached): OpenRecord {
  const recording =
    recordingsOf(engine).findLast(({ shownBy }) => !shownBy.has(engine)) ?? new Recording(engine)
  const { activity, attached, recorder, shownBy } = recording
  const letGo = recording.hold()
  attached.analytics ??= analytics
  attached.alerts ??= alerts
  shownBy.add(engine)
  return {
    activity,
    refresh: () => recorder.report(),
    close() {
      shownBy.delete(engine)
      letGo()
    },
  }
}
