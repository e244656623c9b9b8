// One reader for the JSON of each server or service.
import { type LogRecord, readIdentity } from '../record.ts'
import { IGNORED, leftOut, type Parsed } from './format.ts'
import { isObject, type Json, setHeaders } from './json-values.ts'
import { readClient, readStatus, setRequest, splitAbsoluteTarget, startRecord } from './values.ts'
import { withSpaces } from './w3c.ts'

const CACHE_REFRESH = leftOut('refreshes of the cache in the background')
const NOT_A_VISITOR = leftOut("Cloudflare's own requests, such as those of Workers")
const NOT_ACCESS = leftOut('entries of other logs, such as those of a firewall')
const BETWEEN_CACHES = leftOut("requests between Front Door's own caches")
export const APP_MESSAGE: symbol = leftOut('messages that are no request')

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
  setHeaders(record, headers)
  return record
}

function withHostOfUrl(record: LogRecord | string): LogRecord | string {
  if (typeof record !== 'string') splitAbsoluteTarget(record)
  return record
}

/** The user and the key that an app adds to an entry, under their usual names. */
function addIdentity(record: LogRecord | string, entry: Json): void {
  if (typeof record === 'string') return
  const { user } = entry
  const id = isObject(user) ? (user.id ?? user.sub ?? user.name) : user
  record.user ??= readIdentity(entry.userId ?? entry.user_id ?? id ?? entry.username)
  record.apiKey ??= readIdentity(entry.apiKey ?? entry.api_key ?? entry.apiKeyId ?? entry.api_key_id)
}

export function readCaddy(entry: Json, request: Json): Parsed {
  // A request that fails is logged twice, once by the error logger.
  if (typeof entry.logger === 'string' && !entry.logger.startsWith('http.log.access')) return IGNORED
  const peer = request.remote_ip ?? request.remote_addr
  const record = startRecord(request.client_ip ?? peer, entry.ts)
  if (typeof record === 'string') return record
  record.peer = readClient(peer)
  record.user = readIdentity(entry.user_id)
  const headers = { ...(isObject(request.headers) && request.headers), host: request.host }
  return complete(record, request.method, request.uri, entry.status, headers)
}

/** ClientHost is the X-Forwarded-For header when one came, and ClientAddr is always the socket's. */
export function readTraefik(entry: Json): Parsed {
  const peer = readClient(entry.ClientAddr)
  const client = readClient(entry.ClientHost) ?? peer ?? entry.ClientHost
  const record = startRecord(client, entry.StartUTC ?? entry.StartLocal ?? entry.time)
  if (typeof record === 'string') return record
  record.peer = peer
  record.user = readIdentity(entry.ClientUsername)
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

export function readCloudflare(entry: Json): Parsed {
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

export function readVercel(entry: Json, proxy: Json): Parsed {
  // This status marks a refresh of the cache in the background, which no client asked for.
  if (proxy.statusCode === -1) return CACHE_REFRESH
  const record = startRecord(proxy.clientIp, proxy.timestamp ?? entry.timestamp)
  return complete(record, proxy.method, proxy.path, proxy.statusCode ?? entry.statusCode, {
    host: proxy.host,
    referer: proxy.referer,
    'user-agent': proxy.userAgent,
  })
}

export function readGoogleCloud(entry: Json, request: Json): Parsed {
  const record = startRecord(request.remoteIp, entry.timestamp ?? entry.time ?? entry.receiveTimestamp)
  addIdentity(record, isObject(entry.jsonPayload) ? entry.jsonPayload : entry)
  const headers = { referer: request.referer, 'user-agent': request.userAgent }
  return withHostOfUrl(complete(record, request.requestMethod, request.requestUrl, request.status, headers))
}

const isOtherAzureLog = ({ category }: Json): boolean =>
  typeof category === 'string' && !category.endsWith('AccessLog')

export function readApplicationGateway(entry: Json, fields: Json): Parsed {
  if (isOtherAzureLog(entry)) return NOT_ACCESS
  const { requestUri: path, requestQuery: query, userAgent: agent } = fields
  const hasQuery = typeof path === 'string' && !path.includes('?') && query && query !== '-'
  const target = fields.originalRequestUriWithArgs || (hasQuery ? `${path}?${query}` : path)
  const record = startRecord(fields.clientIP, entry.timeStamp ?? entry.time)
  return complete(record, fields.httpMethod, target, fields.httpStatus, {
    host: fields.originalHost || fields.host,
    'user-agent': typeof agent === 'string' && withSpaces(agent),
  })
}

/** `clientIp` comes from X-Forwarded-For when a request has it, and `socketIp` is always the socket's. */
export function readFrontDoor(entry: Json, fields: Json): Parsed {
  if (isOtherAzureLog(entry)) return NOT_ACCESS
  if (fields.isReceivedFromClient === false) return BETWEEN_CACHES
  const record = startRecord(fields.clientIp, entry.time ?? entry.timeStamp)
  if (typeof record === 'string') return record
  record.peer = readClient(fields.socketIp)
  const headers = {
    referer: fields.referer,
    'user-agent': fields.userAgent,
    'x-forwarded-for': record.peer !== undefined && record.peer !== record.address && record.address,
  }
  return withHostOfUrl(complete(record, fields.httpMethod, fields.requestUri, fields.httpStatusCode, headers))
}

/** Whatever a handler logs through `req.log` repeats the request. Only the last line has the response too. */
export function readPinoHttp(entry: Json, request: Json): Parsed {
  if (!isObject(entry.res) || !('responseTime' in entry)) return APP_MESSAGE
  const record = startRecord(request.remoteAddress, entry.time ?? entry.timestamp)
  addIdentity(record, entry)
  addIdentity(record, request)
  const headers = isObject(request.headers) ? request.headers : {}
  return complete(record, request.method, request.url, entry.res.statusCode, headers)
}

/** Fastify logs a request as it comes, and its status on a later line that names no client. */
export function readFastify(entry: Json, request: Json): Parsed {
  const record = startRecord(request.remoteAddress, entry.time ?? entry.timestamp)
  addIdentity(record, entry)
  const headers = {
    host: request.host ?? request.hostname,
    ...(isObject(request.headers) && request.headers),
  }
  return complete(record, request.method, request.url, undefined, headers)
}
