import { readBanDuration } from '../../base/duration.ts'
import { FieldError } from '../../base/errors.ts'
import { createEngine } from '../../gate/engine.ts'
import { gateOf } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import { printable, span } from '../../page/words.ts'
import { findPolicyFile } from '../../policy/file/load.ts'
import type { BanFlags } from '../ban.ts'
import { printJson } from '../output.ts'
import { policyFromFlags } from '../policy-flags.ts'
import { readFlagValue, UsageError } from '../wrong-call.ts'

const NEEDS_STORE =
  'Bans in memory end with this command. Name a shared store, with --store URL or in the policy.'
/** Whoever bans needs the stores, and none of the other secrets that a policy names. */
const NO_SECRETS = { jwt: undefined, proxy: undefined }
const ARGUMENTS = ['client', 'key', 'limit']

/** Rounded up, so that it reads as a person would say it. */
function lengthInWords(ms: number): string {
  const unitMs = ms > 172_800_000 ? 3_600_000 : ms > 120_000 ? 60_000 : 1000
  return span(Math.ceil(ms / unitMs) * unitMs)
}

function aligned(rows: readonly string[][]): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0))
  const lineOf = (row: string[]): string => row.map((cell, column) => cell.padEnd(widths[column])).join('  ')
  return rows.map((row) => lineOf(row).trimEnd()).join('\n')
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
  const engine = createEngine({ ...policy, onWarning: () => {} })
  // A store leaves the process free to end while it is idle, which a command must not take for being done.
  const keepAlive = setInterval(() => {}, 60_000)
  try {
    const { store, limits } = engine.policy
    const target = flags.limit === undefined ? store : limits.named(flags.limit, ['limit']).store
    if (!target.shared) throw new UsageError(NEEDS_STORE, 'STORE_REQUIRED')
    await work(gateOf(engine))
  } catch (error) {
    const isArgument = error instanceof FieldError && ARGUMENTS.includes(String(error.path[0]))
    throw isArgument ? new UsageError(error.message.replace(/^limit/, '--limit'), error.code) : error
  } finally {
    await engine.stores.close()
    clearInterval(keepAlive)
  }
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
    console.log(aligned([['KEY', 'LIMIT', 'REMAINING'], ...rows]))
  })
}
