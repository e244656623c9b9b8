import { DAY_MS } from '../../base/duration.ts'
import { FieldError, HeadgateError } from '../../base/errors.ts'
import { createAnalytics } from '../../insight/analytics/analytics.ts'
import { dateOf } from '../../insight/analytics/days.ts'
import { hasViews, importViews, serversRetention } from '../../insight/analytics/import.ts'
import {
  type AnalyticsOptions,
  type AnalyticsSettings,
  readAnalyticsOptions,
} from '../../insight/analytics/options.ts'
import { MAX_RANGE_DAYS } from '../../insight/analytics/read/query.ts'
import type { Hit } from '../../insight/analytics/record/hit.ts'
import { cutOffOf } from '../../insight/analytics/write/retention.ts'
import { counted, span } from '../../page/words.ts'
import { hitsOf } from '../../replay/hits.ts'
import type { Log } from '../../replay/log.ts'
import { createProgress } from '../../replay/report/progress.ts'
import type { ImportFlags } from '../import.ts'
import { checkLogCall, readLogs, warnAboutLog, warnOfMalformed } from '../logs.ts'
import { printJson, warn } from '../output.ts'
import { readTrustProxyFlag } from '../policy-flags.ts'
import { UsageError } from '../wrong-call.ts'
import { checkRetention, retentionOf } from './retention.ts'

const FLAG_NAMES: Record<string, string> = { timeZone: 'time-zone', hosts: 'host' }

function readSettings(options: AnalyticsOptions): AnalyticsSettings {
  try {
    return readAnalyticsOptions(options, [])
  } catch (error) {
    if (!(error instanceof FieldError)) throw error
    const [field] = error.path
    if (field === 'retention')
      throw new UsageError(
        '--retention must be forever, or a duration from 1d to 100 years, such as 400d.',
        error.code,
      )
    const message = error.message.replace(/^\S+/, `--${FLAG_NAMES[field] ?? field}`)
    throw error.code === 'DRIVER_MISSING'
      ? new HeadgateError(error.code, message)
      : new UsageError(message, error.code)
  }
}

function warnOfGaps(log: Log, flags: ImportFlags): void {
  for (const { file, leftOut, withoutPath, withoutStatus } of log.gaps) {
    for (const { reason, lines } of leftOut) warn(`Left out ${counted(lines, 'line')} of ${file}: ${reason}.`)
    if (withoutPath > 0) warn(`Left out ${counted(withoutPath, 'request')} of ${file} with no usable path.`)
    if (withoutStatus > 0)
      warn(`${file} has ${counted(withoutStatus, 'request')} with no status, taken for served.`)
  }
  if (!log.headers.has('user-agent')) warn('The log has no user agents, so bots count as visitors.')
  if (log.headers.has('referer') && !log.headers.has('host') && !flags.host)
    warn('The log does not name its site, which will count as a referrer. --host names it.')
}

function* since(firstTime: number, hits: Iterable<Hit>): Generator<Hit> {
  for (const hit of hits) if (hit.time >= firstTime) yield hit
}

/** The time from which the log is imported. */
async function startOf(log: Log, flags: ImportFlags, options: AnalyticsOptions): Promise<number> {
  const now = Date.now()
  const noted = await serversRetention(options)
  const retention = retentionOf(flags, readSettings(options).retentionMs, noted, now)
  const cutOff = cutOffOf(retention.ms, now)
  const skips = flags.skipExpired && log.lastTime >= cutOff && log.firstTime < cutOff
  if (skips)
    warn(`The requests before ${dateOf(cutOff / DAY_MS)} are older than the retention, and are left out.`)
  else checkRetention(retention, log, now)
  const start = Math.max(log.firstTime, cutOff)
  const usualMs = noted?.retentionMs ?? readSettings({ ...options, retention: undefined }).retentionMs
  if (start < cutOffOf(usualMs, now))
    warn(
      `A server deletes days older than ${span(usualMs)} unless it has the option retention: ${flags.retention} too.`,
    )
  return start
}

async function load(
  log: Log,
  flags: ImportFlags,
  options: AnalyticsOptions,
  hits: Iterable<Hit>,
): Promise<{ imported: number; start: number }> {
  try {
    const start = await startOf(log, flags, options)
    // A rotated log may begin in the second in which the one before it ends.
    if (!flags.append && (await hasViews(Math.min(start, log.lastTime - 1), log.lastTime, options))) {
      const problem = "The database already has page views from this log's time, so nothing was imported."
      throw new HeadgateError('IMPORT_OVERLAPS', `${problem} If these are other requests, add --append.`)
    }
    return { imported: await importViews(since(start, hits), options), start }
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
  const retention = flags.retention as AnalyticsOptions['retention']
  const options = { database, schema, timeZone, hosts, exclude, keepAddresses, retention }
  const { days } = readSettings(options)
  const log = await readLogs(paths, { format }, createProgress(process.stderr))
  warnAboutLog(log, trustProxy)
  const { imported, start } = await load(log, flags, options, hitsOf(log, trustProxy)).finally(() =>
    log.close(),
  )
  warnOfMalformed(log.files)
  warnOfGaps(log, flags)
  const [first, last] = [start, log.lastTime].map((time) => days.dayOf(Math.max(time, DAY_MS)))
  if (!flags.json) {
    const period = first === last ? `on ${dateOf(last)}` : `from ${dateOf(first)} to ${dateOf(last)}`
    return console.log(
      `Imported ${counted(imported, 'page view')} out of ${counted(log.requests, 'request')}, ${period}.`,
    )
  }
  const analytics = createAnalytics(options)
  const query = { from: dateOf(Math.max(first, last - MAX_RANGE_DAYS + 1)), to: dateOf(last) }
  const details = await analytics.details(query).finally(analytics.close)
  printJson({ requests: log.requests, imported, ...details })
}
