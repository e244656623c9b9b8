import type { Awaitable } from '../base/awaitable.ts'
import { STATUS_TITLES } from '../request/problem.ts'
import { acceptsHtml } from '../request/view.ts'
import type { EarlyResponse, Reply, RequestContext } from './context.ts'
import { mergeHeaders, responseHeaders, wholeSeconds } from './headers.ts'
import type { Header } from './policy/values.ts'

function inWords(seconds: number): string {
  const [size, unit] =
    seconds > 172_800
      ? [86_400, 'day']
      : seconds > 7200
        ? [3600, 'hour']
        : seconds > 120
          ? [60, 'minute']
          : [1, 'second']
  const count = Math.ceil(seconds / size)
  return `${count} ${unit}${count === 1 ? '' : 's'}`
}

/** The sentence that tells a person why. */
export function messageOf({ summary, message, inProgress, retryAfterMs = Infinity }: EarlyResponse): string {
  const wait =
    retryAfterMs === Infinity || inProgress ? '' : ` Try again in ${inWords(wholeSeconds(retryAfterMs))}.`
  return message ?? (summary ?? 'You do not have access to this.') + wait
}

function pageOf(title: string, message: string): string {
  const text = message.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
  const style =
    'font:1.1rem/1.5 system-ui,sans-serif;max-width:34rem;margin:20vh auto;padding:0 1rem;color-scheme:light dark'
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${title}</title>`
  return `<!doctype html><html lang="en" style="${style}">${head}<h1>${title}</h1><p>${text}</p></html>\n`
}

function problemOf(response: EarlyResponse, title: string): string {
  const { status, reason, problem, retryAfterMs = Infinity } = response
  const retryAfter = retryAfterMs === Infinity ? undefined : wholeSeconds(retryAfterMs)
  return JSON.stringify({
    type: 'about:blank',
    title,
    status,
    detail: messageOf(response),
    reason,
    retryAfter,
    inProgress: response.inProgress,
    ...problem,
  })
}

function ownReply(context: RequestContext, response: EarlyResponse): Reply {
  const { status, location } = response
  if (location !== undefined) return { status, headers: [['location', location]], body: undefined }
  if (status === 204) return { status, headers: [], body: undefined }
  const title = STATUS_TITLES[status] ?? 'Request Refused'
  const html = acceptsHtml(context.view)
  const headers: Header[] = [['content-type', html ? 'text/html; charset=utf-8' : 'application/problem+json']]
  if (status === 401) headers.push(['www-authenticate', 'Bearer'])
  return {
    status,
    headers,
    body: html ? pageOf(title, messageOf(response)) : problemOf(response, title),
  }
}

export function replyOf(context: RequestContext, response: EarlyResponse): Reply {
  const { status, headers, body } = response.custom ?? ownReply(context, response)
  const caching: Header[] = response.cacheable ? [] : [['cache-control', 'no-store']]
  const all = [...caching, ...responseHeaders(context), ...headers, ...(response.headers ?? [])]
  return { status, headers: mergeHeaders(all), body }
}

export function responseOf({ status, headers, body }: Reply): Response {
  return new Response(body, { status, headers: headers as [string, string][] })
}

/** Frameworks replace the global Response, so one is known by its shape. */
export function isResponse(value: unknown): value is Response {
  return typeof (value as Response | null)?.arrayBuffer === 'function' && 'status' in (value as object)
}

/** Reads a copy, so that a function may return the same Response to every request. */
export function replyOfResponse(response: Response): Awaitable<Reply> {
  const reply = { status: response.status, headers: [...response.headers], body: undefined }
  if (!response.body) return reply
  return Promise.resolve(response.clone().arrayBuffer()).then((bytes) => ({
    ...reply,
    body: new Uint8Array(bytes),
  }))
}
