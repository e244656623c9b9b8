import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Policy } from '../../src/policy/types.ts'
import { createJudge, type JudgeOptions, readsOf } from '../../src/replay/judge.ts'
import { type LogOptions, openLog } from '../../src/replay/log.ts'
import { replay } from '../../src/replay/replay.ts'
import { projectRoot, runCli, scratchFolder } from '../support/cli.ts'

export const sampleLogs = join(projectRoot, '../shared/logs')
export const hasSampleLogs = existsSync(sampleLogs)
if (!hasSampleLogs) console.warn(`Skipping the tests on real logs: ${sampleLogs} is absent.`)

export const START = Date.UTC(2026, 2, 2, 12)

export function stamp(time: number) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(' ')
  return `${day}/${month}/${year}:${clock} +0000`
}

/** A line in the combined format, `second` seconds after START. */
export function combined(
  address: string,
  second: number,
  request = 'GET /',
  agent = 'curl/8',
  status: number | '-' = 200,
) {
  return `${address} - - [${stamp(START + second * 1000)}] "${request} HTTP/1.1" ${status} 12 "-" "${agent}"`
}

export async function readPaths(paths: string[], options?: LogOptions) {
  const log = await openLog(paths, options)
  const records = [...log.batches()].flat()
  log.close()
  return { records, files: log.files, file: log.files[0], gaps: log.gaps, notes: log.notes }
}

export function readContent(content: string | Uint8Array, options?: LogOptions) {
  return readPaths([join(scratchFolder({ 'a.log': content }), 'a.log')], options)
}

export async function replayed(policy: Policy, lines: string[], format?: string, options?: JudgeOptions) {
  const log = await openLog([join(scratchFolder({ log: lines.join('\n') }), 'log')], {
    ...readsOf(policy),
    format,
  })
  const { report } = await replay(log, createJudge('policy', policy, log, options), { top: 10 }).finally(
    log.close,
  )
  return report
}

export async function replayJson(args: string[], input?: string, cwd?: string) {
  const { code, stdout, stderr } = await runCli(['replay', '--json', ...args], { input, cwd })
  if (code !== 0) throw new Error(stderr)
  return { ...JSON.parse(stdout), stderr }
}
