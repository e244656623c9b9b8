import { createAnalytics } from '../insight/analytics/analytics.ts'
import { dateOf } from '../insight/analytics/days.ts'
import { hasViews, importViews } from '../insight/analytics/import.ts'
import {
  type AnalyticsOptions,
  type AnalyticsSettings,
  readAnalyticsOptions,
} from '../insight/analytics/options.ts'
import { MAX_DAYS } from '../insight/analytics/read/query.ts'
import { FieldError, HeadgateError } from '../limits/errors.ts'
import { counted, printableJson } from '../page/words.ts'
import { customFormat } from '../replay/formats/custom.ts'
import { type Log, openLog } from '../replay/log.ts'
import { createProgress } from '../replay/report/progress.ts'
import { sightingsOf } from '../replay/sightings.ts'
import type { ImportFlags } from './import.ts'
import { policyFromFlags } from './policy-flags.ts'
import { warn } from './replay-output.ts'
import { readFlagValue, UsageError } from './usage.ts'

const FLAG_NAMES: Record<string, string> = { timeZone: 'time-zone', hosts: 'host' }

function readSettings(options: AnalyticsOptions): AnalyticsSettings {
  try {
    return readAnalyticsOptions(options, [])
  } catch (error) {
    if (!(error instanceof FieldError)) throw error
    const [field] = error.path
    const message = error.message.replace(/^\S+/, `--${FLAG_NAMES[field] ?? field}`)
    throw error.code === 'DRIVER_MISSING'
      ? new HeadgateError(error.code, message)
      : new UsageError(message, error.code)
  }
}

function warnAbout(log: Log, flags: ImportFlags, retentionMs: number): void {
  for (const { name, malformed, examples } of log.files) {
    if (malformed > 0)
      warn(`${counted(malformed, 'line')} of ${name} could not be read, first line ${examples[0].line}.`)
  }
  if (!log.headers.has('user-agent')) warn('The log has no user agents, so bots count as visitors.')
  if (log.headers.has('referer') && !log.headers.has('host') && !flags.host)
    warn('The log does not name its site, which will count as a referrer. --host names it.')
  if (log.forwarded > 0 && flags.trustProxy === undefined)
    warn('X-Forwarded-For is ignored. If a proxy of yours stands in front, add --trust-proxy.')
  if (log.firstTime < Date.now() - retentionMs)
    warn(
      'The log goes back more than 90 days. A server that records here deletes such days, unless its retention is longer.',
    )
}

async function load(
  log: Log,
  flags: ImportFlags,
  options: AnalyticsOptions,
  sightings: ReturnType<typeof sightingsOf>,
): Promise<number> {
  try {
    // A rotated log may begin in the second in which the one before it ends.
    if (!flags.append && (await hasViews(Math.min(log.firstTime, log.lastTime - 1), log.lastTime, options))) {
      const problem = "The database already has page views from this log's time, so nothing was imported."
      throw new HeadgateError('IMPORT_OVERLAPS', `${problem} If these are other requests, add --append.`)
    }
    return await importViews(sightings, options)
  } catch (cause) {
    if (cause instanceof HeadgateError) throw cause
    const { message, code } = cause as { message: string; code?: string }
    throw new HeadgateError(
      'IMPORT_FAILED',
      `The database failed: ${message || code}. What was written before stays.`,
      { cause },
    )
  }
}

export async function runImport(paths: string[], flags: ImportFlags): Promise<void> {
  const { database, schema, timeZone, host: hosts, exclude, keepAddresses, format } = flags
  if (paths.length === 0 && process.stdin.isTTY) throw new UsageError('Name a log file, or pipe a log in.')
  if (format !== undefined) readFlagValue(() => customFormat(format))
  const { trustProxy } = (await policyFromFlags({ limit: 'standard', trustProxy: flags.trustProxy })).policy
  const options = { database, schema, timeZone, hosts, exclude, keepAddresses }
  const { days, retentionMs } = readSettings(options)
  const progress = createProgress(process.stderr)
  const log = await openLog(paths.length > 0 ? paths : ['-'], {
    format,
    onProgress: progress.update,
  }).finally(progress.clear)
  const imported = await load(log, flags, options, sightingsOf(log, trustProxy)).finally(() => log.close())
  warnAbout(log, flags, retentionMs)
  const [first, last] = [log.firstTime, log.lastTime].map((time) => days.dayOf(Math.max(time, 86_400_000)))
  if (!flags.json) {
    const period = first === last ? `on ${dateOf(last)}` : `from ${dateOf(first)} to ${dateOf(last)}`
    return console.log(
      `Imported ${counted(imported, 'page view')} out of ${counted(log.requests, 'request')}, ${period}.`,
    )
  }
  const analytics = createAnalytics(options)
  const query = { to: dateOf(last), days: Math.min(last - first + 1, MAX_DAYS) }
  const details = await analytics.details(query).finally(analytics.close)
  console.log(printableJson({ requests: log.requests, imported, ...details }, 2))
}
