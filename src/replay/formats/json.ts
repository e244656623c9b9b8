import { detached } from '../../base/detached.ts'
import { type LogRecord, setHeader } from '../record.ts'
import { NO_FIELDS, readJsonFields, type WantedFields } from './extra-fields.ts'
import { type Format, IGNORED, leftOut, type Parsed } from './format.ts'
import { nginxRole, type Role, recordFromFields } from './named-fields.ts'
import { readClient, readStatus, setRequest, startRecord } from './values.ts'

type Json = Record<string, unknown>

const REMEMBERED_IDS = 50_000
const CACHE_REFRESH = leftOut('refreshes of the cache in the background')
const NOT_A_VISITOR = leftOut("Cloudflare's own requests, such as those of Workers")
const STATUS_KEY = /^(?:(?:http|resp(?:onse)?)[._]?)?status(?:_?code)?$|^response_?code$/i

const isObject = (value: unknown): value is Json => typeof value === 'object' && value !== null

function complete(
  record: LogRecord | string,
  method: unknown,
  target: unknown,
  status: unknown,
  headers: Json,
): LogRecord | string {
  if (typeof record === 'string') return record
  setRequest(record, method, target)
  record.status = readStatus(status)
  for (const [key, value] of Object.entries(headers)) {
    const name = key.toLowerCase()
    const texts = Array.isArray(value) ? value.filter((each) => typeof each === 'string') : undefined
    setHeader(record, name, texts?.join(name === 'cookie' ? '; ' : ', ') ?? value)
  }
  return record
}

function readCaddy(entry: Json, request: Json): Parsed {
  // A request that fails is logged twice, once by the error logger.
  if (typeof entry.logger === 'string' && !entry.logger.startsWith('http.log.access')) return IGNORED
  const peer = request.remote_ip ?? request.remote_addr
  const record = startRecord(request.client_ip ?? peer, entry.ts)
  if (typeof record !== 'string') record.peer = readClient(peer)
  const headers = { ...(isObject(request.headers) && request.headers), host: request.host }
  return complete(record, request.method, request.uri, entry.status, headers)
}

/** ClientHost is the X-Forwarded-For header when one came, and ClientAddr is always the socket's. */
function readTraefik(entry: Json): Parsed {
  const peer = readClient(entry.ClientAddr)
  const client = readClient(entry.ClientHost) ?? peer ?? entry.ClientHost
  const record = startRecord(client, entry.StartUTC ?? entry.StartLocal ?? entry.time)
  if (typeof record !== 'string') record.peer = peer
  const headers: Json = { host: entry.RequestHost }
  if (peer && entry.ClientHost !== peer) headers['x-forwarded-for'] = entry.ClientHost
  for (const key in entry) if (key.startsWith('request_')) headers[key.slice('request_'.length)] = entry[key]
  return complete(
    record,
    entry.RequestMethod,
    entry.RequestPath,
    entry.DownstreamStatus ?? entry.OriginStatus,
    headers,
  )
}

function readCloudflare(entry: Json): Parsed {
  if (entry.ClientRequestSource && entry.ClientRequestSource !== 'eyeball') return NOT_A_VISITOR
  const record = startRecord(entry.ClientIP, entry.EdgeStartTimestamp ?? entry.EdgeEndTimestamp)
  const target = entry.ClientRequestURI ?? entry.ClientRequestPath
  const status = entry.EdgeResponseStatus ?? entry.OriginResponseStatus
  return complete(record, entry.ClientRequestMethod, target, status, {
    ...(isObject(entry.RequestHeaders) && entry.RequestHeaders),
    host: entry.ClientRequestHost,
    referer: entry.ClientRequestReferer,
    'user-agent': entry.ClientRequestUserAgent,
    'cf-connecting-ip': entry.ClientIP,
    'cf-ipcountry': typeof entry.ClientCountry === 'string' && entry.ClientCountry.toUpperCase(),
  })
}

function readVercel(entry: Json, proxy: Json): Parsed {
  // This status marks a refresh of the cache in the background, which no client asked for.
  if (proxy.statusCode === -1) return CACHE_REFRESH
  const record = startRecord(proxy.clientIp, proxy.timestamp ?? entry.timestamp)
  return complete(record, proxy.method, proxy.path, proxy.statusCode ?? entry.statusCode, {
    host: proxy.host,
    referer: proxy.referer,
    'user-agent': proxy.userAgent,
  })
}

/** Besides nginx's variables, the names that people commonly give to the time and the status. */
function roleOfKey(key: string): Role | undefined {
  if (/^(?:time|@?timestamp)$/.test(key)) return 'time'
  return STATUS_KEY.test(key) ? 'status' : nginxRole(key)
}

function readNginx(entry: Json): Parsed {
  return recordFromFields(
    Object.keys(entry).map(roleOfKey),
    Object.values(entry).map((value) => (isObject(value) ? '' : String(value ?? ''))),
  )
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
  let name = 'json'
  const from = (source: string, entry: Json, parsed: Parsed): Parsed => {
    name = source
    if (wanted.length > 0 && typeof parsed === 'object') readJsonFields(parsed, entry, wanted)
    return parsed
  }
  return {
    get name() {
      return name
    },
    parse(line) {
      if (line[0] !== '{') return undefined
      let entry: Json
      try {
        entry = JSON.parse(line)
      } catch {
        return 'it is not valid JSON'
      }
      if (isObject(entry.request) && 'ts' in entry)
        return from('caddy', entry, readCaddy(entry, entry.request))
      if ('ClientHost' in entry || 'ClientAddr' in entry) return from('traefik', entry, readTraefik(entry))
      if ('ClientIP' in entry || 'EdgeStartTimestamp' in entry)
        return from('cloudflare', entry, readCloudflare(entry))
      if ('remote_addr' in entry) return from('nginx-json', entry, readNginx(entry))
      if (isObject(entry.proxy)) {
        const parsed = from('vercel', entry, readVercel(entry, entry.proxy))
        return typeof parsed === 'object' && seen.isRepeat(entry.requestId) ? IGNORED : parsed
      }
      const inner =
        typeof entry.log === 'string' && 'stream' in entry ? parseInner(entry.log.trim()) : undefined
      return inner ?? 'it is JSON with no request in it'
    },
  }
}
