import { wrongValue } from '../base/errors.ts'
import { type Details, ROOT, type ValidationErrors } from './result.ts'
import type { InputOf, Schema } from './schema.ts'

/** Registered, because a framework may load this module once for each of an app's bundles. */
const ACTION_ERROR: unique symbol = Symbol.for('headgate.action-error')

/** Holds what the client gets, apart from any `details` that a subclass keeps for the server. */
const SENT_DETAILS: unique symbol = Symbol.for('headgate.sent-details')

export interface ActionErrorOptions {
  code?: string
  /** From 400 to 599. */
  status?: number
  /** Stays on the server. */
  cause?: unknown
  retryAfterMs?: number
  field?: string
  /** An object for the client, which gets it as JSON would carry it. */
  details?: Details
}

type Message = string | (ActionErrorOptions & { message?: string })
type Settings = ActionErrorOptions & { message: string }

function optionsOf(given: ActionErrorOptions | Error | undefined): Partial<Settings> {
  // A driver's own code and status must not reach the client.
  if (given instanceof Error) return { cause: given }
  if (typeof given !== 'object' && given !== undefined) {
    wrongValue(['options'], given, 'an object, such as { code, status, field, cause }')
  }
  return Object.fromEntries(Object.entries(given ?? {}).filter(([, value]) => value !== undefined))
}

function settingsOf(usual: Settings, first?: Message, second?: ActionErrorOptions | Error): Settings {
  const { message, ...options } = optionsOf(
    typeof first === 'object' ? first : ({ message: first } as Settings),
  )
  return { ...usual, ...options, ...optionsOf(second), message: message ?? usual.message }
}

/** A copy that every framework can send. Text is left out, since it is how some drivers' errors quote a row. */
function readDetails(details: unknown): Details | undefined {
  if (typeof details !== 'object' || details === null) return undefined
  try {
    return JSON.parse(JSON.stringify(details))
  } catch {
    return wrongValue(['details'], details, 'an object that JSON can hold, with no bigint and no cycle')
  }
}

/** An error that is meant for the caller: its code, status, message and details reach the client. */
export class ActionError extends Error {
  override name = 'ActionError'
  readonly code: string
  readonly status: number
  readonly retryAfterMs: number | undefined
  readonly field: string | undefined
  readonly details: unknown

  constructor(message: string, options?: ActionErrorOptions | Error)
  constructor(options: ActionErrorOptions & { message: string })
  constructor(
    first: string | (ActionErrorOptions & { message: string }),
    second?: ActionErrorOptions | Error,
  ) {
    const options = settingsOf({ message: 'The action failed.' }, first, second)
    const { message, code = 'ACTION_ERROR', status = 400, cause } = options
    super(message, cause === undefined ? undefined : { cause })
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      wrongValue(['status'], status, 'a status from 400 to 599')
    }
    this.code = code
    this.status = status
    this.retryAfterMs = options.retryAfterMs
    this.field = options.field
    this.details = readDetails(options.details)
    Object.defineProperties(this, {
      [ACTION_ERROR]: { value: true },
      [SENT_DETAILS]: { value: this.details },
    })
  }
}

export const sentDetailsOf = (error: ActionError): Details | undefined =>
  (error as { [SENT_DETAILS]?: Details })[SENT_DETAILS]

export function isActionError(error: unknown): error is ActionError {
  return typeof error === 'object' && error !== null && ACTION_ERROR in error
}

export class UnauthorizedError extends ActionError {
  override name = 'UnauthorizedError'
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(
      settingsOf({ code: 'UNAUTHORIZED', status: 401, message: 'You need to sign in.' }, message, options),
    )
  }
}

export class ForbiddenError extends ActionError {
  override name = 'ForbiddenError'
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(
      settingsOf(
        { code: 'FORBIDDEN', status: 403, message: 'You do not have access to this.' },
        message,
        options,
      ),
    )
  }
}

export class NotFoundError extends ActionError {
  override name = 'NotFoundError'
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(settingsOf({ code: 'NOT_FOUND', status: 404, message: 'This was not found.' }, message, options))
  }
}

export class ValidationError extends ActionError {
  override name = 'ValidationError'
  constructor(message?: Message, fieldOrOptions?: string | ActionErrorOptions | Error) {
    const options = typeof fieldOrOptions === 'string' ? { field: fieldOrOptions } : fieldOrOptions
    super(
      settingsOf(
        { code: 'VALIDATION_ERROR', status: 400, message: 'The input is not valid.' },
        message,
        options,
      ),
    )
  }
}

export class ConflictError extends ActionError {
  override name = 'ConflictError'
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(
      settingsOf(
        { code: 'CONFLICT', status: 409, message: 'This conflicts with what is already there.' },
        message,
        options,
      ),
    )
  }
}

export class RateLimitError extends ActionError {
  override name = 'RateLimitError'
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(
      settingsOf(
        { code: 'RATE_LIMIT', status: 429, message: 'You have sent too many requests.' },
        message,
        options,
      ),
    )
  }
}

/** Its message is for the server's log. The client gets the code and a plain sentence. */
export class DatabaseError extends ActionError {
  override name = 'DatabaseError'
  readonly isPrivate = true
  constructor(message?: Message, options?: ActionErrorOptions | Error) {
    super(
      settingsOf(
        { code: 'DATABASE_ERROR', status: 500, message: 'A database call failed.' },
        message,
        options,
      ),
    )
  }
}

/** What `returnValidationErrors` throws. */
export class InvalidFields extends ValidationError {
  readonly validationErrors: ValidationErrors

  constructor(validationErrors: ValidationErrors) {
    super()
    this.validationErrors = validationErrors
  }
}

type Messages<Input> = { [Path in keyof ValidationErrors<Input>]?: string | readonly string[] }

/** Also reads nested messages, and the `_errors` of Zod's `format()`, so that the client always gets one shape. */
function messagesByPath(given: unknown, path: readonly string[]): [string, string[]][] {
  if (given === undefined || given === null) return []
  if (typeof given === 'object' && !Array.isArray(given)) {
    return Object.entries(given).flatMap(([name, inner]) =>
      messagesByPath(inner, name === '_errors' ? path : [...path, name]),
    )
  }
  const messages = [given].flat() as string[]
  return messages.length > 0 ? [[path.join('.') || ROOT, messages]] : []
}

/** Ends an action with messages for its fields. With the schema first, the field names are type-checked. */
export function returnValidationErrors(errors: Messages<unknown>): never
export function returnValidationErrors<S extends Schema>(schema: S, errors: Messages<InputOf<S>>): never
export function returnValidationErrors(first: object, second?: object): never {
  throw new InvalidFields(Object.fromEntries(messagesByPath(second ?? first, [])))
}
