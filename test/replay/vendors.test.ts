import { once } from 'node:events'
import { createServer, get, type RequestListener } from 'node:http'
import { createRequire } from 'node:module'
import type { AddressInfo } from 'node:net'
import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { readContent, replayed } from './support.ts'

const C = '203.0.113.7'
const T = '02/Mar/2026:10:00:00 +0000'
const Z = '2026-03-02T10:00:00Z'
const R = '"GET /a HTTP/1.1"'
const TIME = Date.parse(Z)
const AGENT = 'Mozilla/5.0 (X11)'
const json = JSON.stringify
const OWNER = 'a1'.repeat(32)

test.each<[layout: string, format: string, content: string, more?: object]>([
  [
    'a virtual host without a port',
    'custom',
    `shop.example ${C} - - [${T}] ${R} 200 5`,
    { host: 'shop.example' },
  ],
  ['an extra field', 'custom', `${C} - - [${T}] "-" ${R} 200 5`, { status: 200 }],
  [
    'the host in cs-uri',
    'w3c',
    `#Fields: date time c-ip cs-method cs-uri\n"2026-03-02" "10:00:00" "${C}" "GET" "shop.example/a"`,
    { host: 'shop.example' },
  ],
  [
    'the date in a header',
    'w3c',
    `#Date: 2026-03-02 09:00:00\n#Fields: time c-ip cs-method cs-uri-stem\n10:00:00 ${C} GET /a`,
  ],
  [
    'a proxy host',
    'nginx-proxy-manager',
    `[${T}] - 200 200 - GET https shop.example "/a" [Client ${C}] [Length 5] [Gzip -] [Sent-to 192.0.2.9] "x" "-"`,
    { status: 200, host: 'shop.example', userAgent: 'x', referrer: undefined },
  ],
  [
    'a retried upstream',
    'nginx-proxy-manager',
    `[${T}] MISS 502, 200 304 - GET https shop.example "/a" [Client ${C}] [Length 5] [Gzip -] [Sent-to app] "x" "-"`,
    { status: 304 },
  ],
  [
    'a redirection host',
    'nginx-proxy-manager',
    `[${T}] 301 - GET http shop.example "/a" [Client ${C}] [Length 5] [Gzip -] "x" "https://b.example/"`,
    { status: 301, referrer: 'https://b.example/' },
  ],
  [
    'the default',
    'envoy',
    `[${Z}] ${R} 200 - 0 5 3 2 "${C}" "x" "id" "shop.example" "192.0.2.9:80"`,
    { status: 200, host: 'shop.example', userAgent: 'x', forwardedFor: undefined },
  ],
  [
    "Istio's",
    'envoy',
    `[${Z}] ${R} 503 UF,URX reset{a} - "-" 0 5 3 - "198.51.100.1" "${AGENT}" "id" "shop" "10.0.0.2:80" inbound|80|| 127.0.0.6:1 10.0.0.2:80 ${C}:5123 - default`,
    { status: 503, userAgent: AGENT, forwardedFor: '198.51.100.1' },
  ],
  [
    'a load balancer',
    'google-cloud',
    json({
      timestamp: Z,
      httpRequest: { remoteIp: C, requestMethod: 'GET', requestUrl: 'https://shop.example/a' },
    }),
    { host: 'shop.example' },
  ],
  [
    'the least',
    'azure-application-gateway',
    json({ timeStamp: Z, properties: { clientIP: C, httpMethod: 'GET', requestUri: '/a' } }),
  ],
  [
    'a rewritten request, in a wrapper',
    'azure-application-gateway',
    json(
      {
        records: [
          {
            time: Z,
            category: 'ApplicationGatewayAccessLog',
            properties: {
              ...{ clientIP: C, httpMethod: 'GET', requestUri: '/b', originalRequestUriWithArgs: '/a' },
              ...{
                httpStatus: 404,
                userAgent: 'Mozilla/5.0+(X11)',
                host: 'app',
                originalHost: 'shop.example',
              },
            },
          },
        ],
      },
      null,
      2,
    ),
    { status: 404, userAgent: AGENT, host: 'shop.example' },
  ],
  [
    'behind another proxy',
    'azure-front-door',
    json({
      time: Z,
      category: 'FrontDoorAccessLog',
      properties: {
        ...{ clientIp: C, socketIp: '192.0.2.1', httpMethod: 'GET', httpStatusCode: '404', userAgent: AGENT },
        ...{ requestUri: 'https://shop.example:443/a', rulesEngineMatchNames: [] },
      },
    }),
    { status: 404, userAgent: AGENT, host: 'shop.example', peer: '192.0.2.1', forwardedFor: C },
  ],
  [
    'a date and a time',
    'cloudfront-json',
    json({ date: '2026-03-02', time: '10:00:00', 'c-ip': C, 'cs-method': 'GET', 'cs-uri-stem': '/a' }),
  ],
  [
    'a timestamp',
    'cloudfront-json',
    json({
      'timestamp(ms)': `${TIME}`,
      'c-ip': C,
      'cs-method': 'GET',
      'cs-uri-stem': '/a',
      'cs(User-Agent)': 'Mozilla/5.0%20(X11)',
    }),
    { userAgent: AGENT },
  ],
  [
    'the router',
    'heroku',
    `${Z} heroku[router]: at=info method=GET path="/a" host=shop.example fwd="${C}" status=200`,
    { status: 200, host: 'shop.example' },
  ],
  [
    'a drain',
    'heroku',
    `210 <158>1 ${Z} host heroku router - at=error desc="a status=1" method=GET path=/a fwd="198.51.100.1, ${C}" connect= status=503`,
    { status: 503, forwardedFor: '198.51.100.1' },
  ],
  ["an app's own", 'json', json({ ip: C, date: Z, path: '/a' }), { method: undefined }],
  [
    'a bucket',
    's3',
    `${OWNER} shop [${T}] ${C} arn:aws:iam::1:user/ann ID1 REST.GET.OBJECT a ${R} 404 NoSuchKey 5 - 7 - "-" "${AGENT}" - x= SigV4 AES AuthHeader shop.s3.example TLSv1.3 - -`,
    { status: 404, userAgent: AGENT, host: 'shop.s3.example', user: 'arn:aws:iam::1:user/ann' },
  ],
  [
    'upstreaminfo',
    'ingress-nginx',
    `${C} - ann [${T}] ${R} 200 5 "-" "${AGENT}" 80 0.003 [shop-web-80] [] 10.0.0.2:3000 5 0.003 200 f00d`,
    { status: 200, userAgent: AGENT, user: 'ann' },
  ],
])('%s is read as %s', async (_, format, content, more) => {
  const { records, file } = await readContent(content)
  expect(records).toMatchObject([{ time: TIME, address: C, method: 'GET', target: '/a', ...more }])
  expect(file).toMatchObject({ format, malformed: 0 })
  if (format !== 'custom' && format !== 'json')
    expect((await readContent(content, { format })).records).toEqual(records)
})

test('a forwarded list before the socket names the client, with two proxies trusted', async () => {
  const report = await replayed({ trustProxy: 2 }, [`${C}, 198.51.100.2 192.0.2.1 - - [${T}] ${R} 200 5`])
  expect(report).toMatchObject({ requests: 1, topClients: [{ client: C }], topPaths: [{ path: '/a' }] })
})

test('a W3C log with the date in a header goes on past midnight', async () => {
  const rows = ['23:59:58', '00:00:01', '23:59:59', '00:00:02', '14:00:00'].map((clock) => `${clock} ${C} /a`)
  const { records } = await readContent(
    ['#Date: 02-Mar-2026 23:00:00', '#Fields: time c-ip cs-uri', ...rows].join('\n'),
  )
  expect(records.map(({ time }) => new Date(time).toISOString().slice(8, 19))).toEqual([
    ...['02T23:59:58', '02T23:59:59', '03T00:00:01', '03T00:00:02', '03T14:00:00'],
  ])
})

test.each([
  `#Fields: date time c-ip cs-method cs-uri-stem\n2026-03-02\t10:00:00\t${C}\tGET\t/caf%25C3%25A9/x`,
  json({
    date: '2026-03-02',
    time: '10:00:00',
    'c-ip': C,
    'cs-method': 'GET',
    'cs-uri-stem': '/caf%25C3%25A9/x',
  }),
])("CloudFront's extra encoding is undone, so that a rule matches (%#)", async (content) => {
  const report = await replayed({ rules: [{ path: '/café/**', limit: { limit: 1, window: '1m' } }] }, [
    content,
    content,
  ])
  expect(report).toMatchObject({ requests: 2, refused: 1 })
})

describe('lines that are no request of a client are left out, and reported', () => {
  const cloudflare = (ClientRequestSource: string) =>
    json({ ClientIP: C, EdgeStartTimestamp: Z, ClientRequestURI: '/a', ClientRequestSource })
  const frontDoor = (category: string, more = {}) =>
    json({ time: Z, category, properties: { clientIp: C, requestUri: 'https://a.example/a', ...more } })
  const s3 = (client: string, rest: string) =>
    `${OWNER} shop [${T}] ${client} - ID1 ${rest} - 5 - 7 - "-" "-" -`

  test.each<[kept: string, other: string, reason: RegExp]>([
    [cloudflare('eyeball'), cloudflare('edgeWorkerFetch'), /Workers/],
    [frontDoor('FrontdoorAccessLog'), frontDoor('FrontdoorWebApplicationFirewallLog'), /firewall/],
    [
      frontDoor('FrontdoorAccessLog'),
      frontDoor('FrontdoorAccessLog', { isReceivedFromClient: false }),
      /caches/,
    ],
    [s3(C, `REST.GET.OBJECT a ${R} 200`), s3('-', 'S3.EXPIRE.OBJECT a "-" -'), /S3's own/],
    [`${Z} heroku[router]: path=/a fwd="${C}"`, `${Z} app[web.1]: 10.0.0.1 - - [${T}] ${R} 200 5`, /router/],
    [
      `[${Z}] ${R} 200 - 0 5 3 2 "${C}" "x" "id" "a" "b"`,
      `[${Z}] "- - -" 0 - 0 5 3 - "-" "-" "-" "-" "b"`,
      /TCP/,
    ],
  ])('%#', async (kept, other, reason) => {
    const { records, file, gaps } = await readContent([kept, other, other].join('\n'))
    expect(records).toMatchObject([{ address: C, target: '/a' }])
    expect(file.malformed).toBe(0)
    expect(gaps[0].leftOut).toEqual([{ reason: expect.stringMatching(reason), lines: 2 }])
  })

  test('a file of nothing else says so', async () => {
    await expect(readContent(cloudflare('purge'))).rejects.toThrow(/all left out, as Cloudflare's own/)
  })
})

test.each<[content: string, user: string | undefined, apiKey?: string, format?: string]>([
  [`${C} - ann [${T}] ${R} 200 5`, 'ann'],
  [`${C} - "" [${T}] ${R} 401 5`, undefined],
  [`${C} - [${C}] - - [${T}] ${R} 200 5`, undefined],
  [`${C} - - [${T}] ${R} 200 5 "-" "x user=no" user_id=7 api_key="k1"`, '7', 'k1'],
  [`${C} ann [${T}] k1`, 'ann', 'k1', '%h %u %t %{X-Api-Key}i'],
  [`${C} ann 1.5 k1`, 'ann', 'k1', '$remote_addr $remote_user $msec $arg_api_key'],
  [`#Fields: date time c-ip cs-username cs(X-Api-Key)\n2026-03-02 10:00:00 ${C} ann k1`, 'ann', 'k1'],
  [
    json({ remote_addr: C, time: Z, uri: '/', remote_user: 'ann', http_authorization: 'Bearer k1' }),
    'ann',
    'k1',
  ],
  [json({ remote_addr: C, time: Z, uri: '/', http_authorization: 'Bearer eyJa.b.c' }), undefined],
  [json({ ts: 1, user_id: 'ann', request: { client_ip: C, headers: { 'X-Api-Key': ['REDACTED'] } } }), 'ann'],
  [json({ ClientHost: C, StartUTC: Z, ClientUsername: 'ann', 'request_X-Api-Key': 'k1' }), 'ann', 'k1'],
  [json({ ClientIP: C, EdgeStartTimestamp: Z, RequestHeaders: { 'x-api-key': 'k1' } }), undefined, 'k1'],
  [json({ ip: C, at: Z, url: '/a', auth: { user: { id: 7, name: 'Ann' }, apiKey: 'k1' } }), '7', 'k1'],
  [`ts=${Z} ip=${C} path=/a user=ann api_key=k1`, 'ann', 'k1'],
  [`Time,IP,URL,User ID,API key\n${Z},${C},/a,ann,k1`, 'ann', 'k1'],
  [`shop.example ${C} - ann [${T}] ${R} 200 5 apikey=k1`, 'ann', 'k1'],
])('the user and the API key are read from %s', async (content, user, apiKey, format) => {
  const { records } = await readContent(content, { format, headers: false })
  expect(records).toMatchObject([{ address: C, user, apiKey }])
})

describe("the real output of Node's loggers", () => {
  const require = createRequire(import.meta.url)
  const headers = { 'user-agent': AGENT, 'x-api-key': 'k1', authorization: `Basic ${btoa('ann:pw')}` }
  const request = { address: '127.0.0.1', method: 'GET', target: '/a?b=1', status: 404, userAgent: AGENT }

  /** What a logger writes about one request, once it has written so many lines. */
  async function logOf(
    count: number,
    listenerFor: (stream: { write(line: string): void }) => RequestListener,
  ) {
    const lines: string[] = []
    const server = createServer(listenerFor({ write: (line) => lines.push(line) })).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const { port } = server.address() as AddressInfo
    get({ host: '127.0.0.1', port, path: '/a?b=1', headers, agent: false }, (response) => response.resume())
    await expect.poll(() => lines.length, { timeout: 20_000 }).toBe(count)
    server.close()
    return lines.join('')
  }

  const morganLog = (format: string) =>
    logOf(1, (stream) => {
      const log = require('morgan')(format, { stream })
      return (req, res) => log(req, res, () => res.writeHead(404).end())
    })

  test.each<[string, object]>([
    ['combined', { user: 'ann' }],
    ['common', { user: 'ann', userAgent: undefined }],
    [':date[web] :remote-addr :method :url :status :response-time ms ":user-agent"', {}],
    [':remote-addr - :remote-user [:date] ":method :url HTTP/:http-version" :status - "-" ":user-agent"', {}],
  ])('morgan %s', async (format, more) => {
    const { records } = await readContent(await morganLog(format))
    expect(records).toMatchObject([{ ...request, ...more }])
    expect(Math.abs(records[0].time - Date.now())).toBeLessThan(600_000)
  })

  test.each(['dev', 'tiny', 'short'])('morgan %s has no time, and is refused by name', async (format) => {
    await expect(readContent(await morganLog(format))).rejects.toThrow(/morgan's dev, tiny or short format/)
  })

  test('pino-http counts a request once, whatever its handler logs', async () => {
    const content = await logOf(2, (stream) => {
      const log = require('pino-http')({ customProps: () => ({ userId: 7 }) }, stream)
      return (req, res) => {
        log(req, res)
        Reflect.get(req, 'log').info('looking')
        res.writeHead(404).end()
      }
    })
    const { records, file, gaps } = await readContent(content)
    expect(records).toMatchObject([{ ...request, user: '7', apiKey: 'k1' }])
    expect(file).toMatchObject({ format: 'pino-http', malformed: 0 })
    expect(gaps[0].leftOut).toMatchObject([{ lines: 1 }])
  })

  test('Fastify', async () => {
    const lines: string[] = []
    const app = Fastify({ logger: { stream: { write: (line: string) => lines.push(line) } } })
    await app.inject({ url: '/a?b=1', remoteAddress: C })
    const { records, file } = await readContent(lines.join(''))
    expect(records).toMatchObject([{ address: C, method: 'GET', target: '/a?b=1' }])
    expect(file).toMatchObject({ format: 'fastify', malformed: 0 })
  })
})
