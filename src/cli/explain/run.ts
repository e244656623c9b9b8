import { show } from '../../base/errors.ts'
import { type AppResponse, readCosts, readStatus } from '../../explain/app-response.ts'
import { readCaller, readOverloaded, readTimes, viewOf } from '../../explain/question.ts'
import { readTime } from '../../explain/time.ts'
import type { LiveQuestion, Question } from '../../explain/types.ts'
import { readUserFields } from '../../page/user-fields.ts'
import { printJson } from '../output.ts'
import { readFlagValue, UsageError } from '../wrong-call.ts'
import { noteFleet, openPolicy, printWarnings } from './open.ts'
import { formatExplanation, formatLiveExplanation } from './print.ts'

export interface ExplainFlags {
  policy?: string
  as?: string[]
  id?: string
  permission?: string[]
  tier?: string
  field?: string[]
  identify?: boolean
  header?: string[]
  address?: string
  times?: string
  status?: string
  cost?: string[]
  at?: string
  overloaded?: string | true
  json?: boolean
  prefetch?: boolean
  bot?: Question['bot']
  pass?: boolean
  live?: boolean
  store?: string
  admin?: string
  client?: string
  message?: string[]
  event?: string
  data?: string
}

function headersOf(lines: readonly string[]): Record<string, string> {
  const headers = new Map<string, string>()
  for (const line of lines) {
    const colon = line.indexOf(':')
    if (colon < 1) throw new UsageError(`--header is ${show(line)}. Write it as 'Name: value'.`)
    const name = line.slice(0, colon).toLowerCase()
    const values = [headers.get(name) ?? [], line.slice(colon + 1).trim()].flat()
    headers.set(name, values.join(name === 'cookie' ? '; ' : ', '))
  }
  return Object.fromEntries(headers)
}

function userOf({ as = [], id, permission, tier, field, identify }: ExplainFlags): Question['user'] {
  if (identify) return 'identify'
  const names = as.flatMap((each) => each.split(','))
  const roles = names.filter((name) => name !== 'user' && name !== 'guest')
  const signedIn = names.some((name) => name !== 'guest') || (id ?? permission ?? tier ?? field) !== undefined
  if (!signedIn) return null
  if (names.includes('guest'))
    throw new UsageError('A guest has no role, id, permission, tier or other field.')
  const user = readCaller(roles.length > 0 ? roles : 'user', ['--as'])
  return readCaller(
    { ...user, id: id ?? user?.id, permissions: permission, tier, ...readUserFields(field ?? [], '--field') },
    ['--as'],
  )
}

/** A running gate finds the user itself unless a flag names one, and takes the id from `--client`. */
function liveUserOf(user: Question['user'], { as, id, client }: ExplainFlags): LiveQuestion['user'] {
  if (user === null) return as && null
  return typeof user === 'object' && client !== undefined ? { ...user, id } : user
}

function appOf({ status = '200', cost = [] }: ExplainFlags): AppResponse {
  const costs = cost.flatMap((text) => {
    const [limit, units] = text.split(/=(.*)/s)
    return readCosts(units === undefined ? text : { [limit]: units }, ['--cost'])
  })
  return { status: readStatus(status, ['--status']), headers: [], costs }
}

function messageOf({ message: limit, event, data }: ExplainFlags): Question['message'] {
  if (!limit && (event ?? data) !== undefined) throw new UsageError('--event and --data go with --message.')
  try {
    return limit && { limit, event, data: event === undefined ? data : JSON.parse(data ?? '') }
  } catch {
    return limit && { limit, event, data }
  }
}

export async function runExplain(method: string, url: string, flags: ExplainFlags): Promise<void> {
  const { header = [], address, times = '1', at, prefetch, client } = flags
  const question = {
    method,
    url,
    address,
    prefetch,
    bot: flags.bot,
    message: messageOf(flags),
    headers: headersOf(header),
    user: readFlagValue(() => userOf(flags)),
    overloaded: readFlagValue(() => readOverloaded(flags.overloaded, ['--overloaded'])),
  }
  if (flags.live || flags.admin !== undefined) {
    const { askLive } = await import('./live.ts')
    const explanation = await askLive({ ...question, client, user: liveUserOf(question.user, flags) }, flags)
    return flags.json ? printJson(explanation) : console.log(formatLiveExplanation(explanation))
  }
  if (client !== undefined) throw new UsageError('--client goes with --live or --admin.')
  readFlagValue(() => viewOf(question))
  const count = readFlagValue(() => readTimes(times, ['--times']))
  const setting = readFlagValue(() => ({
    app: appOf(flags),
    pass: flags.pass,
    time: at === undefined ? undefined : readTime(at, ['--at']),
  }))
  const { simulation, explain } = await openPolicy(flags.policy, flags.identify === true)
  printWarnings(simulation, [question])
  noteFleet(simulation, 'Add --live to apply them.')
  const explanation = await explain(question, count, setting)
  if (flags.json) printJson(explanation)
  else console.log(formatExplanation(explanation))
}
