import { FieldError, HeadgateError } from '../../base/errors.ts'
import { createAnalytics } from '../../insight/analytics/analytics.ts'
import { dateOf } from '../../insight/analytics/days.ts'
import { hasViews, importViews } from '../../insight/analytics/import.ts'
import {
  type AnalyticsOptions,
  type AnalyticsSettings,
  readAnalyticsOptions,
} from '../../insight/analytics/options.ts'
import { MAX_DAYS } from '../../insight/analytics/read/query.ts'
import { counted } from '../../page/words.ts'
import { hitsOf } from '../../replay/hits.ts'
import type { Log } from '../../replay/log.ts'
import { createProgress } from '../../replay/report/progress.ts'
import type { ImportFlags } from '../import.ts'
import { checkLogCall, readLogs, warnAboutLog, warnOfMalformed } from '../logs.ts'
import { printJson, warn } from '../output.ts'
import { readTrustProxyFlag } from '../policy-flags.ts'
import { UsageError } from '../wrong-call.ts'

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

function warnOfGaps(log: Log, flags: ImportFlags, retentionMs: number): void {
  if (!log.headers.has('user-agent')) warn('The log has no user agents, so bots count as visitors.')
  if (log.headers.has('referer') && !log.headers.has('host') && !flags.host)
    warn('The log does not name its site, which will count as a referrer. --host names it.')
  if (log.firstTime < Date.now() - retentionMs)
    warn(
      'The log goes back more than 90 days. A server that records here deletes such days, unless its retention is longer.',
    )
}

async function load(
  log: Log,
  flags: ImportFlags,
  options: AnalyticsOptions,
  hits: ReturnType<typeof hitsOf>,
): Promise<number> {
  try {
    // A rotated log may begin in the second in which the one before it ends.
    if (!flags.append && (await hasViews(Math.min(log.firstTime, log.lastTime - 1), log.lastTime, options))) {
      const problem = "The database already has page views from this log's time, so nothing was imported."
      throw new HeadgateError('IMPORT_OVERLAPS', `${problem} If these are other requests, add --append.`)
    }
    return await importViews(hits, options)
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
  checkLogCall(paths, format)
  const trustProxy = flags.trustProxy === undefined ? undefined : readTrustProxyFlag(flags.trustProxy)
  const options = { database, schema, timeZone, hosts, exclude, keepAddresses }
  const { days, retentionMs } = readSettings(options)
  const log = await readLogs(paths, { format }, createProgress(process.stderr))
  warnAboutLog(log, trustProxy)
  const imported = await load(log, flags, options, hitsOf(log, trustProxy)).finally(() => log.close())
  warnOfMalformed(log.files)
  warnOfGaps(log, flags, retentionMs)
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
  printJson({ requests: log.requests, imported, ...details })
}
