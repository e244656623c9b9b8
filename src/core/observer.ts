import type { Awaitable } from '../base/awaitable.ts'
import type { EarlyResponse, RequestContext, ResponseEnd } from './context.ts'

/** The start of the app's response. For an action or a procedure, the status that stands for its result. */
export interface ResponseHead {
  readonly status: number
  /** `name` is in lower case. */
  header(name: string): string | undefined
  /** Does nothing once the head has left. */
  removeHeader(name: string): void
  /** A copy of them all, for a function of the policy. */
  headers(): Headers
}

/** Is shown each piece of a body as it is sent. It never throws, changes a piece or makes it wait. */
export type BodyReader = (chunk: Uint8Array) => void

/** Follows the response of one check. Neither method throws or rejects. */
export interface ResponseObserver {
  /** Called at most once, as soon as the status is known. Returns a reader if it wants to see the body. */
  head(head: ResponseHead): BodyReader | undefined
  /** Called exactly once, after the last piece. The response never waits for it, but a serverless host must. */
  end(end: ResponseEnd): Awaitable<void>
}

/** The head of a response of which only the status is known. */
export function bareHead(status: number): ResponseHead {
  return { status, header: () => undefined, removeHeader() {}, headers: () => new Headers() }
}

/** A limit that a request has passed also sees what the gate then answers itself, such as a 401 for a wrong token. */
export function observeOwnAnswer({ charges, earlyResponse }: RequestContext): void {
  const { status } = earlyResponse as EarlyResponse
  const { observer } = charges
  charges.observer = undefined
  observer?.head(bareHead(status))
  observer?.end({ status, aborted: false })
}
