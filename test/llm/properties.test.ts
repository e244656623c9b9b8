import { expect, it } from 'vitest'
import { JsonEvents } from '../../src/features/outcome/llm/json-events.ts'
import { countTokens } from '../../src/features/outcome/llm/tokens.ts'
import { seededRandom } from '../support/random.ts'
import { JSON_TYPE, STREAM_TYPE, totalOf } from './reading.ts'

type Random = ReturnType<typeof seededRandom>

const FIELDS = [
  'prompt_tokens',
  'completion_tokens',
  'input_tokens',
  'output_tokens',
  'cache_read_input_tokens',
]
const KEYS = ['usage', 'usage', 'response', 'message', '__proto__', 'constructor', '0', '', ...FIELDS]
const SCRAPS = [
  '"',
  '\\',
  '\\\\',
  '{',
  '}',
  '[',
  ']',
  ':',
  ',',
  '\n\ndata: ',
  '\r',
  '"usage":',
  'é',
  '🌍',
  '\ufeff',
  'a',
]

const some = <T>({ int }: Random, most: number, make: () => T) => Array.from({ length: int(0, most) }, make)

/** Writes JSON as text, so that it can have repeated keys, escapes in keys, and a line break between any two tokens. */
function jsonWriter(random: Random) {
  const { int, pick } = random
  const gap = () => pick(['', '', '', ' ', '\t', '\n'])
  const escaped = (letter: string) => (int(0, 30) ? letter : `\\u00${letter.charCodeAt(0).toString(16)}`)
  const member = (key: string, text: string) =>
    `${gap()}"${key.replace(/./g, escaped)}"${gap()}:${gap()}${text}${gap()}`
  const string = () => JSON.stringify(some(random, 6, () => pick(SCRAPS)).join(''))
  const count = () =>
    int(0, 12) ? `${int(0, 5000)}` : pick(['null', '-1', '0.5', '1e2', '2.0', '"3"', '[4]'])
  const usage = () => `{${FIELDS.filter(() => int(0, 2)).map((field) => member(field, count()))}}`
  const object = (depth: number): string =>
    `{${some(random, 5, () => pick(KEYS)).map((key) => member(key, key === 'usage' && int(0, 5) ? usage() : value(depth)))}}`
  const array = (depth: number) => `[${some(random, 3, () => value(depth))}]`
  const value = (depth: number): string =>
    depth > 0 && int(0, 1) ? pick([object, array])(depth - 1) : pick([string, string, count])()
  return () => object(3)
}

const pieceSizes = ({ int, pick }: Random, largest: number[]) => {
  const most = pick(largest)
  return () => int(1, most)
}

it('finds in any document, in any pieces, the usage that JSON.parse finds', () => {
  const kinds = new Set<unknown>()
  for (let seed = 0; seed < 1200; seed++) {
    const random = seededRandom(seed)
    const text = jsonWriter(random)()
    const expected = countTokens(JSON.parse(text).usage)
    const newline = random.pick(['\n', '\r\n', '\r'])
    const stream = `: hi\n\ndata: {}\n\ndata:${text.replaceAll('\n', '\ndata: ')}\n\n`.replaceAll(
      '\n',
      newline,
    )
    const size = pieceSizes(random, [1, 3, 20, 5000])
    expect(totalOf(JSON_TYPE, text, { size }), `seed ${seed}`).toBe(expected)
    expect(totalOf(STREAM_TYPE, stream, { size }), `seed ${seed}`).toBe(expected)
    kinds.add(typeof expected === 'number' ? 'number' : expected)
  }
  expect(kinds).toEqual(new Set(['number', 'none', 'invalid']))
})

it('delivers the data of long events whole, wherever it has to split them', () => {
  let splits = 0
  for (let seed = 0; seed < 60; seed++) {
    const random = seededRandom(seed)
    const { int, pick } = random
    // Lengths close to the bound put the split in and around the next line's field name.
    const long = () => ' data: x'.repeat(8192).slice(0, 65_536 - int(0, 30))
    const line = () => ({
      field: pick(['data: ', 'data: ', 'data:x', ': ', 'id: ', 'datum: ']),
      value: int(0, 2) ? pick(['', ' ', 'data: y', 'z']) : long(),
    })
    const events = Array.from({ length: 3 }, () => [line(), ...some(random, 4, line)])
    const newline = pick(['\n', '\r\n', '\r'])
    const text = events
      .map((lines) => lines.map(({ field, value }) => field + value + newline).join('') + newline)
      .join('')
    const found = ['']
    const reader = new JsonEvents(/^/, (data, isLastPart) => {
      found[found.length - 1] += data
      if (isLastPart) found.push('')
      else splits++
    })
    for (let at = 0; at < text.length; ) {
      const length = /[\r\n]/.test(text.slice(Math.max(at - 12, 0), at + 40)) ? int(1, 3) : int(1, 40)
      reader.feed(text.slice(at, at + length))
      at += length
    }
    const expected = events.map((lines) =>
      lines
        .flatMap(({ field, value }) => (field.startsWith('data:') ? field.slice(5).trim() + value : []))
        .join('\n'),
    )
    const linesOf = (all: string[]) =>
      all.map((data) => data.split('\n').filter(Boolean).join('\n')).filter(Boolean)
    expect(linesOf(found).join('|') === linesOf(expected).join('|'), `seed ${seed}`).toBe(true)
  }
  expect(splits).toBeGreaterThan(60)
})

it('never throws on malformed text', () => {
  for (let seed = 0; seed < 600; seed++) {
    const random = seededRandom(seed)
    const scraps = [...SCRAPS, '"type":"message_delta"', '"choices":', '"delta":', '"response":', 'null', '7']
    const text = `{${some(random, 20, () => random.pick(scraps)).join('')}}`
    expect(['none', 'invalid']).toContain(totalOf(JSON_TYPE, text))
    expect(['none', 'invalid']).toContain(totalOf(STREAM_TYPE, `data: ${text}`))
  }
})
