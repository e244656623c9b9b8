import { type Command, Option } from 'commander'
import { printable } from '../page/words.ts'
import { addPolicyFlags, addStoreFlag, policyFromFlags } from './policy-flags.ts'
import type { ServeFlags } from './serve-flags.ts'
import { UsageError } from './usage.ts'

const say = (message: string): void => console.error(`headgate: ${printable(message)}`)

async function serve(flags: ServeFlags): Promise<void> {
  const { WORKER_VARIABLE } = await import('../proxy/workers/messages.ts')
  // Losing whoever reads the messages is no reason to stop serving.
  process.stderr.on('error', () => {})
  if (process.env[WORKER_VARIABLE] && process.send) {
    const { runWorker } = await import('../proxy/workers/worker.ts')
    return runWorker(async () => (await policyFromFlags(flags)).policy, say)
  }

  const { loadConfiguration } = await import('./serve-flags.ts')
  const first = await loadConfiguration(flags)
  if (flags.watch && first.file === undefined) throw new UsageError('--watch needs --policy FILE.')
  const { runPrimary } = await import('../proxy/run.ts')
  await runPrimary({
    first,
    load: () => loadConfiguration(flags),
    watch: flags.watch ? first.file : undefined,
    say,
    onListening(origin, adminOrigin) {
      // Other commands end when their reader does.
      process.stdout.removeAllListeners('error').on('error', () => {})
      // Standard output may be the access log, which must hold nothing else.
      const stream = first.settings.accessLog === '-' ? process.stderr : process.stdout
      const dashboard = adminOrigin ? `headgate: The dashboard is at ${adminOrigin}\n` : ''
      stream.write(`headgate: Listening on ${origin}\n${dashboard}`)
    },
  })
  // A policy in code may have left timers or connections of its own.
  process.exit(0)
}

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('enforce a policy in front of any app: as a proxy, or for nginx, Caddy or Traefik')
  addStoreFlag(addPolicyFlags(command))
    .option('--listen <host:port>', 'where to listen; port 0 picks a free one (default: 127.0.0.1:8080)')
    .option(
      '--upstream <url>',
      'an app to forward to, as URL or URL,weight=N; repeat for several',
      (url: string, earlier: string[] = []) => [...earlier, url],
    )
    .addOption(new Option('--forward-auth', "answer another proxy's questions instead").conflicts('upstream'))
    .option('--balance <method>', 'round-robin (default), random or least-connections')
    .option('--health-path <path>', 'ask every upstream for this path, and set aside those that fail')
    .option('--health-interval <duration>', 'how often (default: 2s)')
    .option('--workers <count>', 'how many processes serve; limits stay exact (default: 1)')
    .option('--watch', 'reload when the policy file changes, as on SIGHUP')
    .option('--access-log <file>', 'write a log that replay reads; - for standard output')
    .option('--admin <host:port>', 'serve the dashboard and /metrics there; needs HEADGATE_ADMIN_TOKEN')
    .option('--tls-cert <file>', 'serve HTTPS with this PEM certificate chain')
    .option('--tls-key <file>', 'its PEM key')
    .option('--upstream-ca <file>', "the PEM authorities that sign upstreams' certificates")
    .option('--upstream-timeout <duration>', 'how long an upstream may be silent (default: 60s)')
    .option('--max-body-size <size>', 'refuse larger request bodies, such as 10MB (default: no cap)')
    .action(serve)
}
