import { type Command, Option } from 'commander'
import { examples, POLICY_FLAG, STORE_FLAG } from './flags.ts'

export interface UsageFlags {
  policy?: string
  store?: string
  admin?: string
  /** The name of one of the policy's limits. */
  limit?: string
  period?: string
  json?: boolean
  csv?: boolean
}

export function register(program: Command): void {
  program
    .command('usage')
    .description('show what one key or every key has used, now or in a billing period')
    .argument('[key]', 'such as a customer, a user id, an API key or an address (default: every key)')
    .option('--limit <name>', 'this limit only (default: all; with --period, the one that keeps a history)')
    .option(
      '--period <period>',
      'the periods that start in a month (2027-01) or on a day; or current, or all',
    )
    .option('--json', 'print the report as JSON')
    .addOption(new Option('--csv', 'print the report as CSV').conflicts('json'))
    .option(...POLICY_FLAG)
    .option(...STORE_FLAG)
    .addOption(
      new Option(
        '--admin <url>',
        "ask a running proxy's admin listener or an app's dashboard, with HEADGATE_ADMIN_TOKEN",
      ).conflicts(['policy', 'store']),
    )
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
