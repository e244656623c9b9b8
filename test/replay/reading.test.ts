import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { cutEntries, MAX_ENTRY_BYTES } from '../../src/replay/read/entries.ts'
import { decodeText } from '../../src/replay/read/text.ts'
import { scratchFolder } from '../support/cli.ts'
import { seededRandom } from '../support/random.ts'
import { combined, readContent, readPaths, START } from './support.ts'

const lines = Array.from({ length: 900 }, (_, n) =>
  combined(`10.0.0.${n % 7}`, n, `GET /p/${n}`, 'Bücher 📚'),
)
const clean = `${lines.join('\n')}\n`
const utf16 = (text: string) => Buffer.from(text, 'utf16le')

async function* inPieces(bytes: Buffer, nextSize: () => number) {
  for (let at = 0, size = nextSize(); at < bytes.length; at += size, size = nextSize())
    yield bytes.subarray(at, at + size)
}

async function entriesOf(bytes: Buffer, nextSize: () => number) {
  const entries: [string | undefined, number][] = []
  await cutEntries(decodeText(inPieces(bytes, nextSize)), (text, line) => entries.push([text, line]))
  return entries
}

describe('a log as people save it', () => {
  test.each<[string, string | Buffer]>([
    ['a byte-order mark', `\ufeff${clean}`],
    ['a mark in the middle, from joined files', lines.join('\n\ufeff')],
    ['CRLF', lines.join('\r\n')],
    ['lone CR', lines.join('\r')],
    ['UTF-16LE with a mark', utf16(`\ufeff${lines.join('\r\n')}`)],
    ['UTF-16BE with a mark', utf16(`\ufeff${clean}`).swap16()],
    ['UTF-16LE without a mark', utf16(clean)],
    ['UTF-16BE without a mark', utf16(clean).swap16()],
    ['empty rows and blanks', `\n \n${lines.join(' \t\n\n  ')}\n\n`],
    ['colours from a terminal', lines.map((line) => `\x1b[36mweb-1  |\x1b[0m ${line}`).join('\n')],
    [
      'a code fence and fixed spaces from a page',
      `\`\`\`log\n${clean.replaceAll(' - - ', '\u00a0-\u00a0- ')}\`\`\``,
    ],
    ['comments', `# shop\n${lines.join('\n# next\n')}`],
    ['a title', `Access log, March\n\n${clean}`],
    ['a title that looks like ID ADDRESS MILLISECONDS', `Access log 2026\n${clean}`],
    ['leading zeros, from rotation by truncation', '\0'.repeat(2 * MAX_ENTRY_BYTES) + clean],
    ['gzip', gzipSync(clean)],
    ['gzip in two members', Buffer.concat([gzipSync(clean.slice(0, 999)), gzipSync(clean.slice(999))])],
    ['UTF-16 inside gzip', gzipSync(utf16(clean))],
  ])('%s gives the clean result', async (_, content) => {
    const { records, file } = await readContent(content)
    expect(file.malformed).toBe(0)
    expect(records.map(({ time, address, target, userAgent }) => [time, address, target, userAgent])).toEqual(
      lines.map((_line, n) => [START + n * 1000, `10.0.0.${n % 7}`, `/p/${n}`, 'Bücher 📚']),
    )
  })

  test('bytes that are not UTF-8 spoil nothing but themselves', async () => {
    const { records } = await readContent(
      Buffer.from(`${combined('10.0.0.1', 0, 'GET /', 'é')}\n${lines[1]}`, 'latin1'),
    )
    expect(records.map(({ line }) => line)).toEqual([1, 2])
  })

  test('only a first line can be a title', async () => {
    const { file } = await readContent(`Shop log\nSecond thoughts\n${lines[0]}\nThe end`)
    expect(file.title?.text).toBe('Shop log')
    expect(file.examples.map(({ line }) => line)).toEqual([2, 4])
    expect((await readContent(`garbage\n${lines[0]}`)).file.malformed).toBe(1)
  })

  test('where the chunks end makes no difference', async () => {
    const random = seededRandom(1)
    const text = lines.slice(0, 60).join('\r\n')
    const json = JSON.stringify(
      lines.slice(0, 60).map((line) => ({ line, inner: { text: '}\\"{' } })),
      null,
      2,
    )
    for (const bytes of [Buffer.from(text), utf16(text), Buffer.from(json)]) {
      const whole = await entriesOf(bytes, () => bytes.length)
      expect(whole).toHaveLength(60)
      for (const most of [1, 5, 300]) expect(await entriesOf(bytes, () => random.int(1, most))).toEqual(whole)
    }
  })
})

describe('bounds', () => {
  const padded = (bytes: number, fill = 'x') => {
    const room = bytes - combined('10.0.0.1', 0, 'GET /', '').length
    return combined('10.0.0.1', 0, 'GET /', fill.repeat(Math.ceil(room / Buffer.byteLength(fill))))
  }

  test('a line of 1 MiB is read, and a longer one is malformed', async () => {
    const content = [
      padded(MAX_ENTRY_BYTES),
      padded(MAX_ENTRY_BYTES + 1),
      padded(MAX_ENTRY_BYTES + 1, '€'),
      lines[1],
    ]
    const { records, file } = await readContent(content.join('\r\n'))
    expect(records.map(({ line }) => line)).toEqual([1, 4])
    expect(file.examples).toMatchObject([2, 3].map((line) => ({ line, problem: 'it is longer than 1 MiB' })))
  })

  test('a JSON array may be longer than a line may', async () => {
    const entries = Array.from({ length: 9000 }, (_, n) => ({
      ClientIP: '10.0.0.1',
      EdgeStartTimestamp: START + n,
      pad: 'x'.repeat(80),
    }))
    expect((await readContent(JSON.stringify(entries))).records).toHaveLength(9000)
  })

  test('all malformed lines are counted and the first few kept', async () => {
    const { file } = await readContent(`${lines[0]}\n${'junk\n'.repeat(5000)}`)
    expect(file.malformed).toBe(5000)
    expect(file.examples).toHaveLength(20)
  })
})

describe('files that cannot be replayed', () => {
  const packed = gzipSync(clean)
  test.each<[string, string | Buffer, string, RegExp]>([
    [
      'cut gzip',
      packed.subarray(0, packed.length - 20),
      'LOG_DAMAGED',
      /a\.log is a gzip file that is cut short/,
    ],
    ['damaged gzip', Buffer.from(packed).fill(7, 200, 260), 'LOG_DAMAGED', /is damaged/],
    ['zstd', Buffer.from('28b52ffd00000000', 'hex'), 'LOG_UNREADABLE', /zstd -dc FILE/],
    ['empty', '\n# nothing\n', 'LOG_EMPTY', /holds no request/],
    [
      'prose',
      'Dear team,\nhere \x1b[2J it is',
      'LOG_NOT_RECOGNIZED',
      /2 tried.*Dear team,.*here \\x1b\[2J it is/s,
    ],
  ])('%s', async (_, content, code, message) => {
    await expect(readContent(content)).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    })
  })

  test('a missing file and a folder', async () => {
    const folder = scratchFolder()
    await expect(readPaths([join(folder, 'no.log')])).rejects.toThrow(/no\.log: there is no such file/)
    await expect(readPaths([folder])).rejects.toThrow(/it is a folder/)
  })

  test('an empty file among others is passed over, and an unreadable one is not', async () => {
    const folder = scratchFolder({ a: clean, empty: '', junk: 'junk' })
    expect((await readPaths([join(folder, 'empty'), join(folder, 'a')])).records).toHaveLength(900)
    await expect(readPaths([join(folder, 'a'), join(folder, 'junk')])).rejects.toThrow(/No line of .*junk/)
  })
})

test('the records of several files come in order of time, with their headers', async () => {
  const folder = scratchFolder({
    a: `${combined('10.0.0.1', 5)}\n${combined('10.0.0.2', 1).replace('200 12 "-"', '404 - "https://a.example/"')}`,
    b: combined('10.0.0.3', 1),
  })
  const { records } = await readPaths([join(folder, 'a'), join(folder, 'b')])
  expect(records).toMatchObject([
    {
      address: '10.0.0.2',
      file: 0,
      line: 2,
      status: 404,
      referrer: 'https://a.example/',
      userAgent: 'curl/8',
    },
    { address: '10.0.0.3', file: 1, line: 1, status: 200, referrer: undefined },
    { address: '10.0.0.1', file: 0, line: 1 },
  ])
})
