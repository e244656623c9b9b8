import { readBanDuration } from '../../base/duration.ts'
import { gateOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { printable, span } from '../../page/words.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import type { BanFlags } from '../ban.ts'
import { alignedLines, printJson } from '../output.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { NO_SECRETS, withStores } from '../with-stores.ts'
import { readFlagValue, UsageError } from '../wrong-call.ts'

const NEEDS_STORE =
  'Bans in memory end with this command. Name a shared store, with --store URL or in the policy.'

/** Rounded up, so that it reads as a person would say it. */
function lengthInWords(ms: number): string {
  const unitMs = ms > 172_800_000 ? 3_600_000 : ms > 120_000 ? 60_000 : 1000
  return span(Math.ceil(ms / unitMs) * unitMs)
}

async function withGate(flags: BanFlags, work: (gate: Gate) => Promise<void>): Promise<void> {
  const hasPolicy = (flags.policy ?? findPolicyFile()) !== undefined
  if (!hasPolicy && flags.store === undefined) throw new UsageError(NEEDS_STORE, 'STORE_REQUIRED')
  // Bans are kept by a limit's name, so any limit stands for the one that `serve --limit` runs.
  const { policy } = await policyFromFlags(
    { ...flags, limit: hasPolicy ? undefined : '1/1m' },
    {
      replace: NO_SECRETS,
    },
  )
  await withStores(policy, (engine) => {
    const { store, limits } = engine.policy
    const target = flags.limit === undefined ? store : limits.named(flags.limit, ['limit']).store
    if (!target.shared) throw new UsageError(NEEDS_STORE, 'STORE_REQUIRED')
    return work(gateOf(engine))
  })
}

export async function runBan(client: string, duration: string, flags: BanFlags): Promise<void> {
  const ms = readFlagValue(() => readBanDuration(duration, ['duration']))
  await withGate(flags, async (gate) => {
    await gate.ban(client, duration, { limit: flags.limit })
    const routes = flags.limit === undefined ? 'every route' : `the routes of ${flags.limit}`
    const length = duration === 'forever' ? duration : `for ${lengthInWords(ms)}`
    console.log(`Banned ${printable(client)} from ${routes} ${length}.`)
  })
}

export async function runUnban(client: string, flags: BanFlags): Promise<void> {
  await withGate(flags, async (gate) => {
    const lifted = await gate.unban(client, { limit: flags.limit })
    console.log(lifted ? `Unbanned ${printable(client)}.` : `${printable(client)} was not banned.`)
  })
}

export async function runBans(flags: BanFlags): Promise<void> {
  await withGate(flags, async (gate) => {
    const bans = (await gate.bans()).sort(
      (a, b) => b.remainingMs - a.remainingMs || a.key.localeCompare(b.key),
    )
    // JSON has no Infinity, so a permanent ban's time left is null.
    if (flags.json) return printJson(bans.map((ban) => ({ ...ban, limit: ban.limit ?? null })))
    if (bans.length === 0) return console.log('Nobody is banned.')
    const rows = bans.map(({ key, limit, remainingMs }) => [
      printable(key),
      limit ?? '(every route)',
      remainingMs === Infinity ? 'forever' : lengthInWords(remainingMs),
    ])
    console.log(alignedLines([['KEY', 'LIMIT', 'REMAINING'], ...rows]).join('\n'))
  })
}
