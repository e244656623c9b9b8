import { existsSync } from 'node:fs'
import { Reporter } from '../../core/reporter.ts'
import { asksToVerify } from '../../features/bots/catalog.ts'
import type { DataFile } from '../../policy/file/document.ts'
import type { Policy } from '../../policy/types.ts'
import { describeResult, measure } from '../../replay/fail-over.ts'
import { createJudge, type Judge, readsOf } from '../../replay/judge.ts'
import { replay } from '../../replay/replay.ts'
import { createProgress } from '../../replay/report/progress.ts'
import { BotTally } from '../../replay/tally/bots.ts'
import { LoggedUsers } from '../../replay/users/users.ts'
import { reportFailure } from '../failure.ts'
import { checkLogCall, readLogs, warnAboutLog } from '../logs.ts'
import { warn } from '../output.ts'
import { policyFromFlags } from '../policy-flags.ts'
import type { ReplayFlags } from '../replay.ts'
import { UsageError } from '../wrong-call.ts'
import { withBotRanges } from './bot-ranges.ts'
import { checkCostFields, checkCostLimits, readCostField } from './cost-field.ts'
import { checkThresholds, readThreshold } from './fail-over.ts'
import { checkOutputs, printRejected, printReport, saveUsage } from './output.ts'
import { checkUserSources, readUserSources, withholdLines } from './users.ts'

/** With `--fail-over`, only a threshold gives 1, so that a CI job can tell it from a log or policy that cannot be used. */
const EXIT_OVER = 1
const EXIT_NO_VERDICT = 3
const OVER_CODE = 'REPLAY_OVER_THRESHOLD'

interface NamedPolicy {
  name: string
  policy: Policy
}

async function namedPolicy(flags: ReplayFlags): Promise<NamedPolicy> {
  const { policy, file } = await policyFromFlags(flags, { offline: true })
  const parts = [flags.limit, flags.algorithm, flags.ban && `ban ${flags.ban}`]
  return { name: file ?? parts.filter(Boolean).join(', '), policy }
}

/** A suggestion takes from the flags, or from a policy file, only how clients are told apart. */
async function suggestionBase(flags: ReplayFlags): Promise<NamedPolicy> {
  const { policy } = await namedPolicy(flags.policy === undefined ? { ...flags, limit: 'standard' } : flags)
  const { trustProxy, ipv6Prefix } = policy
  const fields = Object.entries({ trustProxy, ipv6Prefix }).filter(([, value]) => value !== undefined)
  return { name: flags.output ?? 'suggested', policy: Object.fromEntries(fields) }
}

/** A bare limit tells clients apart as the first policy does, or the two would not be about the same clients. */
async function comparedPolicy(compare: string, flags: ReplayFlags, first: Policy): Promise<NamedPolicy> {
  if (existsSync(compare) || /\.[a-z]+$/.test(compare))
    return namedPolicy({ ...flags, policy: compare, limit: undefined, algorithm: undefined, ban: undefined })
  try {
    const { name, policy } = await namedPolicy({ ...flags, policy: undefined, limit: compare })
    return { name, policy: { ...policy, trustProxy: first.trustProxy, ipv6Prefix: first.ipv6Prefix } }
  } catch (error) {
    if (!(error instanceof UsageError)) throw error
    throw new UsageError(
      `${error.message.replace('--limit', '--compare')} It may also be a policy file.`,
      error.code,
    )
  }
}

async function readOverridesFile(file: string): Promise<DataFile> {
  return (await import('../../policy/file/document.ts')).readDataFile(file)
}

/**
 * Keeps a policy's warnings for the page, beside giving them as the policy says. That everyone is a guest
 * is untrue of a log that names users, so that warning waits in `ifNoUsers`.
 */
function withWarningsKept(policy: Policy, warnings: string[], ifNoUsers: (() => void)[]): Policy {
  const reporter = new Reporter()
  reporter.follow(policy)
  return {
    ...policy,
    onWarning({ code, message }) {
      const give = (): void => {
        warnings.push(message)
        reporter.warn(code, message, message)
      }
      if (code === 'NO_IDENTIFY') ifNoUsers.push(give)
      else give()
    },
  }
}

/** Reads the flags and checks both policies, before a long log is read. */
async function prepare(paths: string[], flags: ReplayFlags) {
  checkLogCall(paths, flags.format)
  if (flags.output !== undefined && !flags.suggest) throw new UsageError('--output goes with --suggest.')
  const thresholds = (flags.failOver ?? []).map(readThreshold)
  const { name: own, policy: stated } = await (flags.suggest ? suggestionBase(flags) : namedPolicy(flags))
  const ranged = withBotRanges(stated, flags.botRanges)
  const policy = asksToVerify(stated) ? ranged : stated
  const overrides = flags.overrides === undefined ? undefined : await readOverridesFile(flags.overrides)
  const name = overrides ? `${own} with ${flags.overrides}` : own
  checkOutputs(flags, [...paths, flags.policy, flags.compare, flags.overrides, flags.users])
  const second = flags.compare === undefined ? undefined : await comparedPolicy(flags.compare, flags, policy)
  if (second && asksToVerify(second.policy)) second.policy = withBotRanges(second.policy, flags.botRanges)
  const costs = (flags.costField ?? []).map(readCostField)
  const warnings: string[] = []
  const ifNoUsers: (() => void)[] = []
  const reads = [
    readsOf(withWarningsKept(policy, warnings, ifNoUsers), costs, overrides),
    readsOf(withWarningsKept(second?.policy ?? {}, warnings, ifNoUsers), costs),
  ]
  checkCostLimits(costs, reads)
  checkThresholds(thresholds, second !== undefined || overrides !== undefined || reads[0].hasShadow)
  const users = await readUserSources(
    flags,
    reads.flatMap(({ userFields }) => userFields),
  )
  const bots = flags.bots || flags.botRanges || reads[0].namesBots ? new BotTally(ranged) : undefined
  return { name, policy, second, overrides, costs, reads, users, bots, thresholds, warnings, ifNoUsers }
}

async function replayLogs(paths: string[], flags: ReplayFlags): Promise<void> {
  const { name, policy, second, overrides, costs, reads, users, bots, thresholds, warnings, ifNoUsers } =
    await prepare(paths, flags)
  const headers = bots !== undefined || reads.some((each) => each.headers)
  const fields = [
    ...new Set([...reads.flatMap((each) => each.fields), ...(users.logged ?? []).map(([, key]) => key)]),
  ]
  const namesPaths = reads.some((each) => each.namesPaths)
  const progress = createProgress(process.stderr)
  const log = await readLogs(paths, { format: flags.format, headers, fields }, progress)
  const warnEverywhere = (warning: string): void => {
    warnings.push(warning)
    warn(warning)
  }
  try {
    withholdLines(log, users)
    if (!new LoggedUsers(log, [], users).arePresent) for (const give of ifNoUsers) give()
    // First, since an inferred layout shows which fields there are to name.
    warnAboutLog(log, policy.trustProxy, warnEverywhere)
    checkCostFields(costs, log)
    checkUserSources(users, log)
    const shared = { costs, users, withAllQuotas: flags.usage !== undefined }
    const newJudge = (): Judge => createJudge(name, policy, log, { ...shared, overrides })
    if (flags.rejected && thresholds.length === 0 && flags.usage === undefined)
      return await printRejected(log, newJudge(), progress, namesPaths)
    const judge = newJudge()
    const other = second && createJudge(second.name, second.policy, log, shared)
    const judges = other ? [judge, other] : [judge]
    if (flags.usage !== undefined && judges.every(({ usage }) => usage.length === 0))
      throw new UsageError(
        '--usage needs a limit by user or by API key that this log shows, or a calendar quota.',
      )
    const options = { top: flags.top, bots, other, onProgress: progress.update }
    const report = flags.suggest
      ? await (await import('../../replay/suggest/suggest.ts')).suggest(log, name, policy, options)
      : (await replay(log, judge, options)).report
    progress.clear()
    if (flags.usage !== undefined) saveUsage(flags.usage, judges)
    const results = thresholds.map((threshold) => measure(threshold, report))
    const over = results.filter(({ isOver }) => isOver).map((each) => describeResult(each, report))
    if (results.length > 0) report.failOver = results
    // Before anything is printed, since a reader that leaves early ends the process.
    if (over.length > 0) process.exitCode = EXIT_OVER
    if (flags.rejected) await printRejected(log, newJudge(), progress, namesPaths)
    else await printReport(report, flags, { namesPaths, warnings: [...over, ...warnings] })
    for (const result of results)
      warn(describeResult(result, report) + (result.isOver ? ` [${OVER_CODE}]` : ''))
  } finally {
    progress.clear()
    log.close()
  }
}

export async function runReplay(paths: string[], flags: ReplayFlags): Promise<void> {
  try {
    await replayLogs(paths, flags)
  } catch (error) {
    if (!flags.failOver || error instanceof UsageError) throw error
    reportFailure(error)
    process.exitCode = EXIT_NO_VERDICT
  }
}
