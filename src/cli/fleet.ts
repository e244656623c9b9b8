// The commands that look into a running fleet and change it.
import { Argument, type Command, Option } from 'commander'
import type { TopQuery } from '../dashboard/fleet-types.ts'
import {
  addOrderFlags,
  addPlaceFlags,
  collect,
  examples,
  type OrderFlags,
  type ReportFlags,
} from './flags.ts'

export interface InspectFlags extends ReportFlags {
  limit?: string
  tier?: string
}

export interface ResetFlags extends OrderFlags {
  limit?: string
}

export interface OverrideFlags extends OrderFlags {
  limit: string
  size?: string
  mode?: 'enforce' | 'shadow'
  duration?: string
  clear?: boolean
}

export interface OverridesFlags extends ReportFlags {
  limit?: string
  search?: string
}

export interface MaintenanceFlags extends OrderFlags {
  duration?: string
  message?: string
  except?: string[]
}

export interface AuditFlags extends OverridesFlags {
  action?: string
  actor?: string
  count?: string
}

export interface TopFlags extends ReportFlags, Omit<TopQuery, 'count'> {
  count?: string
}

export const TOP_LISTS = ['clients', 'users', 'networks', 'agents', 'routes'] as const
export type TopListName = (typeof TOP_LISTS)[number]

const ACTIONS = ['ban', 'unban', 'reset', 'override', 'clear-override', 'maintenance', 'repair']
const KEY = 'an IP address, a user, an organisation or an API key'
const FROM_INPUT = '- reads it from standard input'

export function registerTop(program: Command): void {
  const command = program
    .command('top')
    .description('show the heaviest clients, networks, user agents and routes')
    .addArgument(new Argument('[list...]', 'only these lists').choices(TOP_LISTS))
    .addOption(
      new Option('--range <range>', 'how far back to look; 2m by default').choices(['2m', '1h', '24h']),
    )
    .addOption(
      new Option('--by <figure>', 'what to rank by; requests by default').choices(['requests', 'refused']),
    )
    .option('--count <count>', 'rows in each list, at most 100 (default: 10)')
  addPlaceFlags(command)
    .addHelpText('after', examples('top', 'top agents networks --range 1h', 'top clients --by refused'))
    .action(async (lists: TopListName[], flags: TopFlags) =>
      (await import('./fleet/top.ts')).runTop(lists, flags),
    )
}

export function registerInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description("show one client's use, bans, overrides and recent refusals")
    .argument('<key>', `an IP address or range, a user, an organisation or an API key; ${FROM_INPUT}`)
    .option('--limit <name>', 'this limit only')
    .option('--tier <name>', "the client's plan, for limits that have tiers")
  addPlaceFlags(command)
    .addHelpText(
      'after',
      examples('inspect acme', 'inspect 198.51.100.0/24 --admin 127.0.0.1:9090', 'inspect - < api-key.txt'),
    )
    .action(async (key: string, flags: InspectFlags) =>
      (await import('./fleet/inspect.ts')).runInspect(key, flags),
    )
}

export function registerAudit(program: Command): void {
  const command = program
    .command('audit')
    .description('show who changed what, the latest first')
    .argument('[key]', 'only changes to this key')
    .option('--limit <name>', 'only changes to this limit')
    .addOption(new Option('--action <action>', 'only this kind of change').choices(ACTIONS))
    .option('--actor <name>', 'only changes by an actor whose name contains this')
    .option('--search <text>', 'only entries that contain this')
    .option('--count <count>', 'how many to show, at most 10000 (default: 50)')
  addPlaceFlags(command)
    .addHelpText('after', examples('audit', 'audit acme', 'audit --action ban --actor ann --count 200'))
    .action(async (key: string | undefined, flags: AuditFlags) =>
      (await import('./fleet/audit.ts')).runAudit(key, flags),
    )
}

export function registerReset(program: Command): void {
  const command = program
    .command('reset')
    .description("empty one client's counts")
    .argument('<key>', `${KEY}; ${FROM_INPUT}`)
    .option('--limit <name>', 'this limit only (default: all that count the key)')
  addOrderFlags(command)
    .addHelpText(
      'after',
      examples('reset 203.0.113.7', 'reset acme --limit monthly --reason "billed twice" --yes'),
    )
    .action(async (key: string, flags: ResetFlags) => (await import('./fleet/reset.ts')).runReset(key, flags))
}

export function registerOverrides(program: Command): void {
  const load = (): Promise<typeof import('./fleet/override.ts')> => import('./fleet/override.ts')
  const override = program
    .command('override')
    .description("change a limit's size or mode for one key, or for every key")
    .argument('<key>', `${KEY}; '*' is every key; ${FROM_INPUT}`)
    .requiredOption('--limit <name>', 'the limit to change (required)')
    .option(
      '--size <size>',
      'a whole number or unlimited, for the longest window; or one for each window, as 100/5000',
    )
    .addOption(new Option('--mode <mode>', 'shadow counts, but never refuses').choices(['enforce', 'shadow']))
    .option('--duration <duration>', 'such as 15m or 7d (default: until it is cleared)')
    .addOption(new Option('--clear', 'remove the override').conflicts(['size', 'mode', 'duration']))
  addOrderFlags(override)
    .addHelpText(
      'after',
      examples(
        'override acme --limit monthly --size 50000 --duration 7d',
        "override '*' --limit api --mode shadow --reason incident",
        'override acme --limit monthly --clear',
      ),
    )
    .action(async (key: string, flags: OverrideFlags) => (await load()).runOverride(key, flags))

  const overrides = program
    .command('overrides')
    .description('list the overrides in force')
    .option('--limit <name>', 'those of this limit only')
    .option('--search <text>', 'only those whose key, reason or actor contains this')
  addPlaceFlags(overrides)
    .addHelpText('after', examples('overrides', 'overrides --limit monthly --search trial'))
    .action(async (flags: OverridesFlags) => (await load()).runOverrides(flags))
}

export function registerMaintenance(program: Command): void {
  const command = program
    .command('maintenance')
    .description('close or open the site, or show whether it is closed')
    .addArgument(new Argument('[state]', 'without it, the state is shown').choices(['on', 'off']))
    .option('--duration <duration>', 'such as 30m (default: until it is switched off)')
    .option('--message <text>', 'what visitors are told')
    .option('--except <path>', 'a path pattern that stays open; repeatable', collect)
  addOrderFlags(command)
    .addHelpText(
      'after',
      examples('maintenance', 'maintenance on --duration 30m --except /health', 'maintenance off'),
    )
    .action(async (state: 'on' | 'off' | undefined, flags: MaintenanceFlags) =>
      (await import('./fleet/maintenance.ts')).runMaintenance(state, flags),
    )
}
