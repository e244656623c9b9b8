import type { Session } from '../../operator/types.ts'
import { ask } from './server.ts'

let current: Session | undefined

/** What the server last said about the caller and the policy. */
export const session = (): Session | undefined => current

export const askSession = (): Promise<Session> => ask('session')

export function keepSession(given: Session): void {
  current = given
  // The style hides every control that changes something until this is set.
  document.body.classList.toggle('may-change', !given.readOnly)
}
