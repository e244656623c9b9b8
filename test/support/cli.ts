import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'
import { quickCommand } from './quick-command.ts'

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url))
/** The built command as it ships; `npm test` builds before it tests. */
export const cliPath = join(projectRoot, 'dist/cli/main.js')

export interface RunOptions {
  input?: string | Uint8Array
  cwd?: string
  env?: Record<string, string>
}

export function runProgram(program: string, args: string[], { input, cwd, env }: RunOptions = {}) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve, reject) => {
    const child = spawn(program, args, { cwd, env: { ...process.env, ...env } })
    const output = { stdout: '', stderr: '' }
    child.stdout.setEncoding('utf8').on('data', (text) => {
      output.stdout += text
    })
    child.stderr.setEncoding('utf8').on('data', (text) => {
      output.stderr += text
    })
    child.on('error', reject).on('close', (code) => resolve({ code, ...output }))
    // A program may exit without reading its input.
    child.stdin.on('error', () => {}).end(input)
  })
}

/** Runs the command from its bundle. */
export async function runCli(args: string[], options?: RunOptions) {
  return runProgram(process.execPath, [...(await quickCommand()), ...args], options)
}

/** Starts a long-running Node program for the length of the test, and gives its output once that matches. */
export async function startUntil(args: string[], ready: RegExp, options: object) {
  const child = spawn(process.execPath, args, options)
  onTestFinished(() => void child.kill('SIGKILL'))
  let output = ''
  const ended = once(child, 'close').then(() => Promise.reject(new Error(`It ended early:\n${output}`)))
  const matched = new Promise<RegExpExecArray>((resolve) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (chunk) => {
        output += chunk
        const match = ready.exec(output)
        if (match) resolve(match)
      })
    }
  })
  return Promise.race([matched, ended])
}

/** Writes files into a folder that lasts for the running test, and returns the folder. */
export function scratchFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), content)
  }
  return folder
}
