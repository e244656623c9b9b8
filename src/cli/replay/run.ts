import { existsSync } from 'node:fs'
import { asksToVerify } from '../../features/bots/catalog.ts'
import type { DataFile } from '../../policy/file/document.ts'
import type { Policy } from '../../policy/types.ts'
import { createJudge, readsOf } from '../../replay/judge.ts'
import { replay } from '../../replay/replay.ts'
import { createProgress } from '../../replay/report/progress.ts'
import { BotTally } from '../../replay/tally/bots.ts'
import { checkLogCall, readLogs, warnAboutLog } from '../logs.ts'
import { policyFromFlags } from '../policy-flags.ts'
import type { ReplayFlags } from '../replay.ts'
import { UsageError } from '../wrong-call.ts'
import { withBotRanges } from './bot-ranges.ts'
import { checkCostFields, checkCostLimits, readCostField } from './cost-field.ts'
import { checkOutputs, printRejected, printReport } from './output.ts'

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

export async function runReplay(paths: string[], flags: ReplayFlags): Promise<void> {
  checkLogCall(paths, flags.format)
  if (flags.output !== undefined && !flags.suggest) throw new UsageError('--output goes with --suggest.')
  const { name: own, policy: stated } = await (flags.suggest ? suggestionBase(flags) : namedPolicy(flags))
  const ranged = withBotRanges(stated, flags.botRanges)
  const policy = asksToVerify(stated) ? ranged : stated
  const overrides = flags.overrides === undefined ? undefined : await readOverridesFile(flags.overrides)
  const name = overrides ? `${own} with ${flags.overrides}` : own
  checkOutputs(flags, [...paths, flags.policy, flags.compare, flags.overrides])
  const second = flags.compare === undefined ? undefined : await comparedPolicy(flags.compare, flags, policy)
  if (second && asksToVerify(second.policy)) second.policy = withBotRanges(second.policy, flags.botRanges)
  // Both policies are checked before a long log is read.
  const costs = (flags.costField ?? []).map(readCostField)
  const reads = [readsOf(policy, costs, overrides), readsOf(second?.policy ?? {}, costs)]
  checkCostLimits(costs, reads)
  const bots = flags.bots || flags.botRanges || reads[0].namesBots ? new BotTally(ranged) : undefined
  const headers = bots !== undefined || reads.some((each) => each.headers)
  const fields = [...new Set(reads.flatMap((each) => each.fields))]
  const progress = createProgress(process.stderr)
  const log = await readLogs(paths, { format: flags.format, headers, fields }, progress)
  try {
    checkCostFields(costs, log)
    warnAboutLog(log, policy.trustProxy)
    if (flags.rejected)
      return await printRejected(log, createJudge(name, policy, log, costs, overrides), progress)
    const options = {
      top: flags.top,
      bots,
      other: second && createJudge(second.name, second.policy, log, costs),
      onProgress: progress.update,
    }
    const report = flags.suggest
      ? await (await import('../../replay/suggest/suggest.ts')).suggest(log, name, policy, options)
      : (await replay(log, createJudge(name, policy, log, costs, overrides), options)).report
    progress.clear()
    await printReport(report, flags)
  } finally {
    progress.clear()
    log.close()
  }
}
