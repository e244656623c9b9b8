import { isAscii } from 'node:buffer'
import { StringDecoder } from 'node:string_decoder'
import { type Bytes, peek } from './bytes.ts'

const SAMPLE_BYTES = 512
const REPLACEMENT = '\ufffd'
const BEYOND_ASCII = /[\u0080-\ufffc]/

type Decode = (chunk?: Buffer) => string

/** Logs are nearly all ASCII, so UTF-16 without a mark shows as a zero in every other byte. */
function wideEncodingOf(head: Buffer): string | undefined {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le'
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be'
  const sample = head.subarray(0, SAMPLE_BYTES)
  const zeros = [0, 0]
  for (const [index, byte] of sample.entries()) if (byte === 0) zeros[index % 2]++
  if (Math.abs(zeros[0] - zeros[1]) <= sample.length / 4) return undefined
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be'
}

function wideDecoder(encoding: string): Decode {
  const decoder = new TextDecoder(encoding)
  return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined })
}

function utf8Decoder(): Decode {
  const decoder = new StringDecoder('utf8')
  let isUtf8 = false
  return (chunk) => {
    if (!chunk?.length) return chunk ? '' : decoder.end()
    // ASCII can be copied as it is, which is several times as fast as decoding it.
    if (isAscii(chunk)) return decoder.end() + chunk.toString('latin1')
    const text = decoder.write(chunk)
    isUtf8 ||= BEYOND_ASCII.test(text) || chunk.includes(REPLACEMENT)
    if (isUtf8 || !text.includes(REPLACEMENT)) return text
    // High bytes of which none is UTF-8 are what a spreadsheet on Windows saves as plain CSV.
    decoder.end()
    return chunk.toString('latin1')
  }
}

/** Decodes UTF-8, UTF-16 or Latin-1, and ends every line with LF alone. */
export async function* decodeText(bytes: Bytes): AsyncGenerator<string> {
  const { head, all } = await peek(bytes, SAMPLE_BYTES)
  const wide = wideEncodingOf(head)
  const decode = wide ? wideDecoder(wide) : utf8Decoder()
  let afterReturn = false
  for await (const chunk of all) {
    let text = decode(chunk)
    if (text === '') continue
    if (afterReturn && text[0] === '\n') text = text.slice(1)
    afterReturn = text.endsWith('\r')
    yield text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text
  }
  yield decode()
}
