import { readUsage, type UsageReader } from '../../src/features/outcome/llm/index.ts'

export const JSON_TYPE = 'application/json'
export const STREAM_TYPE = 'text/event-stream; charset=utf-8'

export function readerFor(type: string | undefined, encoding?: string) {
  const headers: Record<string, string | undefined> = { 'content-type': type, 'content-encoding': encoding }
  return readUsage({
    status: 200,
    header: (name) => headers[name],
    removeHeader() {},
    headers: () => new Headers(),
  })
}

export interface Reading {
  encoding?: string
  /** The length of each next piece. */
  size?: () => number
}

/** Each piece is overwritten once it has been read, as a writer that reuses its buffer would. */
export function totalOf(type: string, body: string | Uint8Array, { encoding, size }: Reading = {}) {
  const bytes = typeof body === 'string' ? new TextEncoder().encode(body) : body
  const reader = readerFor(type, encoding) as UsageReader
  for (let at = 0; at < bytes.length; ) {
    const piece = new Uint8Array(bytes.subarray(at, at + (size?.() ?? bytes.length)))
    reader.read(piece)
    piece.fill(0)
    at += piece.length
  }
  return reader.total()
}
