import { watchGates } from './engines.ts'
import { watchSockets } from './sockets.ts'

/** Lets code in the edge runtime know the socket's address on a server of your own. Export it from instrumentation.ts. */
export function register(): void {
  watchSockets()
  watchGates()
}
