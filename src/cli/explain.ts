import { type Command, Option } from 'commander'
import type { ExplainFlags } from './explain/run.ts'
import { collect, examples, POLICY_FLAG } from './flags.ts'
import { UsageError } from './wrong-call.ts'

const EXAMPLES = examples(
  'explain /admin/users --as editor',
  "explain POST /api/orders -H 'X-Api-Key: test' --times 101",
)

export function register(program: Command): void {
  program
    .command('explain')
    .description('show the rules and stages that decide a request, and the verdict')
    .usage('[options] [method] <url>')
    .argument('[method]', 'such as POST (default: GET)')
    .argument('[url]', 'a path, or a full URL')
    .option(...POLICY_FLAG)
    .option('--as <role>', 'who asks: guest, user or a role (default: guest; repeatable)', collect)
    .option('--id <id>', "the user's id (default: 1)")
    .option('--permission <name>', 'a permission that the user holds (repeatable)', collect)
    .option('--tier <name>', "the user's tier")
    .addOption(
      new Option('--identify', "let the policy's identify or jwt find the user in the headers").conflicts([
        'as',
        'id',
        'permission',
        'tier',
      ]),
    )
    .option('-H, --header <header>', "a request header, as 'Name: value' (repeatable)", collect)
    .option('--address <address>', "the socket's address (default: 203.0.113.1)")
    .option('--times <count>', 'send the request this often, and explain the last (default: 1)')
    .option('--json', 'print the explanation as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (first: string | undefined, second: string | undefined, flags: ExplainFlags) => {
      if (first === undefined) throw new UsageError('Name a URL, such as: headgate explain GET /admin')
      const { runExplain } = await import('./explain/run.ts')
      await runExplain(second === undefined ? 'GET' : first, second ?? first, flags)
    })
}
