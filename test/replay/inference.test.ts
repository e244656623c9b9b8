import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import type { HeadgateError } from '../../src/base/errors.ts'
import { givenFormat } from '../../src/replay/formats/given.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { seededRandom } from '../support/random.ts'
import { type Invented, inventLog, type Truth } from './invented-layouts.ts'
import { combined, readContent, readPaths, START, stamp } from './support.ts'

const C = '203.0.113.7'
const T = stamp(START)
const Z = new Date(START).toISOString()
const AGENT = 'Mozilla/5.0 (X11; Linux) Firefox/133.0'
const json = JSON.stringify
const formatsIn = (text: string) => [...text.matchAll(/--format '(.*)'/g)].map(([, format]) => format)
const failureOf = (content: string | Uint8Array, format?: string) =>
  readContent(content, { format }).then(
    () => expect.fail('It was read.'),
    (error: HeadgateError) => error,
  )

describe('invented layouts', () => {
  const NEEDED = ['time', 'address', 'target'] as const
  const DETAILS = ['method', 'status', 'userAgent', 'referrer', 'host', 'forwardedFor', 'user'] as const
  type Read = Awaited<ReturnType<typeof readContent>>

  /** A field may be left unread, which the output then says. None may hold a wrong value. */
  function faultsOf({ records, file }: Read, { content, requests, shown }: Invented) {
    const firstLine = content.split('\n').length - requests.length + 1
    const faults = { wrong: new Set<string>(), lost: new Set<string>() }
    if (file.malformed > 0) faults.lost.add('lines')
    if (records.length + file.malformed !== requests.length) faults.wrong.add('count')
    for (const record of records) {
      for (const key of [...NEEDED, ...DETAILS] satisfies (keyof Truth)[]) {
        const truth = shown.has(key) ? requests[record.line - firstLine][key] : undefined
        if (record[key] !== truth)
          faults[record[key] === undefined && key !== 'target' ? 'lost' : 'wrong'].add(key)
      }
    }
    // Without a name, a user is a word like any other.
    if (!/\b(?:user|userId|remote_user)\b/.test(content)) faults.lost.delete('user')
    return faults
  }

  test('each is read rightly or refused by name, and none is misread', async () => {
    const outcomes = { whole: 0, partly: 0, asked: 0, incomplete: 0, refused: 0 }
    for (let seed = 1; seed <= 400; seed++) {
      const log = inventLog(seededRandom(seed))
      const about = `Seed ${seed}:\n${log.content.slice(0, 600)}`
      const read = await readContent(log.content).catch((error: HeadgateError) => error)
      if (!(read instanceof Error)) {
        const { wrong, lost } = faultsOf(read, log)
        expect([...wrong], about).toEqual([])
        outcomes[lost.size === 0 ? 'whole' : 'partly']++
        const [format] = formatsIn(read.notes.join('\n'))
        if (format) expect((await readContent(log.content, { format })).records, about).toEqual(read.records)
      } else if (read.code === 'LOG_AMBIGUOUS') {
        const choices = await Promise.all(
          formatsIn(read.message).map((format) => readContent(log.content, { format })),
        )
        expect(
          choices.some((choice) => faultsOf(choice, log).wrong.size === 0),
          about,
        ).toBe(true)
        outcomes.asked++
      } else {
        expect(read.message, about).toMatch(
          /no (?:time|client's IP address|path)|keep their places|read as messages|has just one/,
        )
        outcomes[NEEDED.every((key) => log.shown.has(key)) ? 'refused' : 'incomplete']++
      }
    }
    expect(outcomes.whole).toBeGreaterThan(250)
    expect(outcomes.partly + outcomes.refused).toBeLessThan(12)
  }, 120_000)
})

test.each<[layout: string, line: string, format: string, more?: object]>([
  [
    'Rails',
    `Started GET "/a" for ${C} at 2026-03-02 13:00:00 +0100`,
    '$field1 $request_method "$request_uri" $field4 $remote_addr $field6 $time_iso8601',
  ],
  [
    'padded columns',
    `[GIN] 2026/03/02 - 12:00:00 | 404 |    1.2ms |   ${C} | GET      "/a"`,
    '[$field1] $time_local | $status |  $field6 |  $remote_addr | $request_method  "$request_uri"',
    { status: 404 },
  ],
  [
    'a swapped referrer and user agent',
    `${C} - - [${T}] "GET /a HTTP/1.1" 200 5 "${AGENT}" "https://b.example/"`,
    '$remote_addr $field2 $remote_user [$time_local] "$request" $status $field7 "$http_user_agent" "$http_referer"',
    { userAgent: AGENT, referrer: 'https://b.example/' },
  ],
  [
    "nginx's JSON under other keys",
    json({ remote_addr: C, time: Z, verb: 'GET', location: '/x', page: '/a' }),
    'json: client=remote_addr time=time method=verb path=page',
  ],
  [
    'nested JSON with dots in its keys',
    json({
      '@timestamp': Z,
      'source.ip': C,
      server: { ip: '10.0.0.1' },
      req: { 'url.path': '/a', method: 'GET', headers: { Accept: '*/*' } },
    }),
    'json: client=source.ip time=@timestamp method=req.method path=req.url.path headers=req.headers',
    { headers: { accept: '*/*' } },
  ],
  [
    'pairs after a time',
    `2026-03-02 12:00:00 INFO msg="a path=/b" ip=${C} method=GET path=/a ua=${AGENT} status=404`,
    'logfmt: client=ip time=(start) method=method path=path status=status agent=ua',
    { status: 404, userAgent: AGENT },
  ],
  ['a table without a header', `${Z},${C},GET,/a,"${AGENT}"`, 'csv: client=2 time=1 method=3 path=4 agent=5'],
  [
    'a known line inside JSON',
    json({ level: 'info', message: combined(C, 0, 'GET /a') }),
    'json: line=message',
  ],
  [
    "an unknown line inside Docker's JSON",
    json({ log: `shop.example ${C} [${T}] "GET /a HTTP/1.1"\n`, stream: 'stdout' }),
    'json: line=log | $host $remote_addr [$time_local] "$request"',
  ],
])('%s is inferred', async (_, line, format, more) => {
  const { records, notes } = await readContent(line)
  expect(formatsIn(notes[0])).toEqual([format])
  expect(records).toMatchObject([{ time: START, address: C, method: 'GET', target: '/a', ...more }])
})

describe("an app's other messages", () => {
  const times = (count: number, ...lines: string[]) => Array(count).fill(lines).flat().join('\n')

  test('are not taken for requests', async () => {
    const { records, file } = await readContent(times(9, `${Z} ${C} GET /a 200`, `${Z} worker has done 200`))
    expect([records.length, file.malformed]).toEqual([9, 9])
  })

  test('nor is the start of a request that is logged again at its end', async () => {
    const entry = { time: Z, ip: C, url: '/a' }
    const { records, gaps } = await readContent(
      times(9, json(entry), json({ time: Z, msg: 'hi' }), json({ ...entry, status: 200 })),
    )
    expect(records).toHaveLength(9)
    expect(gaps[0].leftOut).toEqual([
      { reason: 'entries without "status"', lines: 9 },
      { reason: 'messages that are no request', lines: 9 },
    ])
  })

  test('may fill the first sample', async () => {
    const { records } = await readContent(`${times(1000, 'warming up')}\n${times(9, `${Z} ${C} GET /a 200`)}`)
    expect(records).toHaveLength(9)
  })
})

describe('where a sample leaves a choice', () => {
  test('two addresses are both named', async () => {
    const { code, message } = await failureOf(`${C} 192.0.2.1 - - [${T}] "GET /a HTTP/1.1" 200 5`)
    expect(code).toBe('LOG_AMBIGUOUS')
    expect(message).toMatch(
      /client is field 1, such as "203.0.113.7".*client is field 2, such as "192.0.2.1"/s,
    )
  })

  test('both orders of day and month are named, and each can be passed', async () => {
    const content = `Time,IP,Path\n02/03/2026 12:00:00,${C},/a`
    const { message } = await failureOf(content)
    expect(message).toMatch(/day first.*month first/s)
    const reads = await Promise.all(formatsIn(message).map((format) => readContent(content, { format })))
    expect(reads.map(({ records }) => records[0].time)).toEqual([START, Date.UTC(2026, 1, 3, 12)])
  })

  test('a later row, or an earlier file, may settle it', async () => {
    const [open, clear] = ['03/02', '03/13'].map((day) => `${day}/2026 12:00:00 ${C} GET /a 200\n`)
    expect((await readContent(open.repeat(200) + clear)).records[0].time).toBe(START)
    const folder = scratchFolder({ open, clear })
    const { records, notes } = await readPaths([join(folder, 'clear'), join(folder, 'open')])
    expect(records[0].time).toBe(START)
    expect(formatsIn(notes.join('\n'))).toHaveLength(1)
  })
})

describe('a table as spreadsheets save it', () => {
  const HEAD = ['Note', 'Time', 'Client IP', 'Method', 'URL', 'Status', 'User agent']
  const MOMENT = Date.UTC(2026, 2, 13, 15, 4, 5)
  const table = (delimiter = ',', time = '2026-03-13 15:04:05', note = '') =>
    [HEAD, ...[1, 2, 3].map((n) => [note, time, `203.0.113.${n}`, 'GET', `/p/${n}`, '404', AGENT])]
      .map((cells) =>
        cells
          .map((cell) => (/[,;\n"]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell))
          .join(delimiter),
      )
      .join('\r\n')
  const SPELLINGS = [
    ...[
      '13/03/2026 15:04:05',
      '3/13/2026 3:04:05 PM',
      '13.03.2026 15:04:05',
      '3/13/26 15:04:05',
      '2026/3/13 15:04:05',
    ],
    ...[
      '13-Mar-26 15:04:05',
      'March 13, 2026 at 3:04:05\u202fpm',
      'Mar 13, 2026 @ 15:04:05.000',
      '20260313150405',
    ],
    ...[
      'Fri Mar 13 15:04:05 2026',
      'Fri Mar 13 2026 16:04:05 GMT+0100 (Central European Time)',
      '46094,627835648',
    ],
  ]

  test.each<[string, string | Buffer]>([
    ['commas', table()],
    ['semicolons', table(';')],
    ['tabs and an empty first cell', table('\t')],
    ['UTF-16', Buffer.from(`\ufeff${table('\t')}`, 'utf16le')],
    ['a mark and a line for the separator', `\ufeffsep=;\r\n${table(';')}`],
    [
      'title rows and empty rows',
      `Requests, March;;;\r\nExported 2026-03-14;;;\r\n;;;\r\n${table(';')}\r\n;;;;;;`,
    ],
    ['line breaks and quotes in a cell', table(',', undefined, 'one\n"two",\nthree')],
    ['a hash in the first cell', table(',', undefined, '#1').replace('Note', '#')],
    ['a header that comes again', table().replace(/\r\n(?=.*p\/3)/, `\r\n${HEAD.join(',')}\r\n`)],
    [
      'the date and the time apart',
      table().replace('Time', 'Day,Hour').replaceAll('13 15', '13 00:00:00,15'),
    ],
    ...SPELLINGS.map((time): [string, string] => [time, table(';', time)]),
  ])('%s gives the clean result', async (_, content) => {
    const { records, file } = await readContent(content)
    expect(records).toMatchObject(
      [1, 2, 3].map((n) => ({
        time: MOMENT,
        address: `203.0.113.${n}`,
        target: `/p/${n}`,
        status: 404,
        userAgent: AGENT,
      })),
    )
    expect(file.malformed).toBe(0)
  })

  test.each<[content: string | Buffer, cause: RegExp]>([
    [table(';', '1,77341E+12'), /"Time" holds "1,77341E\+12", which a spreadsheet has rounded/],
    [table(',', '2026-03-13'), /has no time of day/],
    [table(',', '15:04:05'), /has no date/],
    [table(',', '2026-03-13 15:04:05 CST'), /names its zone/],
    [table(',', '13 mars 2026 15h04'), /any known spelling/],
    [Buffer.from(`PK\x03\x04${'\0'.repeat(26)}[Content_Types].xml`), /workbook. Save its sheet as CSV/],
  ])('names the cause (%#)', async (content, cause) => {
    expect((await failureOf(content)).message).toMatch(cause)
  })

  test("Windows' own encoding keeps its accents", async () => {
    const { records } = await readContent(Buffer.from(table(';').replace('/p/1', '/café'), 'latin1'))
    expect(records[0].target).toBe('/café')
  })

  test('says when the seconds are gone', async () => {
    const { notes } = await readContent(table(',', '3/13/2026 15:04'))
    expect(notes).toContainEqual(expect.stringMatching(/no seconds/))
  })

  test('a stray quote or delimiter spoils only its own row', async () => {
    const rows = table().split('\r\n')
    const spoilt = [`"${rows[1]}`, `${rows[1].replace('/p/1', '/p/1,2')}`]
    const { records, file } = await readContent([...rows, spoilt[0], rows[2], spoilt[1], rows[3]].join('\n'))
    expect(records.map(({ line }) => line)).toEqual([2, 3, 4, 6, 8])
    expect(file.examples.map(({ line }) => line)).toEqual([5, 7])
  })

  test('a heading that --format names wrongly is named', async () => {
    expect((await failureOf(table(), 'csv: client=IP time=Time')).message).toMatch(
      /no row so far has the headings "IP"/,
    )
  })
})

test.each<[what: string, line: string, seen: RegExp]>([
  [
    "nginx's errors",
    `2026/03/02 12:00:00 [error] 7#7: *1 open() "/srv/a" failed, client: ${C}, server: a, request: "GET /a HTTP/1.1"`,
    /nginx's error log/,
  ],
  [
    "Apache's errors",
    `[Mon Mar 02 12:00:00.123456 2026] [core:error] [pid 7] [client ${C}:5123] File does not exist: /srv/a`,
    /Apache's error log/,
  ],
  ['errors in JSON', json({ level: 'error', time: Z, ip: C, path: '/a', status: 500 }), /an error log/],
  ['errors in pairs', `time=${Z} level=warn ip=${C} path=/a`, /an error log/],
  [
    "an app's messages",
    'INFO [2026-03-02 12:00:00,123] pool: started',
    /a time, but no client's IP address or path/,
  ],
  ['sign-ins', `${Z} box sshd[7]: Failed password for root from ${C} port 22`, /but no path/],
  [
    'prose with an address',
    `On ${Z} the customer at ${C} could not open /a and wrote to us`,
    /read as messages/,
  ],
  [
    'prose with a number',
    'We went through the logs of last week.\nNothing in them stood out to us.\nSee page 12',
    /no time/,
  ],
  ['a table of something else', 'name,price,stock\nlamp,200,404', /no time, client's IP address or path/],
])('%s are refused with what was seen', async (_, line, seen) => {
  const { code, message } = await failureOf(`${line}\n${line}`)
  expect(code).toBe('LOG_NOT_RECOGNIZED')
  expect(message).toMatch(seen)
  expect(message).toContain(line.slice(0, 15))
})

test.each([
  ['envy', /none of these names: alb, /],
  ['json', /names no client/],
  ['json: client=ip', /has no time/],
  ['json: clint=ip', /"clint". Choose from: client, /],
  ['csv: client=Client IP time=Time', /name with spaces in double quotes/],
  ['csv: client=a time=b dates=uk', /Choose from: dmy, /],
  [`$remote_addr \${time:uk}`, /one of dmy, /],
])('the format %s is refused', (format, message) => {
  expect(() => givenFormat(format)).toThrow(message)
})

test('replay says what it inferred, and passing it back changes nothing', async () => {
  const cwd = scratchFolder({ log: `${json({ ip: C, date: Z, path: '/a' })}\n`.repeat(3) })
  const replay = ['replay', 'log', '--limit', '1/1m', '--json']
  const inferred = await runCli(replay, { cwd })
  const [format] = formatsIn(inferred.stderr)
  expect(format).toBe('json: client=ip time=date path=path')
  const given = await runCli([...replay, '--format', format], { cwd })
  expect(JSON.parse(given.stdout)).toMatchObject({ requests: 3, refused: 2 })
  expect(given.stdout).toBe(inferred.stdout)
  expect(given.stderr).not.toContain('Inferred')
})
