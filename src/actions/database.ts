import { readObject } from '../base/fields.ts'
import { readText } from '../core/policy/values.ts'
import { type ActionError, ConflictError, isActionError, ValidationError } from './errors.ts'

/** What the client is told when one constraint fails. */
export interface ConstraintOptions {
  /** Replaces the usual sentence. */
  message?: string
  /** The field of the input that is at fault. */
  field?: string
}

/** The members that pg, Postgres.js and Prisma give their errors. */
interface DriverError {
  readonly code?: unknown
  readonly cause?: unknown
  readonly constraint?: unknown
  readonly constraint_name?: unknown
  readonly meta?: {
    readonly driverAdapterError?: unknown
    readonly constraint?: unknown
    readonly code?: unknown
  }
  readonly originalCode?: unknown
  readonly originalMessage?: unknown
}

type Violation = 'unique' | 'foreign-key'

/** Postgres's SQLSTATE codes, of which 23001 is for `ON DELETE RESTRICT`, and Prisma's own. */
const VIOLATIONS = new Map<unknown, Violation>([
  ['23505', 'unique'],
  ['23503', 'foreign-key'],
  ['23001', 'foreign-key'],
  ['P2002', 'unique'],
  ['P2003', 'foreign-key'],
])

const MAX_CAUSES = 8

/** The error and those behind it. Drizzle wraps the driver's as its cause, and Prisma puts it in `meta`. */
function chainOf(error: unknown): DriverError[] {
  const chain: DriverError[] = []
  for (let link = error as DriverError; link && chain.length < MAX_CAUSES; ) {
    chain.push(link)
    link = (link.meta?.driverAdapterError ?? link.cause) as DriverError
  }
  return chain
}

const violationOf = ({ code, originalCode, meta }: DriverError): Violation | undefined =>
  VIOLATIONS.get(code) ?? VIOLATIONS.get(originalCode ?? meta?.code)

/** Prisma keeps the name only in Postgres's sentence, which holds no values. */
function namesIn({ constraint, constraint_name: name, meta, originalMessage }: DriverError): unknown[] {
  const quoted = typeof originalMessage === 'string' ? originalMessage.split('"') : []
  return [constraint, name, meta?.constraint, ...quoted.reverse()]
}

/**
 * Turns a unique violation into a 409 and a foreign-key violation into a 400, and returns any other error as it is.
 * The client gets none of the database's text. `constraints` gives a message or a field for a constraint's name.
 *
 * @example
 * await db.insert(users).values(input).catch((error) => {
 *   throw mapDatabaseError(error, { users_email_key: { field: 'email', message: 'That address is taken.' } })
 * })
 */
export function mapDatabaseError<Thrown>(
  error: Thrown,
  constraints: Readonly<Record<string, ConstraintOptions>> = {},
): Thrown | ActionError {
  for (const [name, options] of Object.entries(readObject(constraints, ['constraints']))) {
    for (const [key, text] of Object.entries(
      readObject(options, ['constraints', name], ['message', 'field']),
    ))
      if (text !== undefined) readText(text, ['constraints', name, key])
  }
  // The app has already said what the client is to get.
  if (isActionError(error)) return error
  const chain = chainOf(error)
  const violation = chain.map(violationOf).find(Boolean)
  if (!violation) return error
  const name = chain
    .flatMap(namesIn)
    .find((each) => typeof each === 'string' && Object.hasOwn(constraints, each))
  const { message, field } = name ? constraints[name as string] : ({} as ConstraintOptions)
  return violation === 'unique'
    ? new ConflictError(message, { field, cause: error })
    : new ValidationError(message ?? 'This refers to something that does not exist, or is still in use.', {
        field,
        cause: error,
      })
}
