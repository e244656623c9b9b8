import type { Feature } from '../../core/feature.ts'
import { limitsByAddress } from '../rate-limit/index.ts'
import { applyOverride } from './apply-override.ts'
import type { ChangeEvent } from './audit-entry.ts'
import type { Control } from './control.ts'
import { type Controls, controlsOf } from './controls.ts'
import { checkKnownBans } from './known-bans.ts'
import { mayHave } from './may-have.ts'

declare module '../../core/types.ts' {
  interface CompiledPolicy {
    readonly controls: Controls
    /** False on a shared store without `fleet`, where this gate would not hear of changes. */
    readonly usesControls: boolean
  }
  interface FeatureEvents {
    change: ChangeEvent
  }
}

declare module '../../core/charges.ts' {
  interface Charge {
    /** The override that set its size or its mode. */
    override?: Control
  }
}

declare module '../../core/context.ts' {
  interface EarlyResponse {
    /** The range ban or the switch behind it. */
    readonly control?: Control
  }
}

export const overrides: Feature = {
  name: 'overrides',
  readPolicy(_, { store, fleet }) {
    const controls = controlsOf(store)
    return { controls, inUse: controls, usesControls: !store.shared || fleet !== undefined }
  },
  isUsed: (policy) => mayHave(policy, 'override'),
  onClaim: applyOverride,
}

export const knownBans: Feature = {
  name: limitsByAddress.name,
  isUsed: (policy) => policy.limitsOn && (mayHave(policy, 'range') || mayHave(policy, 'address')),
  run: checkKnownBans,
}
