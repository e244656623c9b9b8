import { type Command, Option } from 'commander'
import { addPolicyFlags, collect, examples, STORE_FLAG } from './flags.ts'
import type { ServeFlags } from './serve/configuration.ts'

const EXAMPLES = examples(
  'serve --limit 100/1m --upstream http://127.0.0.1:3000',
  'serve --limit 100/1m --store redis://127.0.0.1:6379 --fleet --upstream http://127.0.0.1:3000',
  'serve --policy headgate.yaml --listen 0.0.0.0:8080 --forward-auth',
)

export function register(program: Command): void {
  const command = program
    .command('serve')
    .description('enforce a policy in front of any app: as a proxy, or for nginx, Caddy or Traefik')
  addPolicyFlags(command)
    .option(...STORE_FLAG)
    .option('--fleet [name]', 'act as one with the other servers on the store; the name is for their list')
    .option('--watch', 'reload when the policy file changes, as on SIGHUP')
    .optionsGroup('Listening:')
    .option('--listen <host:port>', 'where to listen; port 0 picks a free one (default: 127.0.0.1:8080)')
    .option('--tls-cert <file>', 'serve HTTPS with this PEM certificate chain')
    .option('--tls-key <file>', 'with --tls-cert: its PEM key')
    .option('--max-body-size <size>', 'refuse larger request bodies, such as 10MB (default: no cap)')
    .option('--workers <count>', 'how many processes serve; limits stay exact (default: 1)')
    .option('--access-log <file>', 'write a log that replay reads; - for standard output')
    .option('--admin <host:port>', 'serve the dashboard and /metrics there; needs HEADGATE_ADMIN_TOKEN')
    .optionsGroup('Forwarding:')
    .option('--upstream <url>', 'an app to forward to, as URL or URL,weight=N (repeatable)', collect)
    .addOption(
      new Option(
        '--forward-auth',
        'forward nothing, and tell nginx, Caddy or Traefik what to allow',
      ).conflicts('upstream'),
    )
    .option('--balance <name>', 'round-robin, random or least-connections (default: round-robin)')
    .option('--health-path <path>', 'ask every upstream for this path, and set aside those that fail')
    .option('--health-interval <duration>', 'with --health-path: the pause between checks (default: 2s)')
    .option('--upstream-ca <file>', "the PEM authorities that sign upstreams' certificates")
    .option('--upstream-timeout <duration>', 'how long an upstream may be silent (default: 60s)')
    .option('--upstream-idle <duration>', 'how long an unused upstream connection is kept (default: 1s)')
    .addHelpText('after', EXAMPLES)
    .action(async (flags: ServeFlags) => (await import('./serve/run.ts')).runServe(flags))
}
