import { HeadgateError } from '../../base/errors.ts'
import type { DocumentWrite } from '../../limits/documents.ts'
import type { StoreAnswer, StoreRequest } from '../../limits/store.ts'
import type { Outcome } from '../shared/backend.ts'
import type { PackedRequest } from '../shared/packing.ts'

/**
 * During a deploy, a Worker and its objects may run different releases. Version 2 adds settling and the listing of
 * keys, and version 3 documents. A call has the least version that it needs, since an object refuses a version that it
 * does not know.
 */
export const PROTOCOL = 3
export const SETTLING_PROTOCOL = 2

/** How an object begins that refusal. It has then changed nothing. */
export const OTHER_PROTOCOL = 'The Durable Object speaks version'

/** Whether an object of version 1 would misread a request: it takes any unknown operation for a reset of a ban. */
export function needsSettling({ operation, claims }: StoreRequest): boolean {
  if (operation === 'settle' || operation === 'history') return true
  return claims.some(({ terms, meters }) => terms !== undefined || meters.some(({ history }) => history))
}

export type DocumentCall =
  | { method: 'revisionOf'; id: string }
  | { method: 'read'; ids: readonly string[] }
  | { method: 'write'; write: DocumentWrite; deadline: number }
  | { method: 'remove'; ids: readonly string[]; deadline: number }
  | { method: 'now' }

export type Call =
  | DocumentCall
  | { method: 'decide'; requests: PackedRequest[]; deadline: number }
  | { method: 'bans'; name: string; now: number | undefined }
  | { method: 'clear'; name: string; after: string | undefined }
  | { method: 'keys'; name: string; after: string | undefined }

export type Message = Call & { protocol: number; prefix: string }

export interface SentError {
  error: { code: string; message: string }
}

export function packError(error: Error): SentError {
  return {
    error: { code: error instanceof HeadgateError ? error.code : 'STORE_FAILED', message: error.message },
  }
}

export function unpackOutcome(outcome: StoreAnswer | SentError): Outcome {
  return 'error' in outcome ? new HeadgateError(outcome.error.code, outcome.error.message) : outcome
}

/** JSON writes `Infinity` as null, and a reply holds no other. */
export function parseReply<T>(text: string): T {
  return JSON.parse(text, (_field, value) => value ?? Infinity)
}
