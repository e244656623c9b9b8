import { HeadgateError } from '../base/errors.ts'
import { inFlagWords, UsageError } from './wrong-call.ts'

const TIMEOUT_MS = 120_000

/** The message never quotes the value, which may hold a password or a token. */
function readAdminUrl(text: string): URL {
  const whole = text.includes('://') ? text : `http://${/^\d+$/.test(text) ? `127.0.0.1:${text}` : text}`
  const url = URL.canParse(whole) ? new URL(whole) : undefined
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url
  throw new UsageError("--admin must be HOST:PORT or the dashboard's URL, without a user or password.")
}

function readAdminToken(): string {
  const token = process.env.HEADGATE_ADMIN_TOKEN?.trim() ?? ''
  if (/^[ -~]+$/.test(token)) return token
  throw new UsageError("--admin needs the server's token in HEADGATE_ADMIN_TOKEN.", 'ADMIN_TOKEN_REQUIRED')
}

export interface AdminCall<Answer> {
  /** What follows `/api/`. */
  route: string
  query?: object
  /** Makes the call a POST. */
  body?: object
  /** It changes something, so a lost answer leaves the result unknown. */
  writes?: boolean
  /** What the answer is, for the message about a server that gives something else. */
  expected: string
  isAnswer(body: Partial<Answer>, status: number): boolean
}

export async function callAdmin<Answer>(admin: string, call: AdminCall<Answer>): Promise<Answer> {
  const { origin, pathname } = readAdminUrl(admin)
  const base = origin + pathname.replace(/\/$/, '')
  const headers = {
    authorization: `Bearer ${readAdminToken()}`,
    accept: 'application/json',
    ...(call.body && { 'content-type': 'application/json' }),
  }
  const search = new URLSearchParams(
    Object.entries(call.query ?? {}).filter(([, value]) => value !== undefined),
  )
  const failed = (problem: string): HeadgateError => new HeadgateError('ADMIN_FAILED', `${base} ${problem}`)
  let status: number
  let text: string
  try {
    const response = await fetch(`${base}/api/${call.route}?${search}`, {
      method: call.body ? 'POST' : 'GET',
      headers,
      body: call.body && JSON.stringify(call.body),
      // A redirect would take the token somewhere that nobody named.
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    status = response.status
    text = await response.text()
  } catch (error) {
    const { name, cause } = error as { name: string; cause?: { code?: string; message?: string } }
    const next = call.writes
      ? 'The change may have been made: headgate audit shows whether it was.'
      : 'Check that the server is running.'
    throw failed(`does not answer: ${cause?.code ?? cause?.message ?? name}. ${next}`)
  }
  const body = Object(await new Response(text).json().catch(() => undefined))
  if (call.isAnswer(body, status)) return body
  const { detail, code } = body
  if (typeof detail !== 'string' || status === 404) {
    const fix = "Name the admin listener or the dashboard's path, on a server with this version of headgate."
    throw failed(`answered ${status} and no ${call.expected}. ${fix}`)
  }
  if (typeof code !== 'string' || !/^[A-Z_]+$/.test(code)) throw failed(`answered ${status}: ${detail}`)
  // The call was right where the server's policy is what falls short.
  throw status === 400 && code !== 'FLEET_REQUIRED'
    ? new UsageError(inFlagWords(detail), code)
    : new HeadgateError(code, detail)
}
