import type { Empty, Middleware } from './types.ts'

// All of `headgate/actions` but the two functions that are bound to a framework.

export { type CallActionOptions, callAction } from './call.ts'
export { type ConstraintOptions, mapDatabaseError } from './database.ts'
export {
  ActionError,
  type ActionErrorOptions,
  ConflictError,
  DatabaseError,
  ForbiddenError,
  NotFoundError,
  RateLimitError,
  returnValidationErrors,
  UnauthorizedError,
  ValidationError,
} from './errors.ts'
export { handleApiError } from './failure.ts'
export { type RateLimitMiddlewareOptions, rateLimitMiddleware } from './rate-limit.ts'
export type {
  Action,
  ActionErrorDetails,
  ActionFailure,
  ActionResult,
  InferActionData,
  InferActionInput,
  ValidationErrors,
} from './result.ts'
export type {
  ActionClient,
  ActionClientOptions,
  ActionEnvironment,
  Middleware,
  MiddlewareArguments,
} from './types.ts'

/** Types middleware that stands on its own. It returns the function as it is. */
export function defineMiddleware<Added extends object, Context = Empty>(
  middleware: Middleware<Added, Context>,
): Middleware<Added, Context> {
  return middleware
}
