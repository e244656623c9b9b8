// Reads long bodies, and prints each one's total and how much more memory was in use just before its end.
import type { UsageReader } from '../../../src/features/outcome/llm/index.ts'
import { JSON_TYPE, readerFor, STREAM_TYPE } from '../reading.ts'

const USAGE = '"usage":{"input_tokens":3,"output_tokens":4}'
const CLOSING = 'data: {"type":"response.completed","response":{"output":'

/** The middle of each is repeated up to the size in MiB. */
const BODIES: Record<string, [type: string, start: string, middle: string[], end: string, size: number]> = {
  'a long string': [JSON_TYPE, '{"text":"', ['words and more words'], `",${USAGE}}`, 200],
  'a long key': [JSON_TYPE, '{"', ['k'], `":1,${USAGE}}`, 16],
  'a long array': [JSON_TYPE, '{"data":[', ['0.25,'], `1],${USAGE}}`, 16],
  'deep nesting': [JSON_TYPE, '{"usage":{"input_tokens":', ['[', ']'], `},${USAGE}}`, 4],
  'one huge event': [STREAM_TYPE, `${CLOSING}"`, ['words \\"and\\" more '], `",${USAGE}}}\n\n`, 16],
  'an event of many lines': [
    STREAM_TYPE,
    `${CLOSING}[\r`,
    ['data: 0.123456789,\r'],
    `data: 1],${USAGE}}}\r\r`,
    16,
  ],
  'an endless comment': [STREAM_TYPE, ':', ['x'], `\ndata: {${USAGE}}\n\n`, 16],
  'many events': [STREAM_TYPE, '', ['data: {"usage":null}\n\n'], `data: {${USAGE}}\n\n`, 16],
}

function bytesInUse(): number {
  globalThis.gc?.()
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}

const results = Object.entries(BODIES).map(([name, [type, start, middle, end, size]]) => {
  const pieces = middle.map((text) => Buffer.from(text.repeat(32_768 / text.length)))
  const before = bytesInUse()
  const reader = readerFor(type) as UsageReader
  let grownBytes = 0
  reader.read(Buffer.from(start))
  for (const piece of pieces) {
    for (let count = 0; count < size * 32; count++) reader.read(piece)
    grownBytes = Math.max(grownBytes, bytesInUse() - before)
  }
  reader.read(Buffer.from(end))
  return { name, total: reader.total(), grownBytes }
})
console.log(JSON.stringify(results))
