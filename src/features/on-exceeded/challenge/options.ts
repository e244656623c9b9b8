import { type Duration, readDuration } from '../../../base/duration.ts'
import { FieldError, type FieldPath, wrongValue } from '../../../base/errors.ts'
import { readObject, readWhole } from '../../../base/fields.ts'
import { readMatching, readSome, readText } from '../../../core/policy/values.ts'
import type { OneOrMany } from '../../../core/types.ts'

export const WORD_FIELDS = [
  'lang',
  'title',
  'working',
  'done',
  'noScript',
  'noCookies',
  'failed',
  'retry',
] as const

/** Plain text for the page, and in `lang` its language, such as `de`. */
export type ChallengeWords = Partial<Record<(typeof WORD_FIELDS)[number], string>>

export interface ChallengeOptions {
  /** Random text of 32 bytes or more. Of a list the first signs, and all are accepted. */
  secret: OneOrMany<string>
  /** How many requests one pass is good for, under each limit that challenges. Default 500. */
  budget?: number
  /** How long a pass lasts. Default 1 hour. */
  lifetime?: Duration
  /** The puzzle's work, from 0.1 to 10. The default of 1 takes a desktop computer about a second. */
  difficulty?: number
  words?: ChallengeWords
}

export interface ChallengeSettings {
  readonly secrets: readonly Uint8Array[]
  readonly budget: number
  readonly lifetimeMs: number
  readonly parts: number
  readonly words: ChallengeWords
}

declare module '../../../core/types.ts' {
  interface Policy {
    /** Sets up the page of the limits that have `onExceeded: 'challenge'`. */
    challenge?: ChallengeOptions
  }
  interface CompiledPolicy {
    readonly challenge: ChallengeSettings | undefined
  }
}

const SHORTEST_SECRET = 32
const DEFAULT_PARTS = 80
/** The page, but for its script, must fit in the one header that carries a reply through nginx. */
const MAX_WORD_BYTES = 3000

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text)

export const escapeHtml = (text: string): string =>
  text.replace(/[&<>"\p{Cc}]/gu, (character) => `&#${character.charCodeAt(0)};`)

function readSecret(secret: unknown, path: FieldPath): Uint8Array {
  const bytes = utf8(typeof secret === 'string' ? secret : '')
  if (bytes.length >= SHORTEST_SECRET) return bytes
  const fix = 'Make one with: openssl rand -hex 32'
  throw new FieldError('WEAK_SECRET', path, `must be secret text of 32 bytes or more. ${fix}`)
}

function readWords(value: ChallengeWords, path: FieldPath): ChallengeWords {
  const given = Object.entries(readObject(value, path, WORD_FIELDS)).filter(([, text]) => text !== undefined)
  const texts = given.map(([name, text]) => readText(text, [...path, name]))
  if (value.lang !== undefined)
    readMatching(
      value.lang,
      [...path, 'lang'],
      /^[a-z]{2,3}(?:-[a-z\d]{1,8})*$/i,
      'a language tag such as de',
    )
  // The title is on the page twice.
  if (utf8(escapeHtml(texts.join('') + (value.title ?? ''))).length > MAX_WORD_BYTES)
    throw new FieldError('INVALID_OPTION', path, 'take more than 3,000 bytes in all. Shorten them.')
  return Object.fromEntries(given)
}

export function readChallenge(
  value: ChallengeOptions | undefined,
  path: FieldPath,
): ChallengeSettings | undefined {
  if (value === undefined) return undefined
  const at = (field: string): FieldPath => [...path, field]
  const options = readObject(value, path, ['secret', 'budget', 'lifetime', 'difficulty', 'words'])
  const { secret = '', budget = 500, lifetime = '1h', difficulty = 1, words = {} } = options
  if (!(typeof difficulty === 'number' && difficulty >= 0.1 && difficulty <= 10))
    wrongValue(at('difficulty'), difficulty, 'a number from 0.1 to 10')
  return {
    secrets: readSome(secret, at('secret'), readSecret),
    budget: readWhole(budget, at('budget'), 1),
    lifetimeMs: readDuration(lifetime, at('lifetime'), 60_000),
    parts: Math.round(difficulty * DEFAULT_PARTS),
    words: readWords(words, at('words')),
  }
}
