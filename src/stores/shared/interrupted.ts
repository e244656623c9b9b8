import type { StoreRequest } from '../../limits/store.ts'
import type { Outcome } from './backend.ts'
import { asError } from './errors.ts'

/** What became of requests whose round trip failed: their outcomes where the store did apply them. */
export type Fate = readonly Outcome[] | 'not-applied' | 'unknown'

/**
 * A back end's failure that can tell what became of some requests. Any other error leaves that unknown, and a
 * refund that may have been applied is never sent again.
 */
export class Interrupted extends Error {
  override readonly cause: Error
  readonly code: unknown
  readonly requests: readonly StoreRequest[]
  /** Present when the store need not be asked. */
  readonly fate: Fate | undefined
  /** Asks the store. It rejects while the store cannot say yet. */
  readonly inquire: () => Promise<Fate>

  constructor(
    cause: unknown,
    requests: readonly StoreRequest[],
    fate: Fate | (() => Promise<Fate>) = 'not-applied',
  ) {
    super(asError(cause).message)
    this.cause = asError(cause)
    this.code = (cause as { code?: unknown } | undefined)?.code
    this.requests = requests
    this.fate = typeof fate === 'function' ? undefined : fate
    this.inquire = typeof fate === 'function' ? fate : async () => fate
  }
}

/** For a back end to reject with when it is sure that none of `requests` changed anything, so that they can be sent again. */
export function notApplied(cause: unknown, requests: readonly StoreRequest[]): Error {
  return new Interrupted(cause, requests)
}

/** The error to report. */
export function causeOf(error: Error): Error {
  return error instanceof Interrupted ? error.cause : error
}
