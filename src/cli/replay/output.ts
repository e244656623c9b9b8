import { once } from 'node:events'
import { existsSync, statSync, writeFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import { printable, printableJson } from '../../page/words.ts'
import type { Judge } from '../../replay/judge.ts'
import type { Log } from '../../replay/log.ts'
import { judgeLog } from '../../replay/replay.ts'
import type { Progress } from '../../replay/report/progress.ts'
import type { Report } from '../../replay/report/report.ts'
import { renderSummary } from '../../replay/report/terminal.ts'
import { warnOfMalformed } from '../logs.ts'
import { hasColour, warn } from '../output.ts'
import type { ReplayFlags } from '../replay.ts'
import { UsageError } from '../wrong-call.ts'

const LOG_NAME = /[._]log(?:[.-]\d+)?$|\.(?:gz|jsonl?|ndjson)$/i

function cannotWrite(path: string, why: string, cause?: unknown): HeadgateError {
  return new HeadgateError('CANNOT_WRITE', `Cannot write ${path}: ${why}.`, { cause })
}

function identity(path: string): string {
  const stats = existsSync(path) ? statSync(path, { bigint: true }) : undefined
  return stats ? `${stats.dev}:${stats.ino}` : resolve(path)
}

/** Finds, before a long log is read, the files that could not or should not be written afterwards. */
export function checkOutputs({ html, output }: ReplayFlags, inputs: (string | undefined)[]): void {
  if (html !== undefined) {
    // With its file name forgotten, --html takes the first log for its own.
    const isLog = LOG_NAME.test(html) && existsSync(html)
    if (isLog || [...inputs, output].some((path) => path && identity(path) === identity(html))) {
      throw new UsageError(`--html would overwrite ${html}. Give it a file of its own, such as report.html.`)
    }
  }
  if (output !== undefined && existsSync(output))
    throw cannotWrite(output, 'it already exists. Choose a new name')
  for (const path of [html, output]) {
    if (path !== undefined && !existsSync(dirname(path))) throw cannotWrite(path, 'its folder does not exist')
  }
}

function save(path: string, content: string, flag: 'w' | 'wx'): void {
  try {
    writeFileSync(path, content, { flag })
  } catch (cause) {
    throw cannotWrite(path, (cause as Error).message, cause)
  }
  warn(`Wrote ${path}.`)
}

export async function printReport(report: Report, { json, html, output }: ReplayFlags): Promise<void> {
  const { stdout } = process
  const { suggestion } = report
  let policyText: string | undefined
  if (suggestion) {
    const { renderPolicy } = await import('../../replay/suggest/policy-text.ts')
    policyText = output?.endsWith('.json')
      ? `${printableJson(suggestion.policy, 2)}\n`
      : renderPolicy(report, suggestion)
    if (output !== undefined) save(output, policyText, 'wx')
  }
  if (html !== undefined) {
    const { renderPage } = await import('../../replay/report/page.ts')
    save(html, renderPage(report), 'w')
  }
  const text = json ? `${printableJson(report, 2)}\n` : output === undefined ? policyText : undefined
  if (text !== undefined) {
    warnOfMalformed(report.files)
    stdout.write(text)
  } else {
    stdout.write(renderSummary(report, { columns: stdout.columns || 100, hasColour: hasColour() }))
  }
}

export async function printRejected(log: Log, judge: Judge, progress: Progress): Promise<void> {
  const prefixes = log.files.map(({ name }) => (log.files.length > 1 ? `${name}:` : ''))
  warnOfMalformed(log.files)
  let text = ''
  await judgeLog(log, [judge], {
    onProgress: progress.update,
    onOutcome({ id, file, line }, { isRefused }) {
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
  for (const { part, needs, instead } of judge.undecided())
    warn(`${part} needs ${needs}, which this log lacks: ${instead}.`)
}
