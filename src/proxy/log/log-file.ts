import { createWriteStream, openSync } from 'node:fs'
import type { Writable } from 'node:stream'
import { HeadgateError } from '../../limits/errors.ts'
import { causeOf } from '../cause.ts'

/** Past this much unwritten text, lines are dropped and counted: a slow disk must not stop traffic. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024

function open(name: string): Writable {
  if (name === '-') return process.stdout
  try {
    return createWriteStream(name, { fd: openSync(name, 'a', 0o640) })
  } catch (error) {
    const message = `The access log cannot be opened (${causeOf(error)}). Name a file in a folder that this user can write to.`
    throw new HeadgateError('ACCESS_LOG_UNWRITABLE', message, { cause: error })
  }
}

/** Where the access log goes. One process writes it, so that lines never interleave. */
export class LogFile {
  readonly #stream: Writable
  readonly #warn: (message: string) => void
  #droppedLines = 0

  constructor(name: string, warn: (message: string) => void) {
    this.#warn = warn
    this.#stream = open(name).on('error', this.#onError)
  }

  write(lines: string): void {
    if (this.#stream.destroyed) return
    if (this.#stream.writableLength > MAX_BACKLOG_BYTES) {
      if (this.#droppedLines === 0) this.#warn('The access log is not keeping up; lines are being dropped.')
      this.#droppedLines += lines.split('\n').length - 1
      return
    }
    if (this.#droppedLines > 0) this.#stream.write(`# ${this.#droppedLines} lines were dropped here\n`)
    this.#droppedLines = 0
    this.#stream.write(lines)
  }

  close(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#stream !== process.stdout) this.#stream.end(() => resolve())
      else this.#stream.write('', () => resolve(void this.#stream.off('error', this.#onError)))
    })
  }

  readonly #onError = (error: Error): void => {
    this.#warn(`The access log cannot be written (${causeOf(error)}). SIGHUP opens it again.`)
  }
}
