// Invents a log's layout, and writes made-up requests in it.
import type { LogRecord } from '../../src/replay/record.ts'
import type { seededRandom } from '../support/random.ts'
import { START, stamp } from './support.ts'

type Random = ReturnType<typeof seededRandom>

export type Truth = Pick<
  LogRecord,
  | 'time'
  | 'address'
  | 'method'
  | 'target'
  | 'status'
  | 'userAgent'
  | 'referrer'
  | 'host'
  | 'forwardedFor'
  | 'user'
>

interface Field {
  names: string[]
  /** The parts of the request that the field shows. */
  shows: (keyof Truth)[]
  write(request: Truth): string | number | undefined
  needsQuotes?: boolean
  isTime?: boolean
}

export interface Invented {
  content: string
  requests: Truth[]
  shown: Set<keyof Truth>
}

const AGENTS = [
  'Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0',
  'Mozilla/5.0 (Windows NT 10.0) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36',
  'curl/8.5.0',
]
const iso = (time: number) => new Date(time).toISOString()
const CLOCKS: ((time: number) => string | number)[] = [
  stamp,
  stamp,
  iso,
  (time) => iso(time + 3_600_000).replace('.000Z', '+01:00'),
  (time) => iso(time).slice(0, 19).replace('T', ' '),
  (time) => iso(time).slice(0, 19).replace('T', ' ').replaceAll('-', '/'),
  (time) => new Date(time).toUTCString(),
  (time) => (time / 1000).toFixed(3),
  (time) => time,
  (time) => iso(time).replace(/(\d+)-(\d+)-(\d+)T(.{8}).*/, '$3/$2/$1 $4'),
]

function inventRequest(random: Random, index: number): Truth {
  const address = () =>
    random.next() < 0.15 ? `2001:db8::${random.int(1, 99)}` : `203.0.113.${random.int(1, 250)}`
  return {
    time: START + index * 7000,
    address: address(),
    method: random.pick(['GET', 'GET', 'POST', 'DELETE']),
    target: random.pick(['/', `/p/${random.int(1, 999)}`, `/find?q=${random.int(1, 99)}&page=2`]),
    status: random.pick([200, 200, 200, 301, 404, 500]),
    userAgent: random.pick(AGENTS),
    referrer: random.pick([undefined, 'https://news.example/story']),
    host: random.pick(['shop.example', 'api.shop.example']),
    forwardedFor: random.pick([undefined, '198.51.100.1', `198.51.100.${random.int(2, 9)}, 10.0.0.1`]),
    user: random.pick([undefined, 'ann', 'bob']),
  }
}

function inventFields(random: Random, hasClient: boolean): Field[] {
  const part = (key: keyof Truth, names: string[], needsQuotes = false): Field => ({
    names,
    shows: [key],
    write: (request) => request[key],
    needsQuotes,
  })
  const extra = (names: string[], write: Field['write']): Field => ({ names, shows: [], write })
  const clock = random.pick(CLOCKS)
  const some = (share: number, field: Field) => (random.next() < share ? [field] : [])
  const line: Field = {
    names: ['request', 'line', 'anfrage'],
    shows: ['method', 'target'],
    write: ({ method, target }) => `${method} ${target} HTTP/1.1`,
    needsQuotes: true,
  }
  const apart = [
    ...some(0.9, part('method', ['method', 'verb', 'httpMethod', 'm'])),
    part('target', ['path', 'url', 'request_uri', 'wo']),
  ]
  const fields = [
    ...some(Number(hasClient), part('address', ['ip', 'remote_addr', 'clientIp', 'Client IP', 'wer'])),
    ...some(
      0.6,
      extra(['ident'], () => undefined),
    ),
    ...some(0.6, part('user', ['user', 'userId', 'remote_user'])),
    ...some(0.96, {
      ...extra(['time', '@timestamp', 'ts', 'Date', 'wann'], ({ time }) => clock(time)),
      shows: ['time'],
      isTime: true,
    }),
    ...(random.next() < 0.04 ? [] : random.next() < 0.6 ? [line] : apart),
    ...some(0.85, part('status', ['status', 'statusCode', 'code', 'antwort'])),
    ...some(
      0.8,
      extra(['bytes', 'size', 'n'], () => random.pick([random.int(100, 999), random.int(0, 90_000)])),
    ),
    ...some(0.6, part('referrer', ['referer', 'referrer', 'woher'])),
    ...some(0.7, part('userAgent', ['ua', 'user_agent', 'userAgent', 'womit'], true)),
  ]
  const additions = [
    part('host', ['host', 'vhost']),
    part('forwardedFor', ['xff', 'x_forwarded_for', 'kette']),
    extra(['duration', 'took'], () => (random.int(1, 3000) / 1000).toFixed(3)),
    extra(['upstream', 'ziel'], () => `10.0.0.${random.int(1, 3)}:8080`),
    extra(['server_ip', 'hier'], () => '10.1.1.1'),
    extra(['request_id', 'id'], () => `r${random.int(1e8, 1e9).toString(16)}`),
    extra(['trace', 'spur'], () => random.int(1e9, 2e9)),
    extra(['cache'], () => random.pick(['HIT', 'MISS', undefined])),
    extra(['tls'], () => 'TLSv1.3'),
    extra(['port'], () => 443),
    extra(['spare'], () => undefined),
    { ...extra(['note'], () => random.pick(['ok', 'took too long'])), needsQuotes: true },
  ]
  // In a log without the client, nothing tells the server's address or a forwarded one from a client's.

  const possible = additions.filter(({ names }) => hasClient || !['xff', 'server_ip'].includes(names[0]))
  for (const field of possible)
    if (random.next() < 0.17) fields.splice(random.int(0, fields.length), 0, field)
  for (let moves = random.pick([0, 0, 1, 1, 9]); moves > 0; moves--)
    fields.splice(random.int(0, fields.length - 1), 0, ...fields.splice(random.int(0, fields.length - 1), 1))
  return fields
}

type Writer = (random: Random, fields: Field[]) => { head?: string; row(request: Truth): string }

const keyFor = (random: Random, { names }: Field) => random.pick(names).replace(' ', '_')

const asText: Writer = (random, fields) => {
  const gap = random.pick([' ', ' ', ' ', '\t', ' | '])
  const frames = fields.map((field) => {
    if (field.isTime) return random.pick(['[*]', '[*]', '*', '"*"'])
    if (field.needsQuotes) return random.next() < 0.9 ? '"*"' : '*'
    return random.pick(['*', '*', '*', '*', '"*"', '[*]', `${keyFor(random, field).replace('@', '')}=*`])
  })
  return {
    row: (request) =>
      fields.map((field, at) => frames[at].replace('*', () => String(field.write(request) ?? '-'))).join(gap),
  }
}

const asPairs: Writer = (random, fields) => {
  const keys = fields.map((field) => keyFor(random, field))
  return {
    row: (request) =>
      fields
        .flatMap((field, at) => {
          const value = field.write(request)
          return value === undefined ? [] : `${keys[at]}=${/[ =]/.test(`${value}`) ? `"${value}"` : value}`
        })
        .join(' '),
  }
}

const asJson: Writer = (random, fields) => {
  const places = fields.map((field) => [random.pick(['', '', 'http', 'ctx']), random.pick(field.names)])
  return {
    row(request) {
      const entry: Record<string, unknown> = { level: 'info', http: {}, ctx: {} }
      for (const [at, [group, key]] of places.entries())
        Object.assign(group ? (entry[group] as object) : entry, { [key]: fields[at].write(request) })
      return JSON.stringify(entry)
    },
  }
}

const asTable: Writer = (random, fields) => {
  const delimiter = random.pick([',', ';', '\t'])
  const quotesAll = random.next() < 0.3
  const cell = (value: unknown = '') =>
    quotesAll || `${value}`.includes(delimiter) ? `"${value}"` : `${value}`
  return {
    head: fields.map(({ names }) => cell(random.pick(names))).join(delimiter),
    row: (request) => fields.map((field) => cell(field.write(request))).join(delimiter),
  }
}

const PREFIXES: ((time: number) => string)[] = [
  () => 'web-1  | ',
  (time) => `${iso(time + 1000)} stdout F `,
  (time) => `Mar  2 ${iso(time).slice(11, 19)} web1.internal app[7]: `,
]

export function inventLog(random: Random): Invented {
  const writer = random.pick([asText, asText, asText, asPairs, asJson, asTable])
  // The common format takes any first word for a client's host name, so plain text always has a client.
  const fields = inventFields(random, writer === asText || random.next() < 0.93)
  const { head, row } = writer(random, fields)
  const shown = new Set(fields.flatMap(({ shows }) => shows))
  const prefix =
    head === undefined && shown.has('time') && random.next() < 0.2 ? random.pick(PREFIXES) : () => ''
  const requests = Array.from({ length: 30 }, (_, index) => inventRequest(random, index))
  const lines = requests.map((request) => prefix(request.time) + row(request))
  return { content: [head ?? [], lines].flat().join('\n'), requests, shown }
}
