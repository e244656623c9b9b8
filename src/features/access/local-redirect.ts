import type { Destination } from '../../core/policy/destination.ts'

/** Marks a response as a redirect to one of the app's own paths, which the gate puts in the visitor's locale. */
export const LOCAL_REDIRECT: unique symbol = Symbol.for('headgate.local-redirect')

export interface LocalRedirect {
  readonly to: Destination
  /** Nothing leaves the choice to the gate. */
  readonly status: number | undefined
}
