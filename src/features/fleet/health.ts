import type { Engine } from '../../core/engine.ts'
import { ledgerOf } from '../controls/controls.ts'

const DAMAGE_SHOWN_MS = 3_600_000

/** How well one server knows the controls. */
export interface ControlsHealth {
  /** When its last read began, by its own clock. Absent before the first, and without `fleet`. */
  readonly currentAt: number | undefined
  /** Why its last read failed, if it did. */
  readonly failure: string | undefined
  /** False while some stored controls cannot be read. */
  readonly isComplete: boolean
  /** Damage that it has found in the last hour, repaired or not. */
  readonly damage: string | undefined
}

export async function controlsHealth({ policy: { fleet, controls } }: Engine): Promise<ControlsHealth> {
  const follower = fleet?.member?.follower
  const ledger = controls.ledger && (await ledgerOf(controls))
  const isRecent = ledger?.damage && Date.now() - ledger.damage.time < DAMAGE_SHOWN_MS
  return {
    currentAt: follower && follower.currentAt > 0 ? follower.currentAt : undefined,
    failure: follower?.failure?.message,
    isComplete: ledger?.replica.isComplete ?? true,
    damage: isRecent ? ledger.damage?.problem : undefined,
  }
}
