import type { Command } from 'commander'
import { addStoreFlag } from './policy-flags.ts'

export interface BanFlags {
  policy?: string
  store?: string
  only?: string
  json?: boolean
}

const load = (): Promise<typeof import('./ban-run.ts')> => import('./ban-run.ts')

export function register(program: Command): void {
  const command = (name: string, description: string): Command =>
    addStoreFlag(program.command(name).description(description)).option(
      '--policy <file>',
      'the policy that names the store and the limits (default: headgate.yaml or its like)',
    )

  command('ban', 'ban an address from every route, on a shared store')
    .argument('<client>', 'an address; with --only, any key of that limit, such as a user id or an API key')
    .argument('<duration>', 'such as 15m or 7d, or forever')
    .option('--only <limit>', "ban from one named limit's routes only")
    .action(async (client: string, duration: string, flags: BanFlags) =>
      (await load()).runBan(client, duration, flags),
    )

  command('unban', "lift a client's bans, those that limits started too")
    .argument('<client>', 'an address, or a key as headgate bans shows it')
    .option('--only <limit>', "lift one named limit's ban only")
    .action(async (client: string, flags: BanFlags) => (await load()).runUnban(client, flags))

  command('bans', 'list the running bans')
    .option('--json', 'print the list as JSON')
    .action(async (flags: BanFlags) => (await load()).runBans(flags))
}
