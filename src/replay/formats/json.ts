import { detached } from '../../base/detached.ts'
import type { LogRecord } from '../record.ts'
import { NO_FIELDS, readJsonFields, type WantedFields } from './extra-fields.ts'
import { type Format, IGNORED, type Parsed } from './format.ts'
import { isObject, type Json, parseObject, textOf } from './json-values.ts'
import * as vendors from './json-vendors.ts'
import { nginxRole, type RecordReader, type Role, recordReader } from './named-fields.ts'
import { undoCloudFrontEncoding, w3cRoles } from './w3c.ts'

const REMEMBERED_IDS = 50_000
const REMEMBERED_KEY_LISTS = 100
const STATUS_KEY = /^(?:(?:http|resp(?:onse)?)[._]?)?status(?:_?code)?$|^response_?code$/i
/** The formats whose requests stand among an app's other messages. */
const SHARED_WITH_AN_APP = new Set(['pino-http', 'fastify', 'google-cloud'])
const NO_REQUEST = 'it is JSON with no request in it'

/** Besides nginx's variables, the names that people commonly give to the time and the status. */
function roleOfKey(key: string): Role | undefined {
  if (/^(?:time|@?timestamp)$/.test(key)) return 'time'
  return STATUS_KEY.test(key) ? 'status' : nginxRole(key)
}

/** Reads flat entries by the roles of their keys, which are worked out once for each list of keys. */
function flatReader(rolesOf: (keys: string[]) => (Role | undefined)[]): (entry: Json) => LogRecord | string {
  const readers = new Map<string, RecordReader>()
  return (entry) => {
    const keys = Object.keys(entry)
    const list = keys.join('\n')
    const read = readers.get(list) ?? recordReader(rolesOf(keys))
    if (readers.size >= REMEMBERED_KEY_LISTS) readers.clear()
    readers.set(list, read)
    return read(Object.values(entry).map(textOf))
  }
}

/** Vercel writes a record for each line that a function prints, all with the id of one request. */
export class SeenIds {
  #recent = new Set<string>()
  #older = new Set<string>()

  isRepeat(value: unknown): boolean {
    if (typeof value !== 'string' || value === '' || value.length > 200) return false
    if (this.#recent.has(value) || this.#older.has(value)) return true
    if (this.#recent.size >= REMEMBERED_IDS) [this.#older, this.#recent] = [this.#recent, new Set()]
    this.#recent.add(detached(value))
    return false
  }
}

/** One JSON object a request, known by its fields. `parseInner` reads the line inside Docker's wrapping. */
export function jsonFormat(
  seen: SeenIds,
  parseInner: (line: string) => Parsed,
  wanted: WantedFields = NO_FIELDS,
): Format {
  const readNginx = flatReader((keys) => keys.map(roleOfKey))
  const readW3c = flatReader((keys) => w3cRoles(keys.map((key) => key.toLowerCase())))
  let name = 'json'
  const from = (source: string, entry: Json, parsed: Parsed): Parsed => {
    name = source
    if (wanted.length > 0 && typeof parsed === 'object') readJsonFields(parsed, entry, wanted)
    return parsed
  }

  function read(entry: Json): Parsed {
    const { request, proxy, httpRequest, properties, req } = entry
    if (isObject(request) && 'ts' in entry) return from('caddy', entry, vendors.readCaddy(entry, request))
    if ('ClientHost' in entry || 'ClientAddr' in entry)
      return from('traefik', entry, vendors.readTraefik(entry))
    if ('ClientIP' in entry || 'EdgeStartTimestamp' in entry)
      return from('cloudflare', entry, vendors.readCloudflare(entry))
    if ('remote_addr' in entry) return from('nginx-json', entry, readNginx(entry))
    if (isObject(proxy)) {
      const parsed = from('vercel', entry, vendors.readVercel(entry, proxy))
      return typeof parsed === 'object' && seen.isRepeat(entry.requestId) ? IGNORED : parsed
    }
    if (isObject(httpRequest) && 'remoteIp' in httpRequest)
      return from('google-cloud', entry, vendors.readGoogleCloud(entry, httpRequest))
    if (isObject(properties) && 'requestUri' in properties) {
      return 'clientIP' in properties
        ? from('azure-application-gateway', entry, vendors.readApplicationGateway(entry, properties))
        : from('azure-front-door', entry, vendors.readFrontDoor(entry, properties))
    }
    if ('c-ip' in entry) {
      const record = readW3c(entry)
      if (typeof record !== 'string') undoCloudFrontEncoding(record)
      return from('cloudfront-json', entry, record)
    }
    if (isObject(req) && 'id' in req && 'remoteAddress' in req)
      return from('pino-http', entry, vendors.readPinoHttp(entry, req))
    if (entry.msg === 'incoming request' && isObject(req) && 'remoteAddress' in req)
      return from('fastify', entry, vendors.readFastify(entry, req))
    const inner =
      typeof entry.log === 'string' && 'stream' in entry ? parseInner(entry.log.trim()) : undefined
    return inner ?? (SHARED_WITH_AN_APP.has(name) ? vendors.APP_MESSAGE : NO_REQUEST)
  }

  return {
    get name() {
      return name
    },
    parse(line) {
      if (line[0] !== '{') return undefined
      const entry = parseObject(line)
      return entry ? read(entry) : 'it is not valid JSON'
    },
  }
}
