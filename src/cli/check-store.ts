import type { Command } from 'commander'
import { examples } from './flags.ts'

export interface CheckStoreFlags {
  urlEnv?: string
  token?: string
  tokenEnv?: string
  timeout?: string
  json?: boolean
}

/** On Upstash, in an empty database. A test holds the check to this. */
export const MOST_BILLED_COMMANDS = 15_000
/** How often the check lists or clears keys, which on Redis is a walk over the whole database. */
export const MOST_WALKS = 14

/** A function, because formatting a number loads locale data, which would slow the start of every command. */
export const upstashCost = (): string =>
  `On Upstash this bills up to ${MOST_BILLED_COMMANDS.toLocaleString('en-US')} commands, ` +
  `and ${MOST_WALKS} more for each 1,000 keys in the database.`

export function register(program: Command): void {
  program
    .command('check-store')
    .description('run the conformance kit against your own store, under a throw-away prefix')
    .argument('[url]', "redis://..., postgres://... or the like, or Upstash's REST URL")
    .option('--url-env <name>', 'read the URL from this environment variable')
    .option('--token <token>', "Upstash's REST token")
    .option('--token-env <name>', 'read the token from this variable (default: UPSTASH_REDIS_REST_TOKEN)')
    .option('--timeout <duration>', 'how long one call may take (default: 10s)')
    .option('--json', 'print the results as JSON')
    // Commander would quote a stray argument, which may be a secret, so the command refuses those itself.
    .allowUnknownOption()
    .allowExcessArguments()
    .addHelpText('after', () => `\n${upstashCost()}`)
    .addHelpText(
      'after',
      examples(
        'check-store redis://localhost:6379',
        'check-store --url-env DATABASE_URL',
        'check-store --url-env UPSTASH_REDIS_REST_URL',
      ),
    )
    .action(async (_url: unknown, flags: CheckStoreFlags, { args }: Command) => {
      const { runCheck } = await import('./check-store/run.ts')
      await runCheck(args, flags)
    })
}
