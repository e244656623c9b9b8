import { findPolicyFile } from '../../policy/file/load.ts'
import { limitsFor, usageReport } from '../../usage/report.ts'
import type { UsageQuery, UsageReport } from '../../usage/types.ts'
import { policyFromFlags } from '../policy-flags.ts'
import type { UsageFlags } from '../usage.ts'
import { ASK_SERVER, missingFile, NO_SECRETS, withStores } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'

export async function readFromStore(query: UsageQuery, flags: UsageFlags): Promise<UsageReport> {
  if ((flags.policy ?? findPolicyFile()) === undefined)
    throw new UsageError(
      `There is no headgate.yaml here. Name a policy with --policy FILE, or ${ASK_SERVER}.`,
    )
  const { policy } = await policyFromFlags(
    { policy: flags.policy, store: flags.store },
    { replace: NO_SECRETS, readsNoPass: true },
  )
  return withStores(policy, (engine) => {
    for (const limit of limitsFor(engine.policy, query)) {
      if (!limit.store.shared) {
        const problem = `Limit "${limit.name}" counts in memory, which this command cannot see.`
        throw new UsageError(`${problem} Name a shared store, or ${ASK_SERVER}.`, 'STORE_REQUIRED')
      }
      const missing = missingFile(policy, limit)
      if (missing) throw missing
    }
    return usageReport(engine.policy, query)
  })
}
