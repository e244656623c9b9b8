import { type FieldPath, wrongValue } from '../base/errors.ts'
import { readChoice, readObject, readWhole } from '../base/fields.ts'
import { readFlag, readHeaders, readMatching, readMethod, readSome, readText } from '../core/policy/values.ts'
import type { User } from '../core/types.ts'
import { PRIORITIES, type Priority, rankOf } from '../features/overload/priority.ts'
import { normalAddress } from '../request/address.ts'
import { type RequestView, requestOfView } from '../request/view.ts'
import type { Question } from './types.ts'

export const DEFAULT_ADDRESS = '203.0.113.1'
const MAX_TIMES = 100_000
const URL_PARTS = /^(?:(https?):\/\/([^/?#\s]+)|(?=\/))([^#]*)/i

/** A flag's value is text, and so is a number that a table has in quotes. */
export function readCount(value: unknown, path: FieldPath, least = 0): number {
  return readWhole(typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value, path, least)
}

export function readTimes(value: unknown, path: FieldPath): number {
  const times = readCount(value, path, 1)
  return times <= MAX_TIMES ? times : wrongValue(path, value, 'at most 100,000')
}

/** Reads `guest`, `user`, a role, a list of roles, or a whole user. */
export function readCaller(value: unknown, path: FieldPath): User | null {
  if (value === undefined || value === 'guest') return null
  if (value === 'user') return { id: '1' }
  if (typeof value === 'string' || Array.isArray(value)) {
    const roles = readSome(value, path, readText)
    return { id: '1', role: roles[0], roles: roles.slice(1) }
  }
  // An app's functions may read further fields, so none is unknown.
  const user = { id: '1', ...readObject(value, path) }
  if (!Number.isFinite(user.id)) readText(user.id, [...path, 'id'])
  return user
}

/** `true` sheds `normal` and `low`. */
export function readOverloaded(value: unknown, path: FieldPath): Priority | undefined {
  if (value === undefined || value === false) return undefined
  return value === true ? 'normal' : PRIORITIES[rankOf(value, path)]
}

/** The user to give the engine: nothing when the policy is to find one. */
export function userOf({ user = null }: Question): User | null | undefined {
  return user === 'identify' ? undefined : user
}

/** Checks a question, and gives the request that it describes. `path` is where errors say it stands. */
export function viewOf(question: Question, path: FieldPath = []): RequestView {
  const url = readMatching(question.url, [...path, 'url'], URL_PARTS, 'a path such as /admin, or a full URL')
  const [, scheme = 'https', host = 'localhost', rest] = URL_PARTS.exec(url) as RegExpExecArray
  const { address = DEFAULT_ADDRESS } = question
  if (typeof address !== 'string' || !normalAddress(address))
    wrongValue([...path, 'address'], address, 'an address such as 203.0.113.7', 'INVALID_ADDRESS')
  if (question.bot !== undefined)
    readChoice(question.bot, [...path, 'bot'], ['verified', 'impostor', 'unverified'])
  const given = readHeaders(question.headers, [...path, 'headers'])
  const headers = new Map([['host', host], ['accept', 'text/html'], ...given])
  const view: RequestView = {
    method: readMethod(question.method ?? 'GET', [...path, 'method']),
    // A browser encodes what a request line cannot hold, and leaves the rest alone.
    target: (rest.startsWith('/') ? rest : `/${rest}`).replace(/[^!-~\p{Cs}]/gu, encodeURIComponent),
    address,
    secure: scheme.toLowerCase() === 'https',
    prefetch: readFlag(question.prefetch, [...path, 'prefetch']),
    header: (name) => headers.get(name),
    request: (secure) => requestOfView(view, headers, secure),
  }
  return view
}
