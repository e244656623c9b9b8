import { type Duration, readBanDuration } from '../../base/duration.ts'
import { wrongValue } from '../../base/errors.ts'
import { readList, readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import { readPattern } from '../../core/matching/pattern.ts'
import { present } from './audit-entry.ts'
import {
  ATTRIBUTION_FIELDS,
  commit,
  MAX_REASON,
  readAttribution,
  readNote,
  refreshControls,
  requireControls,
} from './changes.ts'
import { type Attribution, endOf, remainingMsOf, removalOf, WHOLE_SITE } from './control.ts'

const MAX_OPEN_PATHS = 10
const MAX_PATH = 200

export interface SwitchOptions extends Attribution {
  /** Default: until it is switched off. */
  duration?: Duration | 'forever'
  /** What visitors read, in place of the policy's sentence or the usual one. */
  message?: string
  /** Up to 10 paths that stay open, beside those of the policy's `maintenance.except`. */
  except?: string | readonly string[]
}

/** The state of the switch. The policy's own `maintenance` may close the site too. */
export interface MaintenanceState extends Attribution {
  on: boolean
  /** While it is on. `Infinity` until it is switched off. */
  remainingMs?: number
  message?: string | undefined
  except?: readonly string[] | undefined
}

function readOpenPaths(given: SwitchOptions['except']): string[] | undefined {
  const paths = readList(given, ['except'], (path: string, at) => {
    readPattern(path, at)
    return readNote(path, 'except', MAX_PATH) as string
  })
  if (paths.length > MAX_OPEN_PATHS) wrongValue(['except'], given, `at most ${MAX_OPEN_PATHS} paths`)
  return paths.length > 0 ? paths : undefined
}

/** Checks a change of the switch. */
export function readSwitch(
  policy: Engine['policy'],
  on: boolean,
  options: SwitchOptions,
): Pick<MaintenanceState, 'message' | 'except'> & { durationMs: number; attribution: Attribution } {
  if (typeof on !== 'boolean') wrongValue(['on'], on, 'true or false')
  const given = readObject(
    options,
    [],
    [...(on ? ['duration', 'message', 'except'] : []), ...ATTRIBUTION_FIELDS],
  )
  const attribution = readAttribution(given)
  const durationMs = readBanDuration(given.duration ?? 'forever', ['duration'])
  const message = readNote(given.message, 'message', MAX_REASON)
  const except = readOpenPaths(given.except)
  requireControls(policy, 'the maintenance switch')
  return { durationMs, message, except, attribution }
}

/** False when it was off and stays off. Switching it on again replaces its duration and message. */
export async function setMaintenance(engine: Engine, on: boolean, options: SwitchOptions): Promise<boolean> {
  const { durationMs, message, except, attribution } = readSwitch(engine.policy, on, options)
  const entries = await commit(engine, (draft, now) => {
    const running = draft.get('maintenance', WHOLE_SITE, '', now)
    if (!on && !running) return []
    const until = endOf(now, durationMs)
    const control = { kind: 'maintenance' as const, limit: WHOLE_SITE, key: '', setAt: now, until }
    draft.set(on ? present({ ...control, message, except, ...attribution }) : removalOf(control))
    return [{ action: 'maintenance', on, ...(on && { durationMs }), ...attribution }]
  })
  return entries.length > 0
}

export async function maintenanceState(engine: Engine): Promise<MaintenanceState> {
  const { controls, clock, usesControls } = engine.policy
  await refreshControls(engine)
  const control = usesControls && controls.running('maintenance', WHOLE_SITE, '', clock)
  if (!control) return { on: false }
  const { message, except, reason, actor } = control
  const remainingMs = remainingMsOf(control, controls.now(clock))
  return present({ on: true, remainingMs, message, except, reason, actor })
}

/** Keeps a mounted dashboard's paths open while the switch is on, so that it can be switched off there. */
export function keepOpen({ policy }: Engine, basePath: string): void {
  // A dashboard at the root has a server to itself, which no gate stands in front of.
  if (/[^/]/.test(basePath)) policy.controls.dashboards.add(basePath.replace(/\/?$/, '/'))
}
