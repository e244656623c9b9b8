import { type Duration, FOREVER, readBanDuration } from '../../base/duration.ts'
import { FieldError, wrongValue } from '../../base/errors.ts'
import { readChoice, readList, readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { readSize } from '../../limits/meter.ts'
import { keyNamed } from '../rate-limit/key-names.ts'
import { present, unpacked } from './audit-entry.ts'
import {
  ATTRIBUTION_FIELDS,
  commit,
  readAttribution,
  refreshControls,
  requireControls,
  setWithinBound,
} from './changes.ts'
import { type Attribution, type Control, EVERY_KEY, endOf, remainingMsOf, removalOf } from './control.ts'
import { requireKey } from './keys.ts'
import { liftTrialBans } from './store-calls.ts'

type Size = number | 'unlimited'

export interface OverrideOptions extends Attribution {
  /** The limit's name. It may be left out where the policy has one limit. */
  limit?: string
  /** What the key may use in the limit's longest window, or a list with a size for each window. */
  size?: Size | readonly Size[]
  /** `'shadow'` counts the key but never refuses it, and `'enforce'` applies a shadow limit to it. */
  mode?: 'enforce' | 'shadow'
  /** Default `'forever'`. */
  duration?: Duration | 'forever'
}

export interface Override extends Attribution {
  /** As the limit counts it, or `'*'`. */
  key: string
  limit: string
  size?: number | readonly number[] | undefined
  mode?: 'enforce' | 'shadow' | undefined
  /** `Infinity` for one that has no end. */
  remainingMs: number
}

export function limitNamed({ limits }: CompiledPolicy, name: unknown): NamedLimit {
  if (name !== undefined) return limits.named(name, ['limit'])
  const [only, ...others] = limits.byName.values()
  if (only && others.length === 0) return only
  return wrongValue(['limit'], name, `one of the policy's limits (${[...limits.byName.keys()].join(', ')})`)
}

function readSizes(size: OverrideOptions['size'], { name, budget }: NamedLimit): Control['size'] {
  const sizes = readList(size, ['size'], (each, path) => Math.min(readSize(each, path), FOREVER))
  if (!Array.isArray(size)) return sizes.at(0)
  const { length } = budget.meters
  if (sizes.length === length) return length === 1 ? sizes[0] : sizes
  return wrongValue(['size'], size, `one number, or one for each of the ${length} windows of limit "${name}"`)
}

/** Checks an override, and gives it as it would be stored but for its times. */
export function readOverride(
  policy: CompiledPolicy,
  text: string,
  options: OverrideOptions,
): Pick<Control, 'key' | 'limit' | 'size' | 'mode' | 'reason' | 'actor'> & { durationMs: number } {
  const given = readObject(options, [], ['limit', 'size', 'mode', 'duration', ...ATTRIBUTION_FIELDS])
  const limit = limitNamed(policy, given.limit)
  const key = text === EVERY_KEY ? text : requireKey(policy, text, limit)
  const size = readSizes(given.size, limit)
  const mode = given.mode === undefined ? undefined : readChoice(given.mode, ['mode'], ['enforce', 'shadow'])
  if (size === undefined && mode === undefined)
    throw new FieldError('INVALID_OPTION', ['size'], 'is missing. An override sets a size, a mode or both.')
  const durationMs = readBanDuration(given.duration ?? 'forever', ['duration'])
  const attribution = readAttribution(given)
  requireControls(policy, 'an override')
  return present({ key, limit: limit.name, size, mode, durationMs, ...attribution })
}

export function overrideOf(control: Control, now: number): Override {
  const { key, limit, size, mode, reason, actor } = control
  return present({
    key,
    limit,
    size: unpacked(size),
    mode,
    remainingMs: remainingMsOf(control, now),
    reason,
    actor,
  })
}

/** Replaces any override that the key has under that limit. */
export async function override(engine: Engine, text: string, options: OverrideOptions): Promise<Override> {
  const { policy } = engine
  const { durationMs, ...fields } = readOverride(policy, text, options)
  const controlAt = (now: number): Control => ({
    kind: 'override',
    ...fields,
    setAt: now,
    until: endOf(now, durationMs),
  })
  const limit = limitNamed(policy, fields.limit)
  if (limit.shadow && fields.mode === 'enforce') await liftTrialBans(engine, limit, fields.key)
  const [{ time }] = await commit(engine, (draft, now) => {
    setWithinBound(draft, controlAt(now))
    return [{ action: 'override', ...fields, durationMs }]
  })
  return overrideOf(controlAt(time), time)
}

/** Without a limit, it clears the key's overrides under all. Gives those that it cleared. */
export async function clearOverride(
  engine: Engine,
  text: string,
  options: Attribution & { limit?: string },
): Promise<Override[]> {
  const { policy } = engine
  const { limit: name } = readObject(options, [], ['limit', ...ATTRIBUTION_FIELDS])
  const attribution = readAttribution(options)
  requireControls(policy, 'an override')
  await refreshControls(engine)
  // A limit that has left the policy may still have overrides.
  const known = [...policy.controls.tables.override.keys()]
  const names = name === undefined ? known : [known.includes(name) ? name : limitNamed(policy, name).name]
  const keys = names.map((each) => keyNamed(policy, text, policy.limits.byName.get(each)))
  let cleared: Override[] = []
  await commit(engine, (draft, now) => {
    const found = names.flatMap(
      (each, at) => draft.get('override', each, text === EVERY_KEY ? text : keys[at], now) ?? [],
    )
    for (const control of found) draft.set(removalOf(control))
    cleared = found.map((control) => overrideOf(control, now))
    return found.map(({ key, limit }) => ({ action: 'clear-override', key, limit, ...attribution }))
  })
  return cleared
}

export async function listOverrides(engine: Engine): Promise<Override[]> {
  const { controls, clock, usesControls } = engine.policy
  if (!usesControls) return []
  await refreshControls(engine)
  const now = controls.now(clock)
  return [...controls.tables.of('override')].flatMap((each) =>
    each.until > now ? overrideOf(each, now) : [],
  )
}
