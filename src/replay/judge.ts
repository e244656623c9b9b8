import { andThen } from '../base/awaitable.ts'
import { HeadgateError } from '../base/errors.ts'
import { TRAP_FIELD } from '../base/log-fields.ts'
import type { RequestContext } from '../core/context.ts'
import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { botNames } from '../features/bots/index.ts'
import type { LogContents } from '../features/description.ts'
import { createEngine } from '../gate/engine.ts'
import { MemoryStore } from '../limits/memory/store.ts'
import { printable } from '../page/words.ts'
import type { DataFile } from '../policy/file/document.ts'
import type { Policy } from '../policy/types.ts'
import { Aftermath, aftermathFields } from './aftermath.ts'
import { type CostField, costFieldsOf } from './cost-fields.ts'
import { CrowdedDelays } from './crowded-delays.ts'
import type { Log } from './log.ts'
import { LoggedControls } from './logged-controls.ts'
import { LoggedRequest } from './logged-request.ts'
import { changed, isMet, limitsInUse, needsOf } from './needs.ts'
import { setOverrides } from './overrides.ts'
import { isFromProxy, type LogRecord } from './record.ts'
import type { Findings } from './report/report.ts'
import { slowingsOf, slows } from './tally/slowed.ts'
import type { Outcome } from './tally/tally.ts'
import { type UsageTable, UsageTally } from './tally/usage.ts'
import { limitsByCustomer } from './users/customers.ts'
import { type UserField, userFieldsOf } from './users/fields.ts'
import { keyAssumptions, keyHeadersOf } from './users/key-headers.ts'
import { LoggedUsers, type UserSources } from './users/users.ts'

/** A gate on a memory store of its own, whose clock is the time of the request before it. */
export interface Judge {
  readonly name: string
  readonly limits: readonly { name: string; isShadow: boolean; slows?: boolean }[]
  readonly usage: readonly UsageTable[]
  /** Of the requests so far. `top` is how many rows to give of each limit's usage. */
  findings(top: number): Omit<Findings, 'policy'>
  decide(record: LogRecord): Outcome | Promise<Outcome>
}

/** A replay must not sign anyone in, send an alert or fill the console. */
const UNPLUGGED: Policy = {
  identify: undefined,
  jwt: undefined,
  onEvent: undefined,
  debug: undefined,
  onWarning() {},
}

/** Stands among the names of shadow limits. No limit's name has a bracket. */
const SHADOW_BOTS = '(bots)'

function compile(policy: Policy): CompiledPolicy {
  return createEngine(policy, { inMemory: true }).policy
}

/** What must be kept of a log's lines to replay a policy. */
export interface Reads {
  /** Whether it reads any header but X-Forwarded-For, which is always kept. */
  headers: boolean
  fields: string[]
  limits: readonly NamedLimit[]
  /** Whether the policy tells bots apart, so that its report should too. */
  namesBots: boolean
  /** Whether any rule is about some paths only. */
  namesPaths: boolean
  /** Whether anything in it is in shadow mode. */
  hasShadow: boolean
  userFields: UserField[]
}

/** Checks a policy too, and gives its warnings. */
export function readsOf(policy: Policy, costFields: readonly CostField[] = [], overrides?: DataFile): Reads {
  const compiled = compile(policy)
  if (overrides) setOverrides(compiled, overrides)
  const limits = limitsInUse(compiled)
  const names = needsOf(compiled).flatMap(({ headers = [] }) => headers)
  const headers =
    names.some((name) => name !== 'x-forwarded-for') ||
    limits.some(callsFunctions) ||
    compiled.rules.all.some((rule) => rule.when)
  return {
    headers,
    fields: aftermathFields(compiled, costFields),
    limits,
    namesBots: botNames.isUsed?.(compiled, compiled.rules.all) === true,
    namesPaths: compiled.rules.all.some(({ patterns }) => patterns.length > 0),
    hasShadow:
      limits.some(({ shadow }) => shadow) || compiled.rules.all.some(({ botRule }) => botRule?.isShadow),
    userFields: userFieldsOf(compiled),
  }
}

function callsFunctions({ computed, count }: NamedLimit): boolean {
  return computed || count?.test !== undefined
}

/** A refusal's body changes no verdict, and no log has the response that a cost is computed from. */
function withoutIdleFunctions(policy: Policy, { limits }: CompiledPolicy): Policy {
  let rest = policy
  for (const { field, refusal, costSource } of limits.byName.values()) {
    if (typeof refusal === 'function') rest = changed(rest, field, { refusal: {} })
    if (costSource?.kind === 'function') rest = changed(rest, field, { settle: () => undefined })
  }
  return rest
}

function isUnreadable(context: RequestContext | Promise<RequestContext>): boolean {
  return (
    !(context instanceof Promise) &&
    context.earlyResponse !== undefined &&
    context.target === undefined &&
    context.stage === 'request'
  )
}

function outcomeOf(context: RequestContext, hasShadows: boolean): Outcome {
  const { earlyResponse: refusal, reason, client = '', state } = context
  if (context.charges.holdsLeases) context.charges.release()
  const wouldRefuse = hasShadows
    ? state.charges.filter(({ limit, decision }) => limit.shadow && !decision.allowed)
    : undefined
  const shadow = wouldRefuse?.map(({ limit }) => limit.name)
  return {
    client,
    address: context.address,
    isRefused: refusal !== undefined && reason !== 'redirect' && reason !== 'preflight',
    hasPath: context.target !== undefined,
    isRedirected: reason === 'redirect',
    reason,
    rule: refusal?.rule?.field.length ? refusal.rule.name : undefined,
    limit: reason === 'missing-key' ? undefined : refusal?.limit?.name,
    shadow: state.botWouldRefuse ? [...(shadow ?? []), SHADOW_BOTS] : shadow,
  }
}

export interface JudgeOptions {
  costs?: readonly CostField[]
  overrides?: DataFile | undefined
  users?: UserSources
  /** Counts the use of every quota, those by address too. */
  withAllQuotas?: boolean
}

function contentsOf(log: Log, costFields: ReadonlyMap<string, unknown>, users: LoggedUsers): LogContents {
  return {
    hasStatus: log.filesWithStatus.size > 0,
    marksTraps: log.fields.has(TRAP_FIELD),
    hasUsers: users.arePresent,
    listsUsers: users.areListed,
    hasCostOf: ({ name }) => costFields.has(name),
    hasUserField: (field) => users.has(field.slice('user.'.length)),
  }
}

export function createJudge(name: string, policy: Policy, log: Log, options: JudgeOptions = {}): Judge {
  const { costs: given = [], overrides, withAllQuotas = false } = options
  // `readsOf` has given the policy's warnings.
  const compiled = compile({ ...policy, onWarning: UNPLUGGED.onWarning })
  const costFields = new Map(
    [...costFieldsOf(limitsInUse(compiled), given)].filter(([, keys]) =>
      keys.some((key) => log.fields.has(key)),
    ),
  )
  const needs = needsOf(compiled)
  const users = new LoggedUsers(log, userFieldsOf(compiled), options.users)
  const keyHeaders = users.hasKeys ? keyHeadersOf(needs) : []
  const headers = new Set([...log.headers, ...keyHeaders])
  const contents = contentsOf(log, costFields, users)
  const unmet = needs.filter((need) => !isMet(need, headers, contents))
  const aftermath = aftermathFields(compiled, given).length > 0 ? new Aftermath(log, costFields) : undefined
  const decidable = unmet.reduce(
    (rest, { change }) => (change ? changed(rest, ...change) : rest),
    withoutIdleFunctions(policy, compiled),
  )
  // With no listener, a function's timeout would go to the console as well as into the error below.
  const onEvent = limitsInUse(compiled).some(callsFunctions) ? () => {} : undefined
  let now = log.firstTime
  const clock = (): number => now
  // A store that dropped a key would hide refusals. `MemoryWatch` is the bound.
  const memory = new MemoryStore(Infinity)
  const engine = createEngine({ ...decidable, ...UNPLUGGED, onEvent, clock }, { inMemory: true, memory })
  if (overrides) setOverrides(engine.policy, overrides)
  const inUse = limitsInUse(engine.policy)
  const readsUsers = users.areListed || (users.arePresent && inUse.some(({ needsUser }) => needsUser))
  const byCustomer = limitsByCustomer(inUse, users, headers, withAllQuotas)
  const usage = byCustomer.length > 0 ? new UsageTally(byCustomer, log) : undefined
  const crowded = new CrowdedDelays(clock)
  const limits = inUse.map((limit) => ({
    name: limit.name,
    isShadow: limit.shadow,
    slows: slows(limit),
  }))
  const hasSlowing = limits.some((limit) => limit.slows)
  const hasShadows = overrides !== undefined || limits.some(({ isShadow }) => isShadow)
  const { trust } = compiled
  const controls = new LoggedControls()

  function conclude(context: RequestContext, record: LogRecord): Outcome | Promise<Outcome> {
    const outcome = outcomeOf(context, hasShadows)
    if (hasSlowing) outcome.slowed = slowingsOf(context)
    if (hasSlowing) crowded.note(context)
    if (!aftermath && !usage) return outcome
    return andThen(aftermath?.after(context, record, outcome), () => {
      usage?.add(context, record.time)
      return outcome
    })
  }

  async function finish(pending: Promise<RequestContext>, record: LogRecord): Promise<Outcome> {
    const { file, line } = record
    try {
      const context = await pending
      if (context.timeout) throw context.timeout
      return conclude(context, record)
    } catch (cause) {
      const problem = `A function of ${name} failed on line ${line} of ${log.files[file].name}: ${String(cause)}`
      const user = readsUsers ? users.nameOf(record) : undefined
      const hint =
        user === undefined
          ? 'A logged request has no user and no body.'
          : `This logged request has no body, and its user, ${printable(user)}, has only the fields that --users, --user-field and --assume give.`
      throw new HeadgateError('REPLAY_FUNCTION_FAILED', `${problem}\n${hint}`, { cause })
    }
  }

  return {
    name,
    limits,
    usage: usage?.tables ?? [],
    findings: (top) => ({
      undecided: [
        ...unmet.map(({ part, needs, instead }) => ({ part, needs, instead })),
        ...(users.hasKeys ? keyAssumptions(needs, log.headers) : []),
        ...(aftermath?.undecided() ?? []),
        ...controls.undecided(),
        ...crowded.undecided(),
      ],
      ...(readsUsers && { users: users.results(inUse) }),
      ...(usage && { usage: usage.tables.map((table) => table.results(top)) }),
    }),
    decide(record) {
      now = record.time
      if (record.fields) controls.note(record)
      const later = aftermath?.before(record)
      const extras = readsUsers ? { laterWriter: later?.laterWriter, user: users.userOf(record) } : later
      const value = keyHeaders.length > 0 ? users.keyOf(record) : undefined
      const key = value === undefined ? undefined : { value, headers: keyHeaders }
      let context = engine.decide(new LoggedRequest(record, trust, record.target, key), undefined, extras)
      // Another server may have served a path that the gate cannot read, so it counts as a request with no path.
      if (isUnreadable(context) && !isFromProxy(record))
        context = engine.decide(new LoggedRequest(record, trust, undefined, key), undefined, extras)
      return context instanceof Promise ? finish(context, record) : conclude(context, record)
    },
  }
}
