import { wrongValue } from '../limits/errors.ts'
import { ROOT, type ValidationErrors } from './result.ts'
import type { InputOf, Schema } from './schema.ts'

/** Registered, because a framework may load this module once for each of an app's bundles. */
const ACTION_ERROR: unique symbol = Symbol.for('headgate.action-error')

export interface ActionErrorOptions {
  code?: string
  /** From 400 to 599. */
  status?: number
  /** Stays on the server. */
  cause?: unknown
  retryAfterMs?: number
  field?: string
}

/** An error that is meant for the caller: its code, status and message reach the client. */
export class ActionError extends Error {
  override name = 'ActionError'
  readonly code: string
  readonly status: number
  readonly retryAfterMs: number | undefined
  readonly field: string | undefined

  constructor(message: string, options?: ActionErrorOptions)
  constructor(options: ActionErrorOptions & { message: string })
  constructor(first: string | (ActionErrorOptions & { message: string }), second?: ActionErrorOptions) {
    const options = typeof first === 'object' ? first : { ...second, message: first }
    const { message, code = 'ACTION_ERROR', status = 400, cause } = options
    super(message, cause === undefined ? undefined : { cause })
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      wrongValue(['status'], status, 'a status from 400 to 599')
    }
    this.code = code
    this.status = status
    this.retryAfterMs = options.retryAfterMs
    this.field = options.field
    Object.defineProperty(this, ACTION_ERROR, { value: true })
  }
}

export function isActionError(error: unknown): error is ActionError {
  return typeof error === 'object' && error !== null && ACTION_ERROR in error
}

export class UnauthorizedError extends ActionError {
  override name = 'UnauthorizedError'
  constructor(message = 'You need to sign in.', options?: ActionErrorOptions) {
    super(message, { code: 'UNAUTHORIZED', status: 401, ...options })
  }
}

export class ForbiddenError extends ActionError {
  override name = 'ForbiddenError'
  constructor(message = 'You do not have access to this.', options?: ActionErrorOptions) {
    super(message, { code: 'FORBIDDEN', status: 403, ...options })
  }
}

export class NotFoundError extends ActionError {
  override name = 'NotFoundError'
  constructor(message = 'This was not found.', options?: ActionErrorOptions) {
    super(message, { code: 'NOT_FOUND', status: 404, ...options })
  }
}

export class ValidationError extends ActionError {
  override name = 'ValidationError'
  constructor(message = 'The input is not valid.', options?: ActionErrorOptions) {
    super(message, { code: 'VALIDATION_ERROR', status: 400, ...options })
  }
}

export class ConflictError extends ActionError {
  override name = 'ConflictError'
  constructor(message = 'This conflicts with what is already there.', options?: ActionErrorOptions) {
    super(message, { code: 'CONFLICT', status: 409, ...options })
  }
}

export class RateLimitError extends ActionError {
  override name = 'RateLimitError'
  constructor(message = 'You have sent too many requests.', options?: ActionErrorOptions) {
    super(message, { code: 'RATE_LIMIT', status: 429, ...options })
  }
}

/** Its message is for the server's log. The client gets the code and a plain sentence. */
export class DatabaseError extends ActionError {
  override name = 'DatabaseError'
  readonly isPrivate = true
  constructor(message = 'A database call failed.', options?: ActionErrorOptions) {
    super(message, { code: 'DATABASE_ERROR', status: 500, ...options })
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

/** Ends an action with messages for its fields. With the schema first, the field names are type-checked. */
export function returnValidationErrors(errors: Messages<unknown>): never
export function returnValidationErrors<S extends Schema>(schema: S, errors: Messages<InputOf<S>>): never
export function returnValidationErrors(first: object, second?: object): never {
  const given = Object.entries(second ?? first).filter(([, messages]) => messages !== undefined)
  throw new InvalidFields(
    Object.fromEntries(given.map(([path, messages]) => [path || ROOT, [messages].flat()])),
  )
}
