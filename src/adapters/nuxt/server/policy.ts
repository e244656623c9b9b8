import { type FieldPath, formatPath, HeadgateError } from '../../../base/errors.ts'
import type { Engine } from '../../../core/engine.ts'
import { LOCATOR, type Locator, withLocations } from '../../../core/policy/source.ts'
import { createEngine } from '../../../gate/engine.ts'
import { engineOf } from '../../../gate/gate.ts'
import type { Gate } from '../../../gate/gate-types.ts'
import { expandEnvironment } from '../../../policy/file/environment.ts'
import type { Policy } from '../../../policy/types.ts'

/** The policy as the build holds it. */
export interface PolicyParts {
  /** From nuxt.config and a YAML or JSON file, with `${ENV}` still unexpanded. */
  readonly data: Policy
  /** Where each field of `data` was written, by its path. */
  readonly places: Readonly<Record<string, string>>
  /** The name and the default export of a policy file that is code. */
  readonly code?: { readonly file: string; readonly value: unknown }
}

export function refuseOverlap(inline: object, fromFile: object, file: string): void {
  const twice = Object.keys(inline).find((field) => Object.hasOwn(fromFile, field))
  if (twice === undefined) return
  throw new HeadgateError('POLICY_CONFLICT', `${twice} is set in both nuxt.config and ${file}. Keep one.`)
}

function locatorOf({ places, code }: PolicyParts): Locator {
  const locate = (path: FieldPath): string =>
    path.length === 0
      ? (code?.file ?? 'nuxt.config')
      : (places[formatPath(path)] ?? locate(path.slice(0, -1)))
  return locate
}

/** What a build has no secrets for, and what concerns a visitor rather than a page. */
function withoutLiveParts(policy: Policy): Policy {
  const { store, identify, jwt, proxy, trustProxy, allow, deny, maintenance, https, onEvent, ...rest } =
    policy
  if (!rest.limits || Array.isArray(rest.limits)) return rest
  const limits = Object.entries(rest.limits).map(([name, limit]) => [name, { ...limit, store: undefined }])
  return { ...rest, limits: Object.fromEntries(limits) }
}

/** A prerendered page is a public file, so it is rendered as for a guest. */
function prerenderEngine(policy: Policy): Engine {
  const forGuests = { ...withoutLiveParts(policy), identify: () => null, disableLimits: true }
  return createEngine(forGuests, { inMemory: true })
}

export function engineFor(parts: PolicyParts, prerender: boolean): Engine {
  const { data, code } = parts
  const given = code ? code.value : {}
  if (!given || typeof given !== 'object') {
    const example = "export default { limit: 100, window: '1m' }"
    throw new HeadgateError('INVALID_POLICY', `${code?.file} must export a policy or a gate: ${example}.`)
  }
  if (code && typeof (given as Gate).check === 'function') {
    // A gate is complete, so any field beside it is one too many.
    refuseOverlap(data, data, `the gate of ${code.file}`)
    const engine = engineOf(given as Gate)
    return prerender ? prerenderEngine(engine.policy.source) : engine
  }
  if (code) refuseOverlap(data, given, code.file)
  const located = { [LOCATOR]: locatorOf(parts) }
  const expanded = withLocations(located, () => expandEnvironment(prerender ? withoutLiveParts(data) : data))
  const policy = { ...(expanded as Policy), ...given, ...located }
  return prerender ? prerenderEngine(policy) : createEngine(policy)
}
