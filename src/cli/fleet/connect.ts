import type { PlaceFlags } from '../flags.ts'
import type { Operations } from './operations.ts'

/** Runs `work` on the server that `--admin` names, or else on the policy's store. */
export async function withOperations(
  flags: PlaceFlags,
  work: (operations: Operations) => Promise<void>,
): Promise<void> {
  if (flags.admin === undefined) return (await import('./on-store.ts')).onStore(flags, work)
  return work((await import('./on-server.ts')).onServer(flags.admin))
}
