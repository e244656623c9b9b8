import type { BodyReader } from '../../../core/observer.ts'
import { type Decompressor, openDecompressor } from './decompressors.ts'

/** Pieces are copied into blocks, since their writer may reuse them, and each call to a decompressor is dear. */
const BLOCK_BYTES = 16_384
/** 16 MiB. The response never waits, so a body that gets further ahead of the decompressor than this is given up. */
const MAX_QUEUED_BLOCKS = 1024
/** Bounds the work on a compression bomb: the output may be this size, plus `MAX_RATIO` times the input. */
const FREE_OUTPUT_BYTES = 64 * 1024 * 1024
const MAX_RATIO = 100

const PLAIN_START = /^(?=\s*(?:[{:]|data:|event:|id:|retry:))[\s -~]*$/

/** `fetch` decodes a body and keeps its Content-Encoding, and some hosts compress only after the gate has looked. */
const isPlain = (block: Uint8Array) => PLAIN_START.test(String.fromCharCode(...block.subarray(0, 8)))

/** Decompresses a copy of a body, off the response's path. */
export class CompressedBody {
  readonly #encoding: string
  readonly #output: BodyReader
  #decompressor: Decompressor | 'plain' | undefined
  #block = new Uint8Array(BLOCK_BYTES)
  #filled = 0
  #queued = 0
  #work: Promise<void> = Promise.resolve()
  #allowedBytes = FREE_OUTPUT_BYTES
  #failed = false

  constructor(encoding: string, output: BodyReader) {
    this.#encoding = encoding
    this.#output = output
  }

  read(chunk: Uint8Array): void {
    let at = 0
    while (at < chunk.length && !this.#failed) {
      const part = chunk.subarray(at, at + BLOCK_BYTES - this.#filled)
      this.#block.set(part, this.#filled)
      this.#filled += part.length
      at += part.length
      if (this.#filled < BLOCK_BYTES) return
      this.#send(this.#block)
      this.#block = new Uint8Array(BLOCK_BYTES)
      this.#filled = 0
    }
  }

  /** Resolves to whether all that was read has reached the output. */
  async end(): Promise<boolean> {
    if (this.#filled > 0) this.#send(this.#block.subarray(0, this.#filled))
    this.#enqueue((decompressor) => decompressor.end())
    await this.#work
    this.#release()
    return !this.#failed
  }

  #send(block: Uint8Array<ArrayBuffer>): void {
    try {
      this.#decompressor ??= isPlain(block)
        ? 'plain'
        : openDecompressor(this.#encoding, block[0], (bytes) => this.#deliver(bytes))
    } catch {
      return this.#fail()
    }
    if (this.#decompressor === 'plain') return this.#output(block)
    if (++this.#queued > MAX_QUEUED_BLOCKS) return this.#fail()
    this.#enqueue((decompressor) => {
      this.#queued--
      this.#allowedBytes += block.length * MAX_RATIO
      return decompressor.write(block)
    })
  }

  #enqueue(step: (decompressor: Decompressor) => Promise<void>): void {
    const decompressor = this.#decompressor
    if (typeof decompressor !== 'object') return
    this.#work = this.#work
      .then(() => (this.#failed ? undefined : step(decompressor)))
      .catch(() => this.#fail())
  }

  #deliver(bytes: Uint8Array): void {
    this.#allowedBytes -= bytes.length
    if (this.#allowedBytes < 0) this.#fail()
    else this.#output(bytes)
  }

  #fail(): void {
    this.#failed = true
    this.#release()
  }

  #release(): void {
    if (typeof this.#decompressor === 'object') this.#decompressor.destroy()
  }
}
