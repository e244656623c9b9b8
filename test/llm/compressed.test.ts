import * as zlib from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { seededRandom } from '../support/random.ts'
import { anthropicEvents, chatBody, streamText } from './bodies.ts'
import { JSON_TYPE, STREAM_TYPE, totalOf } from './reading.ts'

const brotli = (body: string | Buffer) =>
  zlib.brotliCompressSync(body, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } })

const { int } = seededRandom(1)
const words = Array.from({ length: 8000 }, () => ` ${int(0, 2 ** 31).toString(36)}`)
const stream = streamText(anthropicEvents(words))
const document = JSON.stringify(chatBody('hello'))

describe.each([
  ['gzip', zlib.gzipSync],
  ['X-Gzip', zlib.gzipSync],
  ['deflate', zlib.deflateSync],
  ['deflate', zlib.deflateRawSync],
  ['br', brotli],
])('a body in %s', (encoding, compress) => {
  const packed = compress(stream)

  it.each([1, 700, 1e6])('is read in pieces of %i bytes', async (length) => {
    expect(await totalOf(JSON_TYPE, compress(document), { encoding, size: () => length })).toBe(150)
    expect(await totalOf(STREAM_TYPE, packed, { encoding, size: () => length })).toBe(361)
  })

  it('has none when it is cut short', async () => {
    for (const length of [0, 1, 12, 16_384, packed.length >> 1])
      expect(await totalOf(STREAM_TYPE, packed.subarray(0, length), { encoding })).toBe('none')
  })

  it('is unreadable when it is corrupt', async () => {
    expect(await totalOf(STREAM_TYPE, Buffer.alloc(50_000, 0xff), { encoding })).toBe('unreadable')
  })

  it('is read when fetch has decoded it and kept the header', async () => {
    expect(await totalOf(JSON_TYPE, document, { encoding, size: () => 1 })).toBe(150)
    expect(await totalOf(STREAM_TYPE, stream, { encoding })).toBe(361)
  })

  it('ends although other bytes follow the compressed data', async () => {
    const body = Buffer.concat([compress(document), Buffer.alloc(100_000)])
    expect(await totalOf(JSON_TYPE, body, { encoding })).toBe(150)
  })
})

it('reads the identity encoding at once', () => {
  expect(totalOf(JSON_TYPE, document, { encoding: 'identity' })).toBe(150)
})

it.each(['gzip, br', 'gzip, gzip', 'compress'])('cannot read the encoding "%s"', (encoding) => {
  expect(totalOf(JSON_TYPE, zlib.gzipSync(document), { encoding })).toBe('unreadable')
})

it('stops at a compression bomb', async () => {
  const megabyte = zlib.gzipSync('a'.repeat(2 ** 20))
  const body = (megabytes: number) =>
    Buffer.concat([
      zlib.gzipSync('{"text":"'),
      ...Array(megabytes).fill(megabyte),
      zlib.gzipSync(`",${document.slice(1)}`),
    ])
  expect(await totalOf(JSON_TYPE, body(20), { encoding: 'gzip' })).toBe(150)
  expect(await totalOf(JSON_TYPE, body(10_000), { encoding: 'gzip' })).toBe('unreadable')
})

it('gives up a body that gets 16 MiB ahead of the decompressor', async () => {
  const body = (bytes: number) => zlib.gzipSync(JSON.stringify(chatBody('a'.repeat(bytes))), { level: 0 })
  expect(await totalOf(JSON_TYPE, body(15 * 2 ** 20), { encoding: 'gzip' })).toBe(150)
  expect(await totalOf(JSON_TYPE, body(17 * 2 ** 20), { encoding: 'gzip' })).toBe('unreadable')
})
