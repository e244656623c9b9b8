import type { IncomingMessage } from 'node:http'
import type { Reply, RequestContext } from '../core/context.ts'
import type { Engine } from '../core/engine.ts'
import { requestHeaders, responseHeaders } from '../core/headers.ts'
import { responseNotSeen } from '../core/lifecycle/watch.ts'
import type { Header } from '../core/policy/values.ts'
import { replyOf } from '../core/reply.ts'
import type { CompiledPolicy } from '../core/types.ts'
import { PAGE_END } from '../features/on-exceeded/challenge/page.ts'
import { spellAddress } from '../request/address.ts'
import { trustsPeer } from '../request/trust.ts'
import { problem } from './listener/problem.ts'

/**
 * How the proxy in front wants a refusal, which it says by the path that it asks.
 * - `nginx`: as a 403 with the real answer packed in a header.
 * - `verbatim`: as it is, whatever its status. The proxy tells a pass by X-Headgate-Verdict.
 * - `status`: as it is unless it is a 2xx, which the proxy would take for a pass.
 */
export type Dialect = 'nginx' | 'verbatim' | 'status'

const UNPACK_PATH = '/nginx/reply'
const PACKED = 'x-headgate-reply'
/** nginx's buffer and Node's own cap on headers are 16 KiB. */
const MAX_PACKED_LENGTH = 12_000
/** A third part, which stands for the challenge page's script. That is always the same, and would not fit. */
const ENDS_IN_SCRIPT = 'script'

function pack({ status, headers, body = '' }: Reply): string {
  const encode = (bytes: typeof body): string =>
    [JSON.stringify([status, headers]), bytes]
      .map((part) => Buffer.from(part as string).toString('base64url'))
      .join('.')
  const isPage = typeof body === 'string' && body.endsWith(PAGE_END)
  const whole = isPage ? `${encode(body.slice(0, -PAGE_END.length))}.${ENDS_IN_SCRIPT}` : encode(body)
  return whole.length <= MAX_PACKED_LENGTH ? whole : encode('')
}

function unpack(packed: string): Reply {
  try {
    const parts = packed.split('.')
    const [head, start] = parts.map((part) => Buffer.from(part, 'base64url'))
    const body = parts[2] === ENDS_IN_SCRIPT ? start.toString() + PAGE_END : start
    const [status, headers] = JSON.parse(head.toString())
    // Response checks the status and every header.
    return { status, headers: [...new Response(null, { status, headers }).headers], body }
  } catch {
    return problem(400, 'X-Headgate-Reply does not hold an answer of this gate.')
  }
}

/** The proxy in front keeps the response to itself. A limit that no rule names is the app's, and may stay. */
export function refuseResponseLimits({ rules, limitsOn }: CompiledPolicy): void {
  const limits = limitsOn ? rules.all.flatMap((rule) => rule.limits) : []
  const followers = limits.filter((limit) => limit.followsResponse)
  if (followers.length > 0)
    throw responseNotSeen(followers, 'Use upstreams in place of forwardAuth, or apply the limit in the app.')
}

/** Makes the request stand for the one that it asks about. Gives a reply when there is nothing to decide. */
export function readQuestion(request: IncomingMessage, engine: Engine): Dialect | Reply {
  const { headers, socket } = request
  const [path] = (request.url as string).split('?')
  const dialect = path === '/nginx' ? 'nginx' : path === '/verbatim' ? 'verbatim' : 'status'
  const trusted = trustsPeer(engine.policy.trust, spellAddress(socket.remoteAddress ?? ''))
  if (path === UNPACK_PATH && headers[PACKED] !== undefined) {
    return trusted ? unpack(String(headers[PACKED])) : problem(403, 'This peer is not listed in trustProxy.')
  }

  const target = trusted ? (headers['x-forwarded-uri'] as string | undefined) : undefined
  if (target === undefined) {
    // Judged as itself, the question would match no rule, and its 200 would open every route.
    if (!engine.policy.source.rules?.length) return dialect
    const fix = trusted ? 'Have it send X-Forwarded-Uri.' : `Add ${socket.remoteAddress} to trustProxy.`
    const message = `The proxy in front did not say which request it asks about, or is not trusted. ${fix}`
    engine.reporter.warn('UNKNOWN_ORIGINAL_REQUEST', message)
    return problem(403, 'The request that is asked about is not known.')
  }
  const method = String(headers['x-forwarded-method'] ?? request.method).toUpperCase()
  // Node joins a repeated header with ", ", and neither value may be trusted then.
  if (!/^[A-Z_-]+$/.test(method) || !/^[^ \t]+$/.test(target)) {
    return problem(400, 'X-Forwarded-Method or X-Forwarded-Uri cannot be read.')
  }
  request.method = method
  request.url = target
  return dialect
}

export function answerOf(context: RequestContext, dialect: Dialect): Reply {
  if (!context.earlyResponse) {
    const forApp = requestHeaders(context).filter((change): change is Header => change[1] !== undefined)
    const headers = new Map([...forApp, ...responseHeaders(context), ['x-headgate-verdict', 'pass']])
    return { status: 200, headers: [...headers], body: undefined }
  }
  const reply = replyOf(context, context.earlyResponse)
  if (dialect === 'nginx') {
    const retry = reply.headers.filter(([name]) => name === 'retry-after')
    const headers: Header[] = [...retry, ['x-headgate-status', String(reply.status)], [PACKED, pack(reply)]]
    return { status: 403, headers, body: undefined }
  }
  return dialect === 'status' && reply.status < 300 ? { ...reply, status: 403 } : reply
}
