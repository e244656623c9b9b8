import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { commonFormat } from '../../src/replay/formats/common.ts'
import { customFormat } from '../../src/replay/formats/custom.ts'
import { knownFormats, trialReading } from '../../src/replay/formats/given.ts'
import { LATEST_TIME, readTime } from '../../src/replay/formats/time.ts'
import { seededRandom } from '../support/random.ts'
import { combined, hasSampleLogs, readContent, readPaths, START, sampleLogs, stamp } from './support.ts'

const AT = `[${stamp(START)}]`
const ISO = new Date(START).toISOString()
const AGENT = 'Mozilla/5.0 (X11)'
const request = {
  time: START,
  address: '192.0.2.1',
  method: 'GET',
  target: '/a?b=1',
  status: 404,
  userAgent: AGENT,
}
const COMBINED = `192.0.2.1 - - ${AT} "GET /a?b=1 HTTP/1.1" 404 5 "-" "${AGENT}"`
const json = JSON.stringify
const vercel = (requestId: string, statusCode = 404) => ({
  requestId,
  proxy: {
    timestamp: START,
    clientIp: '192.0.2.1',
    method: 'GET',
    path: '/a?b=1',
    statusCode,
    userAgent: [AGENT],
  },
})

/** One request, as each server would write it. */
const SAMPLES: [name: string, content: string, more?: object][] = [
  ['combined', COMBINED],
  ['combined', `${COMBINED} "198.51.100.1, 10.0.0.1"`, { forwardedFor: '198.51.100.1, 10.0.0.1' }],
  ['combined', `${COMBINED} "0.003" rt=1`, { forwardedFor: undefined }],
  ['combined', `198.51.100.1, ${COMBINED}`, { forwardedFor: '198.51.100.1' }],
  ['combined', `shop.example:443 ${COMBINED}`, { host: 'shop.example' }],
  ['combined', COMBINED.replace('- -', '- Ann [admin] Lee'), { user: 'Ann [admin] Lee' }],
  ['combined', `web-1  | ${COMBINED}`],
  ['combined', `Mar  2 12:00:00 web nginx[7]: ${COMBINED}`],
  ['combined', `${ISO} stdout F ${COMBINED}`],
  ['combined', json({ log: `${COMBINED}\n`, stream: 'stdout' })],
  [
    'combined',
    `${COMBINED} headgate=1 at=${START + 123} seq=42 ms=3 host="shop.example"`,
    { time: START + 123, sequence: 43, host: 'shop.example' },
  ],
  [
    'alb',
    `h2 ${ISO} app/lb/1 192.0.2.1:2817 - -1 -1 -1 404 - 0 57 "GET https://shop.example:443/a?b=1 HTTP/2.0" "${AGENT}" - -`,
    { host: 'shop.example' },
  ],
  [
    'haproxy',
    `Mar  2 12:00:01 lb haproxy[7]: 192.0.2.1:5333 [02/Mar/2026:12:00:00.000] in~ app/a 0/0/7/14/21 404 5 - - ---- 2/1/0/0/0 0/0 {${AGENT}} "GET /a?b=1 HTTP/1.1"`,
  ],
  [
    'w3c',
    '#Fields: date time cs-method cs-uri-stem cs-uri-query c-ip cs(User-Agent) sc-status\n2026-03-02 12:00:00 GET /a b=1 192.0.2.1 Mozilla/5.0+(X11) 404',
  ],
  [
    'w3c',
    `#Fields: date time x cs-method cs-uri c-ip cs(User-Agent) sc-status\n2026-03-02 12:00:00 "a ""b"" c" GET /a?b=1 "192.0.2.1" "${AGENT}" 404`,
  ],
  [
    'w3c',
    '#Fields: date time c-ip cs-method cs-uri-stem sc-status cs(User-Agent) cs-uri-query x-forwarded-for\n2026-03-02\t12:00:00\t192.0.2.1\tGET\t/a\t404\tMozilla/5.0%20(X11)\tb=1\t10.0.0.1,\\x2010.0.0.2',
    { forwardedFor: '10.0.0.1, 10.0.0.2' },
  ],
  [
    'caddy',
    json({
      ts: START / 1000 + 0.123,
      status: 404,
      request: {
        remote_ip: '10.0.0.1',
        client_ip: '192.0.2.1',
        method: 'GET',
        uri: '/a?b=1',
        headers: { 'User-Agent': [AGENT], 'X-Api-Key': ['k'] },
      },
    }),
    { time: START + 123, peer: '10.0.0.1', headers: { 'x-api-key': 'k' } },
  ],
  [
    'traefik',
    json({
      ClientAddr: '192.0.2.1:1',
      ClientHost: '10.0.0.1,10.0.0.2',
      StartUTC: ISO,
      RequestMethod: 'GET',
      RequestPath: '/a?b=1',
      DownstreamStatus: 404,
      'request_User-Agent': AGENT,
    }),
    { forwardedFor: '10.0.0.1,10.0.0.2' },
  ],
  [
    'cloudflare',
    `{"ClientIP":"192.0.2.1","EdgeStartTimestamp":${START}000000,"ClientRequestMethod":"GET","ClientRequestURI":"/a?b=1","EdgeResponseStatus":404,"ClientRequestUserAgent":"${AGENT}"}`,
  ],
  ['vercel', json([vercel('a'), vercel('a'), vercel('b', -1)], null, 2)],
  ['vercel', `${json([vercel('a')])}\n${json([vercel('a')])}`],
  ['vercel', `${json(vercel('a'))}\n${json(vercel('a'))}`],
  [
    'nginx-json',
    json({
      time_iso8601: ISO,
      remote_addr: '192.0.2.1',
      request: 'GET /a?b=1 HTTP/1.1',
      status: 404,
      http_user_agent: AGENT,
    }),
  ],
]

test.each(SAMPLES)('%s is detected and read (%#)', async (format, content, more) => {
  const { records, file } = await readContent(content)
  expect(records).toMatchObject([{ ...request, ...more }])
  expect(file).toMatchObject({ format, malformed: 0 })
})

test('a file may change its format, and a W3C file its columns', async () => {
  const lineByLine = SAMPLES.filter(([format]) => format !== 'vercel').map(([, content]) => content)
  const { records } = await readContent(lineByLine.join('\n'))
  expect(records.map(({ address, status, target }) => [address, status, target])).toEqual(
    lineByLine.map(() => ['192.0.2.1', 404, '/a?b=1']),
  )
})

test('ID ADDRESS MILLISECONDS takes any word for the client, and a row of column names', async () => {
  const { records, file } = await readContent('ID ADDRESS MILLISECONDS\nr1 A 50\nr2\t::1\t0\nr3 B soon')
  expect(records).toMatchObject([
    { id: 'r2', address: '::1', time: 0 },
    { id: 'r1', address: 'A', time: 50 },
  ])
  expect(file.examples).toMatchObject([{ line: 4 }])
})

describe('the common format', () => {
  const parse = (line: string) => commonFormat(true).parse(line)

  test.each([
    ['"-" 400 0', undefined],
    ['"" 400 0', undefined],
    ['"\\x16\\x03 /\\x01" 400 0', undefined],
    ['"OPTIONS * HTTP/1.1" 200 0', undefined],
    ['"GET <title>x HTTP/1.1" 400 0', undefined],
    ['"GET /cut', undefined],
    ['"GET /old" 200 0', '/old'],
    ['"GET /wide   HTTP/V1.0" 200 -', '/wide'],
    ['"GET /a b HTTP/1.0" 200 0', '/a b'],
    ['"GET /q\\"\\x22\\\\ HTTP/1.1" 200 0', '/q""\\'],
    ['"GET /caf\\xC3\\xa9\\x1B HTTP/1.1" 200 0', '/caf%C3%A9%1B'],
    ['"GET http://a.example/b HTTP/1.1" 200 0', 'http://a.example/b'],
    ['"GET / HTTP/1.1" 200 0 "-" "no closing quote', '/'],
  ])('%s is a request for %s', (rest, target) => {
    expect(parse(`host.example - - ${AT} ${rest}`)).toMatchObject({
      address: 'host.example',
      time: START,
      target,
    })
  })

  test.each([
    [COMBINED.replace('192.0.2.1', '-'), /names no client/],
    [COMBINED.replace('192.0.2.1', '192.0.2.256'), /"192.0.2.256", is neither/],
    [COMBINED.replace('02/Mar', '30/Feb'), /its time, "30\/Feb/],
    [`${COMBINED} headgate=2 at=1`, /newer headgate/],
  ])('says what is wrong with a line (%#)', (line, problem) => {
    expect(parse(line)).toMatch(problem)
  })

  test('a client cannot forge fields through its user agent', () => {
    const line = combined('192.0.2.1', 0, 'GET /', 'x\\" \\"10.0.0.1\\" headgate=1 at=5 seq=1 ')
    expect(parse(line)).toMatchObject({ time: START, forwardedFor: undefined })
  })
})

test.each([
  ['02/Mar/2026:15:30:00 +0330', START],
  ['02/Mar/2026:08:00:00 -0400', START],
  ['2026-03-02T13:00:00.9999+01:00', START + 999],
  ['29/Feb/2024:00:00:00 +0000', Date.UTC(2024, 1, 29)],
  [START / 1000, START],
  [`${START}123`, START],
  ['29/Feb/2026:00:00:00 +0000', undefined],
  ['02/Foo/2026:00:00:00 +0000', undefined],
  ['2026-03-02T24:00:00Z', undefined],
  [-1, undefined],
  [1e30, undefined],
])('the time %s is %s', (text, time) => {
  expect(readTime(text)).toBe(time)
})

const CUSTOM: [format: string, line: string, more?: object][] = [
  [
    '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"',
    COMBINED,
  ],
  [
    `log_format main '$time_local $http_x_forwarded_for $remote_addr '\n  '$request $status "$http_user_agent"';`,
    `${stamp(START)} 10.0.0.1, 10.0.0.2 192.0.2.1 GET /a?b=1 HTTP/1.1 404 "${AGENT}"`,
    { forwardedFor: '10.0.0.1, 10.0.0.2' },
  ],
  [
    '$msec|$remote_addr|$request_method|$uri$is_args$args|$status|$http_x_api_key|$http_user_agent',
    `${START / 1000}.000|192.0.2.1|GET|/a?b=1|404|k|${AGENT}`,
    { headers: { 'x-api-key': 'k' } },
  ],
  ['LogFormat "%h %l %u %t \\"%r\\" %>s %b \\"%{Referer}i\\" \\"%{User-agent}i\\"" combined', COMBINED],
  [
    '%{%Y-%m-%d %H:%M:%S}t\\t%a\\t%m %U%q\\t%>s 100%% %{User-Agent}i',
    `2026-03-02 12:00:00\t192.0.2.1\tGET /a?b=1\t404 100% ${AGENT}`,
  ],
  ['%{X-Forwarded-For}i %t "%r" %s "%{User-Agent}i"', `192.0.2.1 ${AT} "GET /a?b=1 HTTP/1.1" 404 "${AGENT}"`],
]

describe('a format string', () => {
  test.each(CUSTOM)('%s', async (format, line, more) => {
    const { records, file } = await readContent(`${line}\nother`, { format })
    expect(records).toMatchObject([{ ...request, ...more }])
    expect(file.malformed).toBe(1)
  })

  test.each([
    [' -  [] ""', /no field.*single quotes/],
    ['$time_local $request', /names no client/],
    ['%h %{%A}t', /no time/],
  ])('%s is refused', (format, message) => {
    expect(() => customFormat(format)).toThrow(message)
  })
})

describe('seeded fuzzing', () => {
  const PIECES = [...'"\\ \t[]{}:,-/#%09é\0\x1b', '\\x', '""', 'null', '__proto__', '999', '[]', ' - - [']
  function mutate(line: string, random: ReturnType<typeof seededRandom>) {
    let text = line
    for (let edits = random.int(0, 3); edits > 0; edits--) {
      const at = random.int(0, text.length)
      text =
        text.slice(0, at) +
        (random.next() < 0.7 ? random.pick(PIECES) : '') +
        text.slice(at + random.pick([0, 1, 1, 9, 999]))
    }
    return text.trim()
  }
  const cases = [
    ...SAMPLES.map(([name, content]) => {
      const format = knownFormats(trialReading())
      format.directive?.(content.split('\n')[0])
      return { format, line: name === 'vercel' ? json(vercel('')) : content.split('\n').at(-1) }
    }),
    ...CUSTOM.map(([format, line]) => ({ format: customFormat(format), line })),
  ]

  test('a damaged line gives a sound record or none, and never throws', () => {
    const random = seededRandom(7)
    let read = 0
    for (let round = 0; round < 40_000; round++) {
      const { format, line } = random.pick(cases)
      const text = mutate(line, random)
      const record = format.parse(text)
      if (typeof record !== 'object') continue
      read++
      const isSound =
        Number.isInteger(record.time) &&
        record.time >= 0 &&
        record.time <= LATEST_TIME &&
        /^[\w.:%-]+$/.test(record.address) &&
        /^(\/|\S+:\/\/)/.test(record.target ?? '/')
      if (!isSound) expect.fail(`${text} gave ${json(record)}`)
    }
    expect(read).toBeGreaterThan(10_000)
  })

  test('the quick reading of a usual line agrees with the general one', () => {
    const random = seededRandom(8)
    const format = commonFormat(true)
    for (let round = 0; round < 20_000; round++) {
      const rest = mutate(COMBINED.slice(COMBINED.indexOf('[') + 1), random)
      // A second space takes a line off the quick path and changes nothing else.
      const [quick, general] = [' ', '  '].map((gap) => json(format.parse(`192.0.2.1 -${gap}- [${rest}`)))
      if (quick !== general) expect.fail(`${rest}: ${quick} and ${general}`)
    }
  })

  // A reader that took quadratic time would need minutes for each, and so fail by the test's time limit.
  const RUNS = ['"', ' ', '0', ':', 'a', 'a ', 'a.', '1,', ' [1/a/1', '|Mozilla/', '\\" padding ']
  test.each(RUNS)('a long run of %j is read in linear time', (piece) => {
    const run = piece.repeat(200_000 / piece.length)
    for (const { format, line } of cases) {
      for (const at of [0, line.indexOf('GET'), line.length - 1]) {
        expect(() => format.parse(line.slice(0, at) + run + line.slice(at))).not.toThrow()
      }
    }
  })
})

describe.skipIf(!hasSampleLogs)('real logs', () => {
  test.each([
    ['nginx-xff-2019.log', 'combined', 1000, 0, 101],
    ['caddy.jsonl', 'caddy', 4, 0, 4],
    ['caddy-compose-prefixed.log', 'caddy', 4, 35, 1],
    ['cloudflare-rfc3339.jsonl', 'cloudflare', 1, 0, 1],
    ['cloudflare-unixnano.jsonl', 'cloudflare', 15, 0, 14],
    ['haproxy.log', 'haproxy', 14, 3, 6],
    ['iis-w3c.log', 'w3c', 210, 0, 12],
    ['iis-w3c-quoted.log', 'w3c', 2, 1, 2],
    ['aws-alb.log', 'alb', 2, 0, 2],
    ['cloudfront.log', 'w3c', 2, 0, 1],
    ['traefik.jsonl', 'traefik', 6, 1, 4],
    ['vercel-drain-lambda.json', 'vercel', 1, 0, 1],
    ['vercel-drain-static.json', 'vercel', 1, 0, 1],
  ])(
    '%s is %s: %i requests, %i malformed, %i clients',
    async (name, format, requests, malformed, clients) => {
      const { records, file } = await readPaths([join(sampleLogs, 'formats', name)])
      expect(file).toMatchObject({ format, requests, malformed })
      expect(new Set(records.map(({ address }) => address)).size).toBe(clients)
    },
  )

  test('an address of five parts is named', async () => {
    await expect(readPaths([join(sampleLogs, 'formats/aws-alb-bad-address.log')])).rejects.toThrow(
      /line 2: its client, "[\d.]+", is neither/,
    )
  })
})
