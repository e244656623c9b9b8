import { type Command, InvalidArgumentError, Option } from 'commander'
import { addPolicyFlags, collect, examples, FORMAT_FLAG, LOG_ARGUMENT, type PolicyFlags } from './flags.ts'

export interface ReplayFlags extends PolicyFlags {
  suggest?: boolean
  output?: string
  compare?: string
  overrides?: string
  format?: string
  costField?: string[]
  users?: string
  userField?: string[]
  assume?: string[]
  usage?: string
  failOver?: string[]
  bots?: boolean
  botRanges?: string[]
  top: number
  json?: boolean
  rejected?: boolean
  html?: string
}

const EXAMPLES = examples(
  'replay access.log --limit 100/1m',
  'replay access.log access.log.*.gz --policy headgate.yaml --html report.html',
  'replay access.log --limit 100/1m --compare 60/1m',
  'replay access.log --suggest --output headgate.yaml',
  'replay api.log --users customers.csv --usage usage.csv',
  'replay access.log --compare next.yaml --fail-over newly-refused=0.5%',
)

function readTop(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 10_000) return Number(text)
  throw new InvalidArgumentError('It must be a whole number from 1 to 10000.')
}

export function register(program: Command): void {
  const command = program
    .command('replay')
    .description('show whom a policy would have refused in an access log')
    .argument(...LOG_ARGUMENT)
  addPolicyFlags(command)
    .addOption(
      new Option('--suggest', 'suggest a policy from the traffic, and replay that').conflicts([
        'limit',
        'algorithm',
        'ban',
      ]),
    )
    .option('--output <file>', 'with --suggest: write the policy to a new file')
    .option('--compare <policy>', 'show whom a second policy file or limit treats differently')
    .addOption(
      new Option(
        '--overrides <file>',
        'apply the overrides that headgate overrides --json has printed',
      ).conflicts('suggest'),
    )
    .optionsGroup('Users and their plans:')
    .addOption(
      new Option(
        '--users <file>',
        "CSV or JSON with each user's id or apiKey, and fields such as tier",
      ).conflicts('suggest'),
    )
    .addOption(
      new Option(
        '--user-field <name=field>',
        "the log's field that holds one of the user's, as in tier=plan (repeatable)",
      )
        .argParser<string[]>(collect)
        .conflicts('suggest'),
    )
    .addOption(
      new Option('--assume <name=value>', 'a field for each user who lacks it, as in tier=free (repeatable)')
        .argParser<string[]>(collect)
        .conflicts('suggest'),
    )
    .addOption(
      new Option('--usage <file>', 'also write what each customer used in each period, as CSV').conflicts(
        'suggest',
      ),
    )
    .optionsGroup('Log and report:')
    .option(...FORMAT_FLAG)
    .addOption(
      new Option(
        '--cost-field <field>',
        "the log's field that holds each request's true cost, as FIELD or LIMIT=FIELD (repeatable)",
      )
        .argParser<string[]>(collect)
        .conflicts('suggest'),
    )
    .option('--bots', 'report traffic by bot class and name')
    .option(
      '--bot-ranges <name=file>',
      "a file of a bot's ranges, by which to find its impostors (repeatable)",
      collect,
    )
    .option('--top <count>', 'how many clients and paths to list', readTop, 10)
    .option('--json', 'print the report as JSON')
    .addOption(
      new Option('--rejected', 'print only the id or line number of each refused request').conflicts([
        'json',
        'html',
        'suggest',
        'compare',
      ]),
    )
    .option('--html <file>', 'also write the report as one page with charts')
    .option(
      '--fail-over <threshold>',
      'exit 1 past a count or a share such as 0.5%, of refused requests or after clients-refused=, newly-refused= or clients-newly-refused= (repeatable)',
      collect,
    )
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: ReplayFlags) => {
      const { runReplay } = await import('./replay/run.ts')
      await runReplay(paths, flags)
    })
}
