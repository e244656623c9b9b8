import { sha256 } from '@noble/hashes/sha2.js'
import { HeadgateError } from '../base/errors.ts'
import { createLimiter } from '../limits/limiter.ts'
import { MemoryStore } from '../limits/memory/store.ts'
import { problem } from '../request/problem.ts'

/** Whom `authorize` lets in. An object with any other field, such as a session, is refused. */
export interface DashboardUser {
  /** Their name in the audit log. */
  actor: string
  /** They may look, and change nothing. Default false. */
  readOnly?: boolean
}

export type Authorize = (request: Request) => boolean | Promise<boolean>
export type AuthorizeUser = (request: Request) => boolean | DashboardUser | Promise<boolean | DashboardUser>

export interface Access {
  readonly actor: string
  /** Whether the app vouches for the actor's name. */
  readonly verified: boolean
  readonly readOnly: boolean
}

/** Gives what a request may do, or its refusal. */
export type Check = (request: Request, client: string) => Promise<Access | Response>

type Warn = (code: string, message: string) => void

interface Tokens {
  readonly admin: string
  readonly readOnly: string | undefined
}

const SHORTEST_TOKEN = 8
const SHORTEST_GOOD_TOKEN = 16
const WRONG_TOKENS = { limit: 10, window: '1m' }
const MAKE_ONE = 'Make one with: openssl rand -hex 32'
const UNFIT = `has fewer than ${SHORTEST_TOKEN} characters, or some that are not ASCII`

const BY_ADMIN_TOKEN: Access = { actor: 'admin token', verified: false, readOnly: false }
const BY_READ_TOKEN: Access = { actor: 'read-only token', verified: false, readOnly: true }
const UNNAMED: Access = { actor: 'dashboard', verified: false, readOnly: false }

const trimmed = (token: unknown): string => (typeof token === 'string' ? token.trim() : '')
const isFit = (token: string): boolean => token.length >= SHORTEST_TOKEN && !/[^ -~]/.test(token)

function warnIfWeak(token: string, kind: string, warn: Warn): void {
  if (token.length < SHORTEST_GOOD_TOKEN)
    warn(
      'WEAK_ADMIN_TOKEN',
      `The ${kind} token has fewer than ${SHORTEST_GOOD_TOKEN} characters. ${MAKE_ONE}`,
    )
}

/** From the options, or else the environment. No message quotes a value. */
export function readTokens(given: { token?: unknown; readToken?: unknown }, warn: Warn): Tokens {
  const environment = globalThis.process?.env
  const admin = trimmed(given.token ?? environment?.HEADGATE_ADMIN_TOKEN)
  if (!isFit(admin)) {
    const name = given.token === undefined ? 'HEADGATE_ADMIN_TOKEN' : 'token'
    throw new HeadgateError(
      'ADMIN_TOKEN_REQUIRED',
      `The dashboard needs a token, but ${name} ${admin ? UNFIT : 'is not set'}. ${MAKE_ONE}`,
    )
  }
  warnIfWeak(admin, 'admin', warn)

  const readOnly = trimmed(given.readToken ?? environment?.HEADGATE_READ_TOKEN)
  if (given.readToken === undefined && readOnly === '') return { admin, readOnly: undefined }
  if (!isFit(readOnly) || readOnly === admin) {
    const name = given.readToken === undefined ? 'HEADGATE_READ_TOKEN' : 'readToken'
    const fault = readOnly === admin ? 'is the same as the admin token' : UNFIT
    throw new HeadgateError('INVALID_READ_TOKEN', `${name} ${fault}. ${MAKE_ONE}`)
  }
  warnIfWeak(readOnly, 'read-only', warn)
  return { admin, readOnly }
}

const digestOf = (text: string): Uint8Array => sha256(new TextEncoder().encode(text))

/** Digests have one length, and the time that this takes does not depend on where they differ. */
const isSame = (one: Uint8Array, other: Uint8Array): boolean =>
  one.reduce((difference, byte, index) => difference | (byte ^ other[index]), 0) === 0

export function tokenCheck({ admin, readOnly }: Tokens): Check {
  const known = [{ digest: digestOf(admin), access: BY_ADMIN_TOKEN }]
  if (readOnly) known.push({ digest: digestOf(readOnly), access: BY_READ_TOKEN })
  // In memory, so that the dashboard opens while the gate's store is down.
  const guesses = createLimiter({ ...WRONG_TOKENS, store: new MemoryStore(10_000) })
  const unauthorized = (detail: string): Response =>
    problem(401, detail, { 'www-authenticate': 'Bearer realm="headgate"' })
  return async (request, client) => {
    const given = /^Bearer +(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1]
    if (!given) return unauthorized('Send the admin token as Authorization: Bearer TOKEN.')
    const offered = digestOf(given)
    const [match] = known.filter(({ digest }) => isSame(offered, digest))
    // The right token waits too, or a guesser would still learn which one it is.
    const { allowed, retryAfterMs } = await (match ? guesses.peek(client) : guesses.limit(client))
    if (allowed) return match?.access ?? unauthorized('That is not the admin token.')
    const seconds = String(Math.ceil(retryAfterMs / 1000))
    return problem(429, `Too many wrong tokens. Try again in ${seconds} s.`, { 'retry-after': seconds })
  }
}

/** A check that returns its session or its user by mistake must let nobody in, so nothing but the exact shape will do. */
function isDashboardUser(answer: object): answer is DashboardUser {
  const { actor, readOnly, ...rest } = answer as Partial<DashboardUser>
  return (
    [Object.prototype, null].includes(Object.getPrototypeOf(answer)) &&
    Reflect.ownKeys(rest).length === 0 &&
    trimmed(actor) !== '' &&
    (typeof readOnly === 'boolean' || !('readOnly' in answer))
  )
}

export function appCheck(authorize: AuthorizeUser, warn: Warn): Check {
  const complain = (what: string): void => warn('AUTHORIZE_FAILED', `The dashboard's authorize ${what}`)
  return async (request) => {
    try {
      const answer: unknown = await authorize(request)
      if (answer === true) return UNNAMED
      if (answer && typeof answer === 'object' && 'actor' in answer) {
        if (isDashboardUser(answer))
          return { actor: answer.actor, verified: true, readOnly: answer.readOnly ?? false }
        complain('must return true, or only { actor, readOnly } with text and true or false.')
      }
    } catch (error) {
      complain(`threw: ${error}`)
    }
    return problem(401, 'Sign in to the app as someone who may see the dashboard.')
  }
}
