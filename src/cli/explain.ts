import { type Command, Option } from 'commander'
import type { ExplainFlags } from './explain/run-explain.ts'

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value]

export function register(program: Command): void {
  program
    .command('explain')
    .description('show the rules and stages that decide a request, and the verdict')
    .usage('[options] [METHOD] URL')
    .argument('<method>', 'such as POST; GET may be left out')
    .argument('[url]', 'a path, or a full URL')
    .option('--policy <file>', 'a policy in YAML, JSON or code (default: headgate.yaml or its like)')
    .option('--as <role>', 'guest (the default), user, or a role; repeat it for more roles', collect)
    .option('--id <id>', "the user's id (default: 1)")
    .option('--permission <name>', 'a permission that the user holds; may be repeated', collect)
    .option('--tier <name>', "the user's tier")
    .addOption(
      new Option('--identify', "let the policy's identify or jwt find the user in the headers").conflicts([
        'as',
        'id',
        'permission',
        'tier',
      ]),
    )
    .option('-H, --header <header>', "a request header, as 'Name: value'; may be repeated", collect)
    .option('--address <address>', "the socket's address (default: 203.0.113.1)")
    .option('--times <count>', 'send the request this often, and explain the last')
    .option('--json', 'print the explanation as JSON')
    .action(async (first: string, second: string | undefined, flags: ExplainFlags) => {
      const { runExplain } = await import('./explain/run-explain.ts')
      await runExplain(second === undefined ? 'GET' : first, second ?? first, flags)
    })
}
