import { HeadgateError } from '../../base/errors.ts'
import type { UsageQuery, UsageReport } from '../../usage/types.ts'
import { inFlagWords } from '../with-stores.ts'
import { UsageError } from '../wrong-call.ts'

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

function isReport(body: Partial<UsageReport>, { period }: UsageQuery): body is UsageReport {
  const rows = period === undefined ? body.windows : body.periods
  return Array.isArray(rows) && Array.isArray(body.notes) && Boolean(body.timeZones)
}

export async function readFromServer(query: UsageQuery, admin: string): Promise<UsageReport> {
  const { origin, pathname } = readAdminUrl(admin)
  const base = origin + pathname.replace(/\/$/, '')
  const headers = { authorization: `Bearer ${readAdminToken()}`, accept: 'application/json' }
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value !== undefined))
  const failed = (problem: string): HeadgateError => new HeadgateError('ADMIN_FAILED', `${base} ${problem}`)
  let status: number
  let text: string
  try {
    // A redirect would take the token somewhere that nobody named.
    const options = { headers, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) } as const
    const response = await fetch(`${base}/api/usage?${search}`, options)
    status = response.status
    text = await response.text()
  } catch (error) {
    const { name, cause } = error as { name: string; cause?: { code?: string; message?: string } }
    throw failed(
      `does not answer: ${cause?.code ?? cause?.message ?? name}. Check that the server is running.`,
    )
  }
  const body = Object(await new Response(text).json().catch(() => undefined))
  if (status === 200 && isReport(body, query)) return body
  const { detail, code } = body
  if (typeof detail !== 'string' || status === 404) {
    const fix = "Name the admin listener or the dashboard's path, on a server that has the Usage view."
    throw failed(`answered ${status} and no usage report. ${fix}`)
  }
  if (typeof code !== 'string' || !/^[A-Z_]+$/.test(code)) throw failed(`answered ${status}: ${detail}`)
  throw status === 400 ? new UsageError(inFlagWords(detail), code) : new HeadgateError(code, detail)
}
