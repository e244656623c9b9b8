import type { Command } from 'commander'

export interface ImportFlags {
  database: string
  schema?: string
  timeZone?: string
  host?: string[]
  exclude?: string[]
  keepAddresses?: boolean
  trustProxy?: string
  format?: string
  append?: boolean
  json?: boolean
}

const EXAMPLES = `
Examples:
  headgate import access.log access.log.*.gz --host shop.example
  headgate import access.log --database postgres://db.internal/app --time-zone Europe/Paris`

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value]

export function register(program: Command): void {
  program
    .command('import')
    .description('add the page views of an access log to the analytics')
    .argument('[log...]', 'access logs, plain or gzip, merged by time; - or none reads standard input')
    .option('--database <url>', 'sqlite:FILE or postgres://...', 'sqlite:headgate-analytics.db')
    .option('--schema <name>', 'the Postgres schema that holds the tables')
    .option('--time-zone <zone>', "where a visitor's day begins, as on your servers (default: UTC)")
    .option('--host <host>', 'a host of your own, which is no referrer (repeatable)', collect)
    .option('--exclude <pattern>', 'paths to leave out, such as /admin/** (repeatable)', collect)
    .option('--keep-addresses', "store each page view's address")
    .option('--trust-proxy <hops>', 'the proxies in front: a count, CIDRs joined by commas, or a platform')
    .option('--format <string>', 'an nginx or Apache format string (default: detect the format)')
    .option('--append', 'import even where the database has page views from the same time')
    .option('--json', "print the analytics of the log's days as JSON")
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: ImportFlags) => {
      const { runImport } = await import('./import-run.ts')
      await runImport(paths, flags)
    })
}
