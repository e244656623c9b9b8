import type { CompiledPolicy } from '../../core/types.ts'
import type { ControlKind } from './control.ts'

/** Whether a pipeline needs the step for a kind of control. A fleet's first request learns of them only on its way. */
export function mayHave({ fleet, usesControls, controls }: CompiledPolicy, kind: ControlKind): boolean {
  return fleet !== undefined || (usesControls && controls.hasHad(kind))
}
