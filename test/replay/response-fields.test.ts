import { expect, test } from 'vitest'
import { fieldKey, fieldsOfResponseHeader } from '../../src/replay/formats/extra-fields.ts'
import { readContent, START, stamp } from './support.ts'

const AT = `[${stamp(START)}]`
const ISO = new Date(START).toISOString()
const common = (rest: string) => `192.0.2.1 - - ${AT} ${rest}`
const nginx = (more: object) => JSON.stringify({ time: ISO, remote_addr: '192.0.2.1', uri: '/', ...more })
const caddy = (more: object) => JSON.stringify({ ts: 1, request: { client_ip: '192.0.2.1' }, ...more })
const traefik = (more: object) => JSON.stringify({ ClientHost: '192.0.2.1', StartUTC: ISO, ...more })
const cloudflare = (more: object) =>
  JSON.stringify({ ClientIP: '192.0.2.1', EdgeStartTimestamp: ISO, ...more })
const w3c = (field: string, value: string) =>
  `#Fields: date time c-ip ${field}\n2026-03-02 12:00:00 192.0.2.1 ${value}`
const alb = (status: string) =>
  `h2 ${ISO} lb 192.0.2.1:1 - -1 -1 -1 ${status} - 0 57 "GET http://a/ HTTP/2.0" "-"`

test.each<[status: number | undefined, content: string, format?: string]>([
  [404, common('"GET /" 404')],
  [404, common('"GET / HTTP/1.1"\t404\t5')],
  [404, common('"GET / HTTP/1.1"  404 5')],
  [404, common('"GET / HTTP/1.1" "404" "5"')],
  [404, common('"GET /a"b HTTP/1.0" 404 5')],
  [499, common('"GET / HTTP/1.1" 499 0')],
  [undefined, common('"GET / HTTP/1.1" - 404 "-" "x\\" 404 "')],
  [undefined, common('"GET / HTTP/1.1" 000 0')],
  [undefined, common('"GET / HTTP/1.1" 40412')],
  ...['status', 'status_code', 'statusCode', 'response_status', 'http_status', 'response_code'].map(
    (key): [number, string] => [404, nginx({ [key]: '404' })],
  ),
  [404, nginx({ upstream_status: '502, 404' })],
  [404, nginx({ upstream_status: '200', status: 404 })],
  [undefined, caddy({ status: 0 })],
  [404, traefik({ OriginStatus: 404 })],
  [404, cloudflare({ OriginResponseStatus: 404 })],
  [undefined, w3c('sc-status', '000')],
  [404, alb('404')],
  [undefined, alb('460')],
  [
    undefined,
    '192.0.2.1:1 [02/Mar/2026:12:00:00.000] in app/a 0/0/7/-1/21 -1 0 - - CH-- 2/1/0/0/0 0/0 "GET /"',
  ],
  [404, `192.0.2.1 ${AT} 200 404`, '%h %t %s %>s'],
  [404, '192.0.2.1 502, 504 : 404 1.5', '$remote_addr $upstream_status $msec'],
])('the status is %s in %s', async (status, content, format) => {
  expect((await readContent(content, { format })).records).toMatchObject([{ address: '192.0.2.1', status }])
})

test.each<[content: string, format?: string]>([
  ['192.0.2.1 1.5 42', '$remote_addr $msec $sent_http_x_cost'],
  ['192.0.2.1 "42" 1.5', '$remote_addr "$upstream_http_x_cost" $msec'],
  [`192.0.2.1 ${AT} 7 42`, '%h %t %{X-Cost}i %{X-Cost}o'],
  [nginx({ upstream_http_x_cost: '42', http_x_cost: '7' })],
  [JSON.stringify({ log: nginx({ x_cost: 42 }), stream: 'stdout' })],
  [caddy({ resp_headers: { 'X-Cost': ['42'] } })],
  [traefik({ 'origin_X-Cost': '42', 'request_X-Cost': '7' })],
  [traefik({ 'downstream_X-Cost': '42' })],
  [cloudflare({ ResponseHeaders: { 'x-cost': '42' }, RequestHeaders: { 'x-cost': '7' } })],
  [w3c('cs(X-Cost) sc(X-Cost)', '7 42')],
])("the response's header, and not the request's, is read from %s", async (content, format) => {
  const { records } = await readContent(content, { format, fields: fieldsOfResponseHeader('x-cost') })
  expect(Object.values(records[0].fields ?? {})).toEqual(['42'])
})

test.each<[name: string, content: string, format?: string]>([
  ['$body_bytes_sent', '192.0.2.1 1.5 42', '$remote_addr $msec $body_bytes_sent'],
  ['body_bytes_sent', '192.0.2.1 1.5 42', '$remote_addr $msec $body_bytes_sent'],
  ['%B', `192.0.2.1 ${AT} 7 42`, '%h %t %b %B'],
  ['usage.total_tokens', nginx({ usage: { total_tokens: 42 } })],
  ['time-taken', w3c('time-taken', '42')],
  ['ms', common(`"GET / HTTP/1.1" 200 5 "-" " ms=7" headgate=1 at=${START} seq=1 ms=42 host=" ms=7"`)],
])('the field %s is read by its name', async (name, content, format) => {
  const { records } = await readContent(content, { format, fields: [fieldKey(name)] })
  expect(records[0].fields).toEqual({ [fieldKey(name)]: '42' })
})
