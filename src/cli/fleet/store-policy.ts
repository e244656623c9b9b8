import { FieldError } from '../../base/errors.ts'
import { createEngine } from '../../gate/engine.ts'
import type { Policy } from '../../policy/types.ts'
import type { PlaceFlags } from '../flags.ts'
import { policyFromFlags } from '../policy-flags.ts'

const NO_USERS: Policy = { jwt: undefined, identify: () => null }

/** What takes the place of a field whose variables only the servers have. */
const STAND_INS: Record<string, Policy> = { jwt: NO_USERS, identify: NO_USERS, fleet: { fleet: true } }

/** The servers' policy, as far as it loads here. `identify` is kept if it can be, since it finds an API key's owner. */
export async function loadStorePolicy(
  flags: PlaceFlags,
  replace: Policy = { proxy: undefined },
): Promise<{ policy: Policy; identifies: boolean }> {
  try {
    const { policy } = await policyFromFlags({ policy: flags.policy, store: flags.store }, { replace })
    // A policy in code reads its own variables, and a missing one shows only now.
    await createEngine({ ...policy, onWarning() {} }, { inMemory: true }).close()
    return { policy, identifies: !('identify' in replace) }
  } catch (error) {
    const field = error instanceof FieldError ? String(error.path[0]) : ''
    if (!Object.hasOwn(STAND_INS, field) || field in replace) throw error
    return loadStorePolicy(flags, { ...replace, ...STAND_INS[field] })
  }
}
