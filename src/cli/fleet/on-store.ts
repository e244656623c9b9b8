import type { Engine } from '../../core/engine.ts'
import type { NamedLimit } from '../../core/types.ts'
import { topOf } from '../../dashboard/top.ts'
import { findAudit } from '../../operator/audit.ts'
import { findAllBans } from '../../operator/ban-list.ts'
import { inspect } from '../../operator/inspect.ts'
import { readMaintenance } from '../../operator/maintenance.ts'
import { giveOrder } from '../../operator/orders.ts'
import { findOverrides } from '../../operator/overrides.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import type { Policy } from '../../policy/types.ts'
import type { PlaceFlags } from '../flags.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { printNotes } from '../table.ts'
import { ASK_SERVER, missingFile, withStores } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'
import { type Operations, withNotes } from './operations.ts'
import { loadStorePolicy } from './store-policy.ts'
import { STAND_IN_LIMIT, withoutPolicy } from './without-policy.ts'

function needsStore(what: string): UsageError {
  const fix = `Name a shared store, with --store URL or in the policy, or ${ASK_SERVER}.`
  return new UsageError(`${what} in memory, which this command cannot see. ${fix}`, 'STORE_REQUIRED')
}

const unseen = ({ name }: NamedLimit): string =>
  `Limit "${name}" counts in each server's memory, and was left out. To reach it, ${ASK_SERVER}.`

const NO_OWNERS =
  "The policy's identify or jwt does not load here, so the owner of an API key cannot be found."

function operationsOn(engine: Engine, policy: Policy, identifies = true): Operations {
  const { store, limits } = engine.policy
  const inMemory = [...limits.byName.values()].filter((limit) => !limit.store.shared)
  // Opening a store creates its file, so this is found out first.
  const missing = [undefined, ...limits.byName.values()]
    .map((limit) => missingFile(policy, limit))
    .find(Boolean)
  const ifNew = missing ? [missing.message.replace('does not exist', 'did not exist')] : []

  /** A ban may be set before the first server has started, and so before there is a file. */
  function requireStore(limitName?: string | null, mayBeNew = false): void {
    const limit = typeof limitName === 'string' ? limits.named(limitName, ['limit']) : undefined
    if (!(limit?.store ?? store).shared)
      throw needsStore(limit ? `Limit "${limit.name}" counts` : 'The counts and bans are')
    if (missing && !mayBeNew) throw missing
  }
  function onShared<Query, Answer>(read: (engine: Engine, query: Query) => Promise<Answer>) {
    return (query: Query): Promise<Answer> => {
      requireStore()
      return read(engine, query)
    }
  }

  return {
    async inspect(query) {
      requireStore(query.limit)
      const found = await inspect(engine, query)
      const seen = found.limits.filter(({ limit }) => !inMemory.some(({ name }) => name === limit))
      const left = inMemory.filter(({ name }) => found.limits.some(({ limit }) => limit === name))
      const doubts = [...left.map(unseen), ...(identifies || found.kind !== 'key' ? [] : [NO_OWNERS])]
      return { ...found, limits: seen, notes: [...found.notes, ...doubts] }
    },
    async order(order, actor) {
      const isBan = order.action === 'ban' || order.action === 'unban'
      const limit = isBan || order.action === 'reset' ? order.limit : undefined
      requireStore(limit, isBan)
      const answer = await giveOrder(engine, order, { actor })
      const spansLimits = limit === undefined && (order.action === 'reset' || order.action === 'unban')
      return withNotes(answer, [...ifNew, ...(spansLimits ? inMemory.map(unseen) : [])])
    },
    async bans(search) {
      requireStore(undefined, true)
      const rows = await findAllBans(engine, search)
      printNotes([...ifNew, ...inMemory.map(unseen)])
      return rows
    },
    overrides: onShared(findOverrides),
    audit: onShared(findAudit),
    maintenance: () => onShared(readMaintenance)(undefined),
    top: onShared(topOf),
  }
}

/** The command's engine decides no request, so it never joins the fleet. */
export async function onStore(
  flags: PlaceFlags,
  work: (operations: Operations) => Promise<void>,
): Promise<void> {
  const hasPolicy = (flags.policy ?? findPolicyFile()) !== undefined
  if (!hasPolicy && flags.store === undefined)
    throw new UsageError(
      `There is no headgate.yaml here. Name a policy with --policy FILE or a shared store with --store URL, or ${ASK_SERVER}.`,
      'STORE_REQUIRED',
    )
  if (hasPolicy) {
    const { policy, identifies } = await loadStorePolicy(flags)
    return withStores(policy, (engine) => work(operationsOn(engine, policy, identifies)))
  }
  const standIn = { store: flags.store, limit: STAND_IN_LIMIT }
  const { policy } = await policyFromFlags(standIn, { replace: { fleet: true } })
  return withStores(policy, (engine) => work(withoutPolicy(operationsOn(engine, policy))))
}
