import { once } from 'node:events'
import { closeSync, existsSync, openSync, readSync, statSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { printable, printableJson } from '../../page/words.ts'
import type { Judge } from '../../replay/judge.ts'
import type { Log } from '../../replay/log.ts'
import { judgeLog } from '../../replay/replay.ts'
import { caveatsOf } from '../../replay/report/caveats.ts'
import type { Progress } from '../../replay/report/progress.ts'
import type { Report } from '../../replay/report/report.ts'
import { renderSummary } from '../../replay/report/terminal.ts'
import { USAGE_HEADER, usageCsv } from '../../replay/report/usage.ts'
import { GapTally } from '../../replay/tally/gaps.ts'
import { describeMalformed, warnOfMalformed } from '../logs.ts'
import { hasColour, warn } from '../output.ts'
import type { ReplayFlags } from '../replay.ts'
import { UsageError } from '../wrong-call.ts'

const LOG_NAME = /[._]log(?:[.-]\d+)?$|\.(?:gz|jsonl?|ndjson)$/i
const WRITE_LENGTH = 65_536

function cannotWrite(path: string, why: string, cause?: unknown): HeadgateError {
  return new HeadgateError('CANNOT_WRITE', `Cannot write ${path}: ${why}.`, { cause })
}

function identity(path: string): string {
  const stats = existsSync(path) ? statSync(path, { bigint: true }) : undefined
  return stats ? `${stats.dev}:${stats.ino}` : resolve(path)
}

/** Logs and lists of users are CSV too, so only an earlier run's file, or an empty one, is safe to replace. */
function isUsageFile(path: string): boolean {
  const stats = statSync(path)
  if (!stats.isFile() || stats.size === 0) return true
  const start = Buffer.alloc(Buffer.byteLength(USAGE_HEADER))
  try {
    const file = openSync(path, 'r')
    readSync(file, start)
    closeSync(file)
  } catch (cause) {
    throw cannotWrite(path, (cause as Error).message, cause)
  }
  return start.toString() === USAGE_HEADER
}

/** Finds, before a long log is read, the files that could not or should not be written afterwards. */
export function checkOutputs({ html, usage, output }: ReplayFlags, inputs: (string | undefined)[]): void {
  const reports = [
    { flag: '--html', path: html, other: usage, example: 'report.html' },
    { flag: '--usage', path: usage, other: html, example: 'usage.csv' },
  ]
  for (const { flag, path, other, example } of reports) {
    if (path === undefined) continue
    // With its file name forgotten, the flag takes the first log for its own.
    const isLog = existsSync(path) && (LOG_NAME.test(path) || (flag === '--usage' && !isUsageFile(path)))
    if (isLog || [...inputs, output, other].some((each) => each && identity(each) === identity(path)))
      throw new UsageError(`${flag} would overwrite ${path}. Give it a file of its own, such as ${example}.`)
  }
  if (output !== undefined && existsSync(output))
    throw cannotWrite(output, 'it already exists. Choose a new name')
  for (const path of [html, usage, output]) {
    if (path !== undefined && !existsSync(dirname(path))) throw cannotWrite(path, 'its folder does not exist')
  }
}

function save(path: string, pieces: Iterable<string>, flag: 'w' | 'wx'): void {
  try {
    const file = openSync(path, flag)
    let text = ''
    for (const piece of pieces) {
      text += piece
      if (text.length < WRITE_LENGTH) continue
      writeFileSync(file, text)
      text = ''
    }
    writeFileSync(file, text)
    closeSync(file)
  } catch (cause) {
    throw cannotWrite(path, (cause as Error).message, cause)
  }
  warn(`Wrote ${path}.`)
}

export function saveUsage(path: string, judges: readonly Judge[]): void {
  save(path, usageCsv(judges), 'w')
}

export interface Notices {
  /** Whether a rule of either policy is about some paths only. */
  namesPaths: boolean
  /** What standard error has been told, or will be. The page must say it too. */
  warnings: readonly string[]
}

export async function printReport(
  report: Report,
  { json, html, output }: ReplayFlags,
  { namesPaths, warnings }: Notices,
): Promise<void> {
  const { stdout } = process
  const { suggestion } = report
  const caveats = caveatsOf(report, namesPaths || suggestion !== undefined)
  const skipped = [...describeMalformed(report.files), ...caveats]
  let policyText: string | undefined
  if (suggestion) {
    const { renderPolicy } = await import('../../replay/suggest/policy-text.ts')
    policyText = output?.endsWith('.json')
      ? `${printableJson(suggestion.policy, 2)}\n`
      : renderPolicy(report, suggestion, skipped)
    if (output !== undefined) save(output, [policyText], 'wx')
  }
  if (html !== undefined) {
    const { renderPage } = await import('../../replay/report/page.ts')
    save(html, [renderPage(report, [...warnings, ...skipped])], 'w')
  }
  const text = json ? `${printableJson(report, 2)}\n` : output === undefined ? policyText : undefined
  if (text !== undefined) {
    for (const sentence of skipped) warn(sentence)
    stdout.write(text)
  } else {
    stdout.write(renderSummary(report, caveats, { columns: stdout.columns || 100, hasColour: hasColour() }))
  }
}

export async function printRejected(
  log: Log,
  judge: Judge,
  progress: Progress,
  namesPaths: boolean,
): Promise<void> {
  const { files, requests } = log
  const prefixes = files.map(({ name }) => (files.length > 1 ? `${name}:` : ''))
  const gaps = new GapTally(log)
  warnOfMalformed(files)
  let text = ''
  await judgeLog(log, [judge], {
    onProgress: progress.update,
    onOutcome({ id, file, line }, { isRefused, hasPath }) {
      if (!hasPath) gaps.addWithoutPath(file)
      if (isRefused) text += `${id === undefined ? prefixes[file] + line : printable(id)}\n`
    },
    async onBatch() {
      if (text === '') return
      if (process.stdout.isTTY) progress.clear()
      if (!process.stdout.write(text)) await once(process.stdout, 'drain')
      text = ''
    },
  })
  progress.clear()
  const { undecided, users } = judge.findings(0)
  for (const sentence of caveatsOf({ files, requests, users, ...gaps.results() }, namesPaths)) warn(sentence)
  for (const { part, needs, instead } of undecided)
    warn(`${part} needs ${needs}, which this log lacks: ${instead}.`)
}
