// How `replay` and `import` take their logs, and what both say about them.
import { HeadgateError, show } from '../base/errors.ts'
import { counted } from '../page/words.ts'
import { isFieldMap, readFieldMap } from '../replay/formats/field-map.ts'
import { givenFormat } from '../replay/formats/given.ts'
import type { Role } from '../replay/formats/named-fields.ts'
import { type Log, type LogOptions, openLog } from '../replay/log.ts'
import type { Progress } from '../replay/report/progress.ts'
import { trustWarnings } from '../replay/trust-check.ts'
import { readTrust, type TrustProxy } from '../request/trust.ts'
import { warn as warnOnStderr } from './output.ts'
import { readFlagValue, UsageError } from './wrong-call.ts'

export function checkLogCall(paths: readonly string[], format: string | undefined): void {
  if (paths.length === 0 && process.stdin.isTTY) throw new UsageError('Name a log file, or pipe a log in.')
  if (paths.indexOf('-') !== paths.lastIndexOf('-'))
    throw new UsageError('Standard input (-) can be read only once.')
  if (format !== undefined) readFlagValue(() => givenFormat(format))
}

/** A misspelt field would leave every request without a path, and no rule that names one would refuse anything. */
function checkFieldMap(log: Log, format: string): void {
  const { names, roles } = readFieldMap(format)
  const withPath = log.gaps.reduce((rest, { withoutPath }) => rest - withoutPath, log.requests)
  const path = names[roles.findIndex((role) => role === 'path' || role === 'request')]
  if (path !== undefined && withPath === 0) {
    log.close()
    throw new HeadgateError(
      'LOG_FIELD_NOT_FOUND',
      `No request in the log has a path in the field ${show(path)}. Correct its name in --format.`,
    )
  }
  const found = { status: log.filesWithStatus.size, user: log.withUser, 'api-key': log.withApiKey }
  for (const [role, count] of Object.entries(found)) {
    const name = names[roles.indexOf(role as Role)]
    if (name !== undefined && count === 0)
      warnOnStderr(`No request has a value in the field ${show(name)}, which --format names.`)
  }
}

export async function readLogs(
  paths: readonly string[],
  options: LogOptions,
  progress: Progress,
): Promise<Log> {
  const sources = paths.length > 0 ? paths : ['-']
  const log = await openLog(sources, { ...options, onProgress: progress.update }).finally(progress.clear)
  const format = options.format?.trim()
  if (format !== undefined && isFieldMap(format)) checkFieldMap(log, format)
  return log
}

/** The log must still be open. */
export function warnAboutLog(log: Log, trustProxy: TrustProxy | undefined, warn = warnOnStderr): void {
  const { files, forwarded, notes } = log
  for (const note of notes) warn(note)
  for (const { name, title, requests } of files) {
    if (title) warn(`Line ${title.line} of ${name} is taken for a title: ${title.text}`)
    if (requests === 0) warn(`${name} holds no request.`)
  }
  if (forwarded > 0 && (trustProxy === undefined || trustProxy === false)) {
    const fix = 'If a proxy of yours stands in front, add --trust-proxy with a hop count or its addresses.'
    warn(`X-Forwarded-For is ignored on ${counted(forwarded, 'request')}, since trustProxy is off. ${fix}`)
  }
  for (const warning of trustWarnings(log, readTrust(trustProxy, ['trustProxy']))) warn(warning)
}

export function describeMalformed(files: Log['files']): string[] {
  return files.flatMap(({ name, malformed, examples: [first] }) =>
    malformed === 0
      ? []
      : `Skipped ${counted(malformed, 'malformed line')} of ${name}. The first is line ${first.line}: ${first.problem}.`,
  )
}

/** For results that do not themselves show a reader what was skipped. */
export function warnOfMalformed(files: Log['files']): void {
  for (const sentence of describeMalformed(files)) warnOnStderr(sentence)
}
