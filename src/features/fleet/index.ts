import { FieldError } from '../../base/errors.ts'
import { readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import type { Feature } from '../../core/feature.ts'
import { readFlag, readMatching } from '../../core/policy/values.ts'
import type { Policy } from '../../core/types.ts'
import { Membership } from './membership.ts'

export interface FleetOptions {
  /** This server's name in the list of servers. Default: the host's name. */
  name?: string
}

declare module '../../core/types.ts' {
  interface Policy {
    /** Makes the gates on one shared store act as one: they share overrides, range bans, maintenance and their traffic. */
    fleet?: boolean | FleetOptions
  }
  interface CompiledPolicy {
    /** Absent without `fleet`, and on a store that is not shared, where there is nobody to act with. */
    readonly fleet: Membership | undefined
  }
}

function readOptions(value: Policy['fleet']): FleetOptions | undefined {
  if (typeof value !== 'object') return readFlag(value, ['fleet']) ? {} : undefined
  const { name } = readObject(value, ['fleet'], ['name'])
  if (name !== undefined) readMatching(name, ['fleet', 'name'], /^\P{Cc}{1,100}$/u, 'up to 100 characters')
  return { name }
}

const memberships = /* @__PURE__ */ new WeakMap<Engine, Membership>()

export const fleet: Feature = {
  name: 'fleet',
  policyFields: ['fleet'],
  readPolicy(source, { store }) {
    const options = readOptions(source.fleet)
    if (!options || !store.shared) return { fleet: undefined }
    if (store.documents) return { fleet: new Membership(options.name) }
    const fix = 'Use a built-in store, or see "Writing your own store" in docs/stores.md.'
    throw new FieldError('STORE_HAS_NO_DOCUMENTS', ['fleet'], `needs a store that has documents. ${fix}`)
  },
  lint({ source, store, limits }, warn) {
    if (source.fleet && !store.shared && [...limits.byName.values()].some((limit) => limit.store.shared))
      warn(
        'FLEET_WITHOUT_STORE',
        ['fleet'],
        'does nothing, since only some limits name a shared store. Set store at the top of the policy.',
      )
  },
  onPolicy(engine, policy) {
    const earlier = memberships.get(engine)
    if (!policy?.fleet) {
      memberships.delete(engine)
      return earlier?.leave()
    }
    memberships.set(engine, policy.fleet)
    policy.fleet.succeed(earlier, engine)
  },
  isUsed: (policy) => policy.fleet !== undefined,
  // A dry run must not make its process a server of the fleet, so its caller reads the controls.
  run: ({ policy, view, extras }) => (extras.dryRun ? undefined : policy.fleet?.attend(view.platform)),
}

/** A limit's call to the store may find a ban that the fleet has not heard of. */
export const fleetBans: Feature = {
  name: "the fleet's list of bans",
  isUsed: (policy) => policy.fleet !== undefined,
  onTake({ charges: { bannedMs }, client, policy, view, extras }) {
    if (extras.dryRun) return
    // The ban that a prefetch finds may be its limit's.
    if (bannedMs > 0 && client && !view.prefetch) policy.fleet?.member?.list(client, bannedMs, view.platform)
  },
}
