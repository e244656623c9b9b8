import { type Command, Option } from 'commander'
import { addPlaceFlags, examples, type ReportFlags } from './flags.ts'

export interface UsageFlags extends ReportFlags {
  /** The name of one of the policy's limits. */
  limit?: string
  period?: string
  csv?: boolean
}

export function register(program: Command): void {
  const command = program
    .command('usage')
    .description('show what one key or every key has used, now or in a billing period')
    .argument('[key]', 'such as a customer, a user id, an API key or an address (default: every key)')
    .option('--limit <name>', 'this limit only (default: all; with --period, the one that keeps a history)')
    .option(
      '--period <period>',
      'the periods that start in a month (2027-01) or on a day; or current, or all',
    )
    .addOption(new Option('--csv', 'print the report as CSV').conflicts('json'))
  addPlaceFlags(command)
    .addHelpText(
      'after',
      examples(
        'usage acme',
        'usage --limit monthly --period 2027-01 --csv > january.csv',
        'usage --admin 127.0.0.1:9090',
      ),
    )
    .action(async (key: string | undefined, flags: UsageFlags) =>
      (await import('./usage/run.ts')).runUsage(key, flags),
    )
}
