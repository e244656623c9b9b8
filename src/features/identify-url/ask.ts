import { HeadgateError } from '../../base/errors.ts'
import type { Header } from '../../core/policy/values.ts'
import { isUser } from '../access/user.ts'

const MAX_REPLY_BYTES = 65_536
const GUEST_STATUSES = [401, 403, 404]

/** What the URL said of a user. The JSON stays text, so that each request can have a copy of its own. */
export interface UserReply {
  readonly id: string
  readonly json: string
}

/** It names the origin alone and has no `cause`, since the URL, the headers and the reply may all hold secrets. */
function failure(code: string, { origin }: URL, problem: string): HeadgateError {
  return new HeadgateError(code, `identify.url at ${origin} ${problem}.`)
}

/** Counts the bytes after decompression, and stops reading past the limit. */
async function readText(url: URL, { body }: Response): Promise<string> {
  const reader = body?.getReader()
  const decoder = new TextDecoder()
  let text = ''
  for (let size = 0; ; ) {
    const chunk = await reader?.read()
    if (!chunk?.value) return text + decoder.decode()
    size += chunk.value.length
    if (size > MAX_REPLY_BYTES) throw failure('INVALID_USER', url, 'answered with more than 64 KiB')
    text += decoder.decode(chunk.value, { stream: true })
  }
}

function replyOf(url: URL, json: string): UserReply {
  let user: unknown
  try {
    user = JSON.parse(json)
  } catch {
    throw failure('INVALID_USER', url, 'answered with something other than JSON')
  }
  if (!isUser(user))
    throw failure('INVALID_USER', url, 'answered with no id as text or a number. For a guest, answer 401')
  // Parsing rounds such a number, which would make one user of several.
  if (typeof user.id === 'number' && Math.abs(user.id) > Number.MAX_SAFE_INTEGER)
    throw failure('INVALID_USER', url, 'answered with an id too large for a number. Send it as text')
  return { id: String(user.id), json }
}

/** Makes one call. Null is a guest. The caller aborts `signal` afterwards, which drops a body that is left unread. */
export async function ask(
  url: URL,
  headers: readonly Header[],
  signal: AbortSignal,
): Promise<UserReply | null> {
  try {
    const response = await fetch(url, {
      headers: { accept: 'application/json', ...Object.fromEntries(headers) },
      // A redirect would take the key elsewhere, and a host's own cache would give one client another's user.
      redirect: 'manual',
      cache: 'no-store',
      signal,
    })
    const { status } = response
    if (status === 200) return replyOf(url, await readText(url, response))
    if (GUEST_STATUSES.includes(status)) return null
    const hint = status >= 300 && status < 400 ? ', a redirect, which is not followed' : ''
    throw failure('IDENTIFY_UNAVAILABLE', url, `answered ${status}${hint}`)
  } catch (error) {
    if (error instanceof HeadgateError) throw error
    const code = (error as { cause?: { code?: unknown } }).cause?.code
    throw failure('IDENTIFY_UNAVAILABLE', url, `gave no whole answer${code ? ` (${code})` : ''}`)
  }
}
