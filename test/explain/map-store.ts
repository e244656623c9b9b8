import type { State } from '../../src/limits/algorithms/state.ts'
import { applyRequest } from '../../src/limits/apply.ts'
import type { Store } from '../../src/limits/store.ts'
import { acrossKeys } from '../../src/stores/shared/across-keys.ts'
import type { Decide } from '../../src/stores/shared/backend.ts'
import { notApplied, sharedStore } from '../../src/stores/shared/index.ts'

export interface Server {
  isDown?: boolean
  /** It was written before dry runs, as a Durable Object of an earlier release was. */
  isOld?: boolean
}

/** A third party's back end that is atomic for one key only. */
export function mapStore(server: Server = {}): Store {
  const states = new Map<string, State>()
  const records = {
    get: (space: string, key: string) => states.get(`${space} ${key}`),
    set: (space: string, key: string, state: State) => void states.set(`${space} ${key}`, state),
    delete: (space: string, key: string) => void states.delete(`${space} ${key}`),
  }
  const decide: Decide = async (requests) => {
    if (server.isDown) throw notApplied(new Error('It is down.'), requests)
    return requests.map(({ dryRun, ...request }) =>
      applyRequest(records, server.isOld ? request : { ...request, dryRun }, request.now ?? Date.now()),
    )
  }
  return sharedStore(
    {
      label: 'The map',
      settles: true,
      decide: acrossKeys((key) => key, decide),
      bans: async () => [],
      clear: async () => states.clear(),
    },
    { onEvent() {} },
  )
}
