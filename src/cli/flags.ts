// The flags that several commands share.
import { type Command, Option } from 'commander'
import type { AlgorithmName } from '../limits/algorithms/algorithm.ts'
import { ALGORITHM_NAMES } from '../limits/meter.ts'

export interface PolicyFlags {
  policy?: string
  limit?: string
  algorithm?: AlgorithmName
  ban?: string
  fleet?: string | true
  trustProxy?: string
  store?: string
}

/** Where a command finds the counts and bans. */
export interface PlaceFlags {
  policy?: string
  store?: string
  admin?: string
}

export interface ReportFlags extends PlaceFlags {
  json?: boolean
}

export interface OrderFlags extends ReportFlags {
  reason?: string
  actor?: string
  dryRun?: boolean
  yes?: boolean
}

type Flag = readonly [flags: string, description: string]

export const POLICY_FLAG: Flag = [
  '--policy <file>',
  'a policy in YAML, JSON or code (default: headgate.yaml or its like)',
]
export const STORE_FLAG: Flag = [
  '--store <url>',
  "redis://..., postgres://..., sqlite:FILE or the like (default: the policy's store)",
]
export const TRUST_PROXY_FLAG: Flag = [
  '--trust-proxy <proxies>',
  'the proxies in front: a hop count, CIDRs joined by commas, or a platform such as cloudflare or cloud-run',
]
export const FORMAT_FLAG: Flag = [
  '--format <format>',
  "the log's format: a name, an nginx or Apache format string, or a field map (default: work it out)",
]
export const LOG_ARGUMENT: Flag = [
  '[log...]',
  'access logs, plain or gzip, merged by time; - or none reads standard input',
]

/** Gathers the values of a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value]
}

export function examples(...calls: string[]): string {
  return `\nExamples:\n${calls.map((call) => `  headgate ${call}`).join('\n')}`
}

/** The flags that say which policy to run: a file, or one limit on every request. */
export function addPolicyFlags(command: Command): Command {
  const inPlaceOfFile = (...flag: Flag): Option => new Option(...flag).conflicts('policy')
  return command
    .optionsGroup('Policy:')
    .option(...POLICY_FLAG)
    .addOption(
      inPlaceOfFile(
        '--limit <limit>',
        'in place of a file: one limit for each client, such as 100/1m, or a preset',
      ),
    )
    .addOption(inPlaceOfFile('--algorithm <name>', 'with --limit: how it counts').choices(ALGORITHM_NAMES))
    .addOption(
      inPlaceOfFile(
        '--ban <duration>',
        'with --limit: how long a refusal bans a client, such as 15m or 1m,1h,1d',
      ),
    )
    .option(...TRUST_PROXY_FLAG)
}

/** For a command that works on the policy's store or through a running server. */
export function addPlaceFlags(command: Command): Command {
  const admin = "use a running proxy's admin listener or an app's dashboard, with HEADGATE_ADMIN_TOKEN"
  return command
    .option('--json', 'print the result as JSON')
    .optionsGroup('Where:')
    .option(...POLICY_FLAG)
    .option(...STORE_FLAG)
    .addOption(new Option('--admin <url>', admin).conflicts(['policy', 'store']))
}

/** For a command that changes something there. */
export function addOrderFlags(command: Command): Command {
  command
    .option('--reason <text>', 'why, for the audit log')
    .option('--actor <name>', 'who, for the audit log (default: your user name)')
    .option('--dry-run', 'print the plan, and change nothing')
    .option('--yes', 'confirm without being asked')
  return addPlaceFlags(command)
}
