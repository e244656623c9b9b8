import type { Awaitable } from '../../../base/awaitable.ts'
import type { BodyReader, ResponseHead } from '../../../core/observer.ts'
import { CompressedBody } from './compressed-body.ts'
import { JsonPicker } from './json-picker.ts'
import { StreamUsage } from './stream-usage.ts'
import { countTokens, type Tokens, USAGE_SHAPE, type UsageParser } from './tokens.ts'

export interface UsageReader {
  readonly read: BodyReader
  /** Input plus output tokens. Call it once, after the last piece or an abort. It never throws or rejects. */
  total(): Awaitable<Tokens | 'unreadable'>
}

const JSON_TYPE = /^\s*application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i
const EVENT_STREAM_TYPE = /^\s*text\/event-stream\s*(?:;|$)/i
const KNOWN_ENCODING = /^(?:x-(?=gzip))?(gzip|deflate|br|zstd)$/
/** A long piece is decoded in slices, so that it is never copied whole. */
const SLICE_BYTES = 65_536

/** Usage is ASCII, so a character that is split between pieces may be garbled, and one decoder serves every body. */
const decoder = new TextDecoder('utf-8', { ignoreBOM: true })

function documentUsage(): UsageParser {
  const picker = new JsonPicker({ usage: USAGE_SHAPE })
  return {
    feed: (text) => picker.feed(text),
    end: () => countTokens((picker.result() as { usage?: unknown } | undefined)?.usage),
  }
}

function decodeInto(parser: UsageParser): BodyReader {
  let hasStarted = false
  return (chunk) => {
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      let text = decoder.decode(chunk.length > SLICE_BYTES ? chunk.subarray(at, at + SLICE_BYTES) : chunk)
      // A byte order mark, whole or garbled.
      if (!hasStarted) text = text.replace(/^[\ufeff\ufffd]+/, '')
      if (!text) continue
      hasStarted = true
      parser.feed(text)
    }
  }
}

/** Reads the tokens that an OpenAI or Anthropic response reports. Returns `undefined` if its type cannot hold any. */
export function readUsage(head: ResponseHead): UsageReader | undefined {
  const type = head.header('content-type') ?? ''
  const isStream = EVENT_STREAM_TYPE.test(type)
  if (!isStream && !JSON_TYPE.test(type)) return undefined
  const parser = isStream ? new StreamUsage() : documentUsage()
  const read = decodeInto(parser)
  const declared = head.header('content-encoding')?.trim().toLowerCase()
  if (!declared || declared === 'identity') return { read, total: () => parser.end() }
  const encoding = KNOWN_ENCODING.exec(declared)?.[1]
  if (!encoding) return { read() {}, total: () => 'unreadable' }
  const body = new CompressedBody(encoding, read)
  return {
    read: (chunk) => body.read(chunk),
    total: async () => ((await body.end()) ? parser.end() : 'unreadable'),
  }
}
