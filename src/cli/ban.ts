import type { Command } from 'commander'
import { addOrderFlags, addPlaceFlags, examples, type OrderFlags, type ReportFlags } from './flags.ts'

export interface BanFlags extends OrderFlags {
  /** The name of one of the policy's limits. */
  limit?: string
}

export interface BansFlags extends ReportFlags {
  search?: string
}

const load = (): Promise<typeof import('./ban/run.ts')> => import('./ban/run.ts')

export function register(program: Command): void {
  const ban = program
    .command('ban')
    .description('ban an IP address, a range or a key')
    .argument(
      '<client>',
      'an IP address or range; with --limit, any key of that limit, such as a user id or an API key; - reads it from standard input',
    )
    .argument('<duration>', 'such as 15m or 7d, or forever')
    .option('--limit <name>', "ban from this limit's routes only (default: every route)")
  addOrderFlags(ban)
    .addHelpText(
      'after',
      examples(
        'ban 203.0.113.7 1h',
        'ban 198.51.100.0/24 1d --reason crawler',
        'ban user:42 forever --limit api',
      ),
    )
    .action(async (client: string, duration: string, flags: BanFlags) =>
      (await load()).runBan(client, duration, flags),
    )

  const unban = program
    .command('unban')
    .description("lift a client's bans, those that limits started too")
    .argument('<client>', 'an IP address, a range or a key; - reads it from standard input')
    .option('--limit <name>', "lift this limit's ban only")
  addOrderFlags(unban)
    .addHelpText('after', examples('unban 203.0.113.7', 'unban user:42 --limit api --reason "false alarm"'))
    .action(async (client: string, flags: BanFlags) => (await load()).runUnban(client, flags))

  const bans = program
    .command('bans')
    .description('list the running bans')
    .option('--search <text>', 'a part of a key; an IP address also finds the ranges around it')
  addPlaceFlags(bans)
    .addHelpText('after', examples('bans', 'bans --search 198.51.100.7'))
    .action(async (flags: BansFlags) => (await load()).runBans(flags))
}
