// The default text logs of Envoy, Nginx Proxy Manager, Heroku's router and Amazon S3.
import { readIdentity, setHeader } from '../record.ts'
import { fieldKey, setField, type WantedFields } from './extra-fields.ts'
import { type Format, leftOut } from './format.ts'
import { readPairs } from './pairs.ts'
import { readClient, readStatus, setRequest, setRequestLine, startRecord, unescapeField } from './values.ts'

const QUOTED = '"([^"]*)"'

/** Time, request, status, flags, Istio's details, four figures, then forwarded list, agent, id, host and upstream. */
const ENVOY = new RegExp(
  String.raw`^\[(\d{4}-[^\]]{1,40})\] "(\S+ \S+) \S+" (\d+) [A-Z,-]+ (?:[^"]{0,400}"[^"]*" )?(?:[\d-]+ ){4}` +
    String.raw`${QUOTED} "(.{0,2000}?)" "[^"]*" ${QUOTED} "[^"]*"(?: \S+ \S+ \S+ (\S+):\d+(?: |$))?`,
)
const NOT_HTTP = leftOut('TCP connections')

export const envoyFormat: Format = {
  name: 'envoy',
  parse(line) {
    const match = ENVOY.exec(line)
    if (!match) return undefined
    const [, time, request, status, forwarded, agent, host, downstream] = match
    if (request === '- -') return NOT_HTTP
    // Only Istio logs the socket. An Envoy at the edge has already added that address to the list.
    const socket = readClient(downstream)
    const isListed = socket === undefined || forwarded.split(',').at(-1)?.trim() === socket
    const record = startRecord(isListed ? forwarded : socket, time)
    if (typeof record === 'string') return record
    if (!isListed) setHeader(record, 'x-forwarded-for', forwarded)
    setRequestLine(record, request)
    record.status = readStatus(status)
    setHeader(record, 'user-agent', agent)
    setHeader(record, 'host', host)
    return record
  },
}

/** A proxy host's line has the cache's and the upstream's status before its own, and `[Sent-to]`. */
const PROXY_MANAGER = new RegExp(
  String.raw`^\[([^\]]{1,40})\] (?:[^"]{1,200} )?(\d{3}) - (\S+) \S+ (\S+) ${QUOTED} \[Client ([^\]]+)\]` +
    String.raw`(?: \[[^\]]*\]){0,10}(?: ${QUOTED} ${QUOTED})?`,
)

export const proxyManagerFormat: Format = {
  name: 'nginx-proxy-manager',
  parse(line) {
    const match = PROXY_MANAGER.exec(line)
    if (!match) return undefined
    const [, time, status, method, host, target, client, agent = '', referrer = ''] = match
    const record = startRecord(client, time)
    if (typeof record === 'string') return record
    setRequest(record, method === '-' ? undefined : method, unescapeField(target))
    record.status = readStatus(status)
    setHeader(record, 'host', host)
    setHeader(record, 'user-agent', unescapeField(agent))
    setHeader(record, 'referer', unescapeField(referrer))
    return record
  },
}

/** As `heroku logs` prints a line, and as a drain receives it. */
const HEROKU =
  /^(?:(?:\d+ )?<\d+>1 )?(\d{4}-\S+) (?:(?:heroku|app)\[([\w.-]+)\]:|\S+ (?:heroku|app) ([\w.-]+) -)/
const NOT_THE_ROUTER = leftOut("lines that are not the router's")

export function herokuFormat(wanted: WantedFields): Format {
  let hasRouter = false
  return {
    name: 'heroku',
    parse(line) {
      const match = HEROKU.exec(line)
      if (!match) return undefined
      // An app may log the same requests again. Without the router's lines, its own are all there is.
      if ((match[2] ?? match[3]) !== 'router') return hasRouter ? NOT_THE_ROUTER : undefined
      hasRouter = true
      const pairs = new Map<string, string>()
      readPairs(line.slice(match[0].length), (key, value) => pairs.set(key, value))
      const record = startRecord(pairs.get('fwd'), match[1])
      if (typeof record === 'string') return record
      setRequest(record, pairs.get('method'), pairs.get('path'))
      record.status = readStatus(pairs.get('status'))
      setHeader(record, 'host', pairs.get('host'))
      if (wanted.length === 0) return record
      for (const [key, value] of pairs)
        if (wanted.includes(fieldKey(key))) setField(record, fieldKey(key), value)
      return record
    },
  }
}

/** Owner, bucket, time, client, requester, id, operation, key, request and status. */
const S3 = /^\S+ \S+ \[([^\]]{1,40})\] (\S+) (\S+) \S+ [A-Z][A-Z\d]+\.[\w.]+ \S+ (?:"([^"]*)"|-) (\S+)/
/** Five more, the referrer and the agent, five more again, and the host. */
const S3_REST = /(?: \S+){5} (?:"([^"]*)"|-) (?:"(.{0,2000}?)"|-)(?= |$)(?:(?: \S+){5} (\S+))?/y
const S3_OWN_WORK = leftOut("S3's own operations, such as expiries and the parts of a copy")

export const s3Format: Format = {
  name: 's3',
  parse(line) {
    const match = S3.exec(line)
    if (!match) return undefined
    const [, time, client, requester, request = '-', status] = match
    if (client === '-' || request === '-') return S3_OWN_WORK
    const record = startRecord(client, time)
    if (typeof record === 'string') return record
    setRequestLine(record, request)
    record.status = readStatus(status)
    record.user = readIdentity(requester)
    S3_REST.lastIndex = match[0].length
    const [, referrer, agent, host] = S3_REST.exec(line) ?? []
    setHeader(record, 'referer', referrer)
    setHeader(record, 'user-agent', agent)
    setHeader(record, 'host', host)
    return record
  },
}
