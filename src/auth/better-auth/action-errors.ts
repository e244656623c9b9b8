import { isAPIError } from 'better-auth/api'
import { ActionError } from '../../actions/errors.ts'
import type { Middleware } from '../../actions/types.ts'

/** Action middleware that hands Better Auth's refusals to the client. Its faults stay on the server. */
export const authErrors: Middleware = async ({ next }) => {
  try {
    return await next()
  } catch (error) {
    if (!isAPIError(error) || error.statusCode < 400 || error.statusCode >= 500) throw error
    const { message = 'This was refused.', code = String(error.status), retryAfterMs } = error.body ?? {}
    throw new ActionError(message, { code, status: error.statusCode, retryAfterMs, cause: error })
  }
}
