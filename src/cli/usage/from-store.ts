import { existsSync } from 'node:fs'
import { HeadgateError } from '../../base/errors.ts'
import type { NamedLimit } from '../../core/types.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import type { Policy } from '../../policy/types.ts'
import { limitsFor, usageReport } from '../../usage/report.ts'
import type { UsageQuery, UsageReport } from '../../usage/types.ts'
import { policyFromFlags } from '../policy-flags.ts'
import type { UsageFlags } from '../usage.ts'
import { NO_SECRETS, withStores } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'

const ASK_SERVER = 'ask the running server with --admin URL'

/** SQLite would create a file that is missing, and the report would say that nobody used anything. */
function requireFile(policy: Policy, { field }: NamedLimit): void {
  const options = field.reduce<unknown>((parent, step) => Object(parent)[step], policy)
  const url = Object(options).store ?? policy.store
  const file = typeof url === 'string' && /^sqlite:(?:\/\/)?([^?]+)/.exec(url)?.[1]
  if (file && !existsSync(file)) {
    const fix = "Run this in the server's folder, or name the file with --store."
    throw new HeadgateError('STORE_FAILED', `The SQLite file ${file} does not exist. ${fix}`)
  }
}

export async function readFromStore(query: UsageQuery, flags: UsageFlags): Promise<UsageReport> {
  if ((flags.policy ?? findPolicyFile()) === undefined)
    throw new UsageError(
      `There is no headgate.yaml here. Name a policy with --policy FILE, or ${ASK_SERVER}.`,
    )
  const { policy } = await policyFromFlags(
    { policy: flags.policy, store: flags.store },
    { replace: NO_SECRETS },
  )
  return withStores(policy, (engine) => {
    for (const limit of limitsFor(engine.policy, query)) {
      if (!limit.store.shared) {
        const problem = `Limit "${limit.name}" counts in memory, which this command cannot see.`
        throw new UsageError(`${problem} Name a shared store, or ${ASK_SERVER}.`, 'STORE_REQUIRED')
      }
      requireFile(policy, limit)
    }
    return usageReport(engine.policy, query)
  })
}
