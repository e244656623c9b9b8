// What a command reads from whoever runs it.
import { userInfo } from 'node:os'
import { createInterface } from 'node:readline'
import { Writable } from 'node:stream'
import { HeadgateError, show } from '../../base/errors.ts'
import { UsageError } from '../wrong-call.ts'

const MAX_KEY_LENGTH = 16_384

export const canAsk = (): boolean => Boolean(process.stdin.isTTY && process.stderr.isTTY)

/** Ctrl-C and Ctrl-D answer with nothing. */
function ask(question: string, { hidden = false } = {}): Promise<string> {
  const output = hidden ? new Writable({ write: (_, __, done) => done() }) : process.stderr
  const lines = createInterface({ input: process.stdin, output, terminal: true })
  if (hidden) process.stderr.write(question)
  return new Promise((resolve) => {
    let answer: string | undefined
    lines.on('close', () => {
      if (hidden || answer === undefined) process.stderr.write('\n')
      resolve(answer ?? '')
    })
    lines.question(question, (text) => {
      answer = text
      lines.close()
    })
  })
}

export async function confirm(): Promise<boolean> {
  return /^y(?:es)?$/i.test((await ask('Go ahead? [y/N] ')).trim())
}

async function readInput(): Promise<string> {
  let text = ''
  for await (const chunk of process.stdin.setEncoding('utf8')) {
    text += chunk
    if (text.length > MAX_KEY_LENGTH) throw new UsageError('Standard input is too long to be a key.')
  }
  return text
}

async function readKey(): Promise<string> {
  const key = (await (process.stdin.isTTY ? ask('Key (not shown): ', { hidden: true }) : readInput())).trim()
  if (/^[^\r\n]+$/.test(key)) return key
  throw new UsageError(`Standard input must hold one key, but has ${key ? 'several lines' : 'none'}.`)
}

/** `-` reads the key from standard input, which keeps it out of the shell's history and the list of processes. */
export async function withKey(argument: string, work: (key: string) => Promise<void>): Promise<void> {
  if (argument !== '-') return work(argument)
  const key = await readKey()
  try {
    await work(key)
  } catch (error) {
    if (error instanceof HeadgateError)
      error.message = error.message.replaceAll(show(key), '(from standard input)')
    throw error
  }
}

export function systemUser(): string | undefined {
  try {
    return userInfo().username
  } catch {
    // A container may run under a user id that has no name.
    return process.env.USER || undefined
  }
}
