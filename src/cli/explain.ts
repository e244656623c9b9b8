import { type Command, Option } from 'commander'
import type { ExplainFlags } from './explain/run.ts'
import { collect, examples, POLICY_FLAG, STORE_FLAG } from './flags.ts'
import { UsageError } from './wrong-call.ts'

const EXAMPLES = examples(
  'explain /admin/users --as editor',
  "explain POST /api/orders -H 'X-Api-Key: test' --times 101",
  'explain POST /login --status 401 --times 6',
  'explain /chat --message messages --times 21',
  'explain /api/orders --client user:ann --live',
  'explain POST /v1/chat --field org=acme --field billingDay=15 --cost 5200',
)

/** These need a clock or an app of the command's own. */
const OFFLINE = ['overloaded', 'pass', 'times', 'status', 'cost', 'at']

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
    .option('--field <name=value>', 'another field of the user, such as org=acme (repeatable)', collect)
    .addOption(
      new Option('--identify', "let the policy's identify or jwt find the user in the headers").conflicts([
        'as',
        'id',
        'permission',
        'tier',
        'field',
      ]),
    )
    .option('-H, --header <header>', "a request header, as 'Name: value' (repeatable)", collect)
    .option('--address <address>', "the socket's address (default: 203.0.113.1)")
    .option('--prefetch', "the request is a framework's prefetch")
    .addOption(
      new Option('--bot <state>', 'what verification finds of the bot in the user agent').choices([
        'verified',
        'impostor',
        'unverified',
      ]),
    )
    .option('--pass', 'the request carries the pass of a solved challenge')
    .option('--message <limit>', 'ask about a WebSocket message under this limit (repeatable)', collect)
    .option('--event <name>', "the message's Socket.IO event")
    .option('--data <text>', "the message's data, which beside --event is read as JSON if it is JSON")
    .option('--times <count>', 'send the request this often, and explain the last (default: 1)')
    .option('--status <status>', "the status of the app's response to each request (default: 200)")
    .option(
      '--cost <cost>',
      'the true cost that the app reports for each, as 900 or LIMIT=900 (repeatable)',
      collect,
    )
    .option('--overloaded [priority]', 'as if this priority and lower ones were being shed (default: normal)')
    .option('--at <time>', 'when the request is sent, such as 2027-01-31T23:59:00Z (default: now)')
    .option('--json', 'print the explanation as JSON')
    .optionsGroup('Against the live state:')
    .addOption(
      new Option('--live', "answer as the next real request would be, from the policy's store").conflicts(
        OFFLINE,
      ),
    )
    .addOption(new Option(...STORE_FLAG).conflicts(OFFLINE).implies({ live: true }))
    .addOption(
      new Option(
        '--admin <url>',
        'ask a running proxy or dashboard instead, with HEADGATE_ADMIN_TOKEN',
      ).conflicts([...OFFLINE, 'policy', 'store']),
    )
    .option('--client <client>', 'who asks: an address, a network, a user or a key, as lists print it')
    .addHelpText('after', EXAMPLES)
    .action(async (first: string | undefined, second: string | undefined, flags: ExplainFlags) => {
      if (first === undefined) throw new UsageError('Name a URL, such as: headgate explain GET /admin')
      const { runExplain } = await import('./explain/run.ts')
      await runExplain(second === undefined ? 'GET' : first, second ?? first, flags)
    })
}
