import type { Command } from 'commander'
import { examples, POLICY_FLAG, STORE_FLAG } from './flags.ts'

export interface BanFlags {
  policy?: string
  store?: string
  /** The name of one of the policy's limits. */
  limit?: string
  json?: boolean
}

const load = (): Promise<typeof import('./ban/run.ts')> => import('./ban/run.ts')

export function register(program: Command): void {
  const command = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .option(...POLICY_FLAG)
      .option(...STORE_FLAG)

  command('ban', 'ban a client by hand, on a shared store')
    .argument('<client>', 'an address; with --limit, any key of that limit, such as a user id or an API key')
    .argument('<duration>', 'such as 15m or 7d, or forever')
    .option('--limit <name>', "ban from this limit's routes only (default: every route)")
    .addHelpText('after', examples('ban 203.0.113.7 1h', 'ban user:42 forever --limit api'))
    .action(async (client: string, duration: string, flags: BanFlags) =>
      (await load()).runBan(client, duration, flags),
    )

  command('unban', "lift a client's bans, those that limits started too")
    .argument('<client>', 'an address, or a key as headgate bans shows it')
    .option('--limit <name>', "lift this limit's ban only")
    .action(async (client: string, flags: BanFlags) => (await load()).runUnban(client, flags))

  command('bans', 'list the running bans')
    .option('--json', 'print the bans as JSON')
    .action(async (flags: BanFlags) => (await load()).runBans(flags))
}
