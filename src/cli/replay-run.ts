import { existsSync } from 'node:fs'
import { counted } from '../page/words.ts'
import type { Policy } from '../policy/types.ts'
import { customFormat } from '../replay/formats/custom.ts'
import { createJudge, readsHeaders } from '../replay/judge.ts'
import { type Log, openLog } from '../replay/log.ts'
import { replay } from '../replay/replay.ts'
import { createProgress } from '../replay/report/progress.ts'
import { policyFromFlags } from './policy-flags.ts'
import type { ReplayFlags } from './replay.ts'
import { checkOutputs, printRejected, printReport, warn } from './replay-output.ts'
import { readFlagValue, UsageError } from './usage.ts'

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

function checkCall(paths: string[], { suggest, output, format }: ReplayFlags): void {
  if (paths.length === 0 && process.stdin.isTTY) throw new UsageError('Name a log file, or pipe a log in.')
  if (paths.indexOf('-') !== paths.lastIndexOf('-'))
    throw new UsageError('Standard input (-) can be read only once.')
  if (output !== undefined && !suggest) throw new UsageError('--output goes with --suggest.')
  if (format !== undefined) readFlagValue(() => customFormat(format))
}

function warnAbout({ files, forwarded }: Log, { trustProxy }: Policy): void {
  for (const { name, title, requests } of files) {
    if (title) warn(`Line ${title.line} of ${name} is taken for a title: ${title.text}`)
    if (requests === 0) warn(`${name} holds no request.`)
  }
  if (forwarded > 0 && (trustProxy === undefined || trustProxy === false)) {
    const fix = 'If a proxy of yours stands in front, add --trust-proxy with a hop count or its addresses.'
    warn(`X-Forwarded-For is ignored on ${counted(forwarded, 'request')}, since trustProxy is off. ${fix}`)
  }
}

export async function runReplay(paths: string[], flags: ReplayFlags): Promise<void> {
  checkCall(paths, flags)
  const { name, policy } = await (flags.suggest ? suggestionBase(flags) : namedPolicy(flags))
  checkOutputs(flags, [...paths, flags.policy, flags.compare])
  const second = flags.compare === undefined ? undefined : await comparedPolicy(flags.compare, flags, policy)
  // Both policies are checked before a long log is read.
  const headers = [policy, second?.policy ?? {}].map(readsHeaders).includes(true)
  const progress = createProgress(process.stderr)
  const onProgress = progress.update
  const sources = paths.length > 0 ? paths : ['-']
  const log = await openLog(sources, { format: flags.format, headers, onProgress }).finally(progress.clear)
  try {
    warnAbout(log, policy)
    if (flags.rejected) return await printRejected(log, createJudge(name, policy, log), progress)
    const options = {
      top: flags.top,
      other: second && createJudge(second.name, second.policy, log),
      onProgress,
    }
    const report = flags.suggest
      ? await (await import('../replay/suggest/suggest.ts')).suggest(log, name, policy, options)
      : (await replay(log, createJudge(name, policy, log), options)).report
    progress.clear()
    await printReport(report, flags)
  } finally {
    progress.clear()
    log.close()
  }
}
