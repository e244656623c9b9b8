import type { Command } from 'commander'
import { collect, examples, FORMAT_FLAG, LOG_ARGUMENT, TRUST_PROXY_FLAG } from './flags.ts'

export interface ImportFlags {
  database: string
  schema?: string
  timeZone?: string
  host?: string[]
  exclude?: string[]
  keepAddresses?: boolean
  trustProxy?: string
  format?: string
  retention?: string
  skipExpired?: boolean
  append?: boolean
  json?: boolean
}

const EXAMPLES = examples(
  'import access.log access.log.*.gz --host shop.example',
  'import access.log --database postgres://db.internal/app --time-zone Europe/Paris',
  'import old/*.gz --retention forever',
)

export function register(program: Command): void {
  program
    .command('import')
    .description('add the page views of an access log to the analytics')
    .argument(...LOG_ARGUMENT)
    .option('--database <url>', 'sqlite:FILE or postgres://...', 'sqlite:headgate-analytics.db')
    .option('--schema <name>', 'the Postgres schema that holds the tables')
    .option('--time-zone <zone>', "where a visitor's day begins, as on your servers (default: UTC)")
    .option('--host <host>', 'a host of your own, which is no referrer (repeatable)', collect)
    .option('--exclude <pattern>', 'paths to leave out, such as /admin/** (repeatable)', collect)
    .option('--keep-addresses', "store each page view's address")
    .option(...TRUST_PROXY_FLAG)
    .option(...FORMAT_FLAG)
    .option('--retention <duration>', 'how long your servers keep page views, such as 400d or forever')
    .option('--skip-expired', 'leave out the days that are older than the retention')
    .option('--append', 'import even where the database has page views from the same time')
    .option('--json', "print the analytics of the log's days as JSON")
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: ImportFlags) => {
      const { runImport } = await import('./import/run.ts')
      await runImport(paths, flags)
    })
}
