import type { Transform } from 'node:stream'
import type { BodyReader } from '../../../core/observer.ts'

/** Takes one block at a time. A promise rejects if the data is corrupt, but not if it only stops early. */
export interface Decompressor {
  write(block: Uint8Array<ArrayBuffer>): Promise<void>
  /** Resolves once all the output has been delivered. */
  end(): Promise<void>
  destroy(): void
}

type Zlib = typeof import('node:zlib') & { createZstdDecompress?(options: object): Transform }

interface Host {
  process?: { getBuiltinModule?(name: string): unknown }
}

/** zstd's parameter for the largest window, and the 8 MiB that HTTP allows. */
const ZSTD_WINDOW_LIMIT = { 100: 23 }
const ZSTD_FLUSH = 1

function zlibStream(zlib: Zlib, format: string): Transform | undefined {
  // With a flush in place of a finish, a body that was cut short is no error.
  const options = { finishFlush: zlib.constants.Z_SYNC_FLUSH }
  if (format === 'gzip') return zlib.createGunzip(options)
  if (format === 'deflate') return zlib.createInflate(options)
  if (format === 'deflate-raw') return zlib.createInflateRaw(options)
  if (format === 'br')
    return zlib.createBrotliDecompress({ finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH })
  return zlib.createZstdDecompress?.({ finishFlush: ZSTD_FLUSH, params: ZSTD_WINDOW_LIMIT })
}

function fromZlib(stream: Transform, output: BodyReader): Decompressor {
  // A stream that fails or is destroyed may never call back, so each wait also ends with the stream.
  let stopWaiting: (error?: Error | null) => void = () => {}
  let isOver = false
  let failure: Error | undefined
  const finish = (error?: Error) => {
    isOver = true
    failure ??= error
    stopWaiting(failure)
  }
  const wait = (start: (done: typeof stopWaiting) => void) =>
    new Promise<void>((resolve, reject) => {
      stopWaiting = (error) => (error ? reject(error) : resolve())
      if (isOver) stopWaiting(failure)
      else start(stopWaiting)
    })
  stream.on('data', output).on('error', finish).on('end', finish)
  return {
    write: (block) => wait((done) => stream.write(block, done)),
    end: () => wait(() => stream.end()),
    destroy() {
      stream.destroy()
      finish()
    },
  }
}

function fromWebStream({ readable, writable }: DecompressionStream, output: BodyReader): Decompressor {
  const reader = readable.getReader()
  const writer = writable.getWriter()
  async function drain(): Promise<void> {
    for (let next = await reader.read(); !next.done; next = await reader.read()) output(next.value)
  }
  const ignore = () => {}
  const drained = drain().catch(ignore)
  return {
    write: (block) => writer.write(block),
    // Closing fails when the body was cut short.
    end: () => writer.close().then(() => drained, ignore),
    destroy: () => void reader.cancel().catch(ignore),
  }
}

/** Throws if this runtime lacks the format. zlib is looked up, and not imported, to keep it out of edge bundles. */
export function openDecompressor(encoding: string, firstByte: number, output: BodyReader): Decompressor {
  // Some servers send deflate without its zlib header.
  const format = encoding === 'deflate' && (firstByte & 0x0f) !== 8 ? 'deflate-raw' : encoding
  const zlib = builtInZlib()
  const stream = zlib && zlibStream(zlib, format)
  if (stream) return fromZlib(stream, output)
  return fromWebStream(
    new DecompressionStream((format === 'br' ? 'brotli' : format) as CompressionFormat),
    output,
  )
}

function builtInZlib(): Zlib | undefined {
  try {
    return (globalThis as Host).process?.getBuiltinModule?.('node:zlib') as Zlib | undefined
  } catch {
    // An edge runtime may stand in for Node's functions with ones that throw.
    return undefined
  }
}
