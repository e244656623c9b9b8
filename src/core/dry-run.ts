import type { Store, StoreAnswer, StoreRequest } from '../limits/store.ts'

/**
 * Makes a check a rehearsal of the next real one. It runs on the gate's own pipeline, so it sees all that a real
 * check would. A step that keeps or writes anything must therefore leave it alone while `extras.dryRun` is set.
 */
export interface DryRun {
  /** Answers a `take` or a `peek` as the store would, without changing it. */
  ask(store: Store, request: StoreRequest): Promise<StoreAnswer[]>
}
