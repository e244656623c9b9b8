import { type ActionFailure, type ActionResult, RETRY_IN_PROGRESS_MS } from '../../actions/result.ts'
import { INPUT_PARAMETER, RESULT_HEADER } from '../action-http.ts'
import type { ActionMethod } from './reference.ts'

export type Fetch = (url: string, init: RequestInit) => Promise<Response>

export interface Call {
  readonly url: string
  readonly method: ActionMethod
  /** False for a plain URL, behind which may be any endpoint. */
  readonly isAction: boolean
  readonly headers: HeadersInit | undefined
}

const CODES: Partial<Record<number, string>> = {
  400: 'BAD_INPUT',
  401: 'UNAUTHORIZED',
  403: 'FORBIDDEN',
  404: 'NOT_FOUND',
  409: 'CONFLICT',
  413: 'INPUT_TOO_LARGE',
  429: 'RATE_LIMIT',
  503: 'UNAVAILABLE',
}

function queryOf(input: unknown, isAction: boolean): URLSearchParams {
  if (input === undefined) return new URLSearchParams()
  if (isAction && !(input instanceof FormData))
    return new URLSearchParams({ [INPUT_PARAMETER]: JSON.stringify(input) })
  const fields = input instanceof FormData ? [...input] : Object.entries(input ?? {})
  const textOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))
  return new URLSearchParams(
    fields.flatMap(([name, value]) =>
      value === undefined ? [] : [value].flat().map((each) => [name, textOf(each)]),
    ),
  )
}

function request(
  send: Fetch,
  { url, method, isAction, headers: own }: Call,
  input: unknown,
): Promise<Response> {
  const headers = new Headers(own)
  headers.set('accept', 'application/json')
  const query = method === 'GET' ? String(queryOf(input, isAction)) : ''
  let body: FormData | string | undefined
  if (method !== 'GET' && input !== undefined)
    body = input instanceof FormData ? input : JSON.stringify(input)
  if (typeof body === 'string') headers.set('content-type', 'application/json')
  // A plain object, because h3 spreads it for an in-process call.
  const init = { method, body, headers: Object.fromEntries(headers) }
  return send(query ? `${url}${url.includes('?') ? '&' : '?'}${query}` : url, init)
}

function waitOf({ headers }: Response): number | undefined {
  const text = headers.get('retry-after') ?? ''
  const wait = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now()
  return wait > 0 ? wait : undefined
}

/** For a refusal by the gate's rules, an h3 error, or a page from some proxy. */
function failureOf(response: Response, body: Record<string, unknown> | undefined): ActionFailure {
  const { status } = response
  const told = [body?.detail, body?.message, body?.statusMessage].find(
    (text) => text && typeof text === 'string',
  )
  const failure = {
    code: CODES[status] ?? (status >= 500 ? 'INTERNAL_ERROR' : 'HTTP_ERROR'),
    status,
    message: (told as string | undefined) ?? `The server answered with status ${status}.`,
  }
  const retryAfterMs = body?.inProgress === true ? RETRY_IN_PROGRESS_MS : waitOf(response)
  return retryAfterMs ? { ...failure, retryAfterMs } : failure
}

function parsed(text: string): { json: ActionResult & Record<string, unknown> } | undefined {
  try {
    return { json: JSON.parse(text) }
  } catch {
    return undefined
  }
}

/** Resolves to nothing when the server has redirected to a page, which the browser then opens. */
export async function callOverHttp(
  send: Fetch,
  call: Call,
  input: unknown,
): Promise<ActionResult | undefined> {
  const response = await request(send, call, input)
  const isPage = response.headers.get('content-type')?.startsWith('text/html')
  if (response.redirected && response.ok && isPage && typeof location === 'object') {
    location.assign(response.url)
    return undefined
  }
  const text = await response.text()
  const body = parsed(text)
  const json = body?.json
  if (!response.ok) {
    const isResult = typeof json?.error?.code === 'string' || (json?.validationErrors && !json.error)
    return isResult ? json : { error: failureOf(response, json) }
  }
  if (!call.isAction && !response.headers.has(RESULT_HEADER)) return { data: body ? json : text || undefined }
  if (json && typeof json === 'object') return { data: json.data }
  return {
    error: { code: 'HTTP_ERROR', status: response.status, message: 'The answer is not that of an action.' },
  }
}
