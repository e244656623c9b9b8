import type { Awaitable } from '../../base/awaitable.ts'
import { andThen, attempt } from '../../base/awaitable.ts'
import type { Duration } from '../../base/duration.ts'
import { readDuration } from '../../base/duration.ts'
import type { FieldPath } from '../../base/errors.ts'
import { readList, readObject } from '../../base/fields.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import type { Pattern } from '../../core/matching/pattern.ts'
import { matchesPattern, readPattern } from '../../core/matching/pattern.ts'
import { readFlag, readText } from '../../core/policy/values.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { OneOrMany, Policy } from '../../core/types.ts'
import type { AddressTest } from '../../request/address.ts'
import { readAddressList } from '../../request/address.ts'
import { isPreflight } from '../../request/view.ts'
import { type Control, remainingMsOf, WHOLE_SITE } from '../controls/control.ts'
import { mayHave } from '../controls/may-have.ts'

export interface MaintenanceOptions {
  /** Default true. A function is asked on each request. */
  enabled?: boolean | (() => Awaitable<boolean>)
  /** Default 5 minutes. */
  retryAfter?: Duration
  message?: string
  /** Paths that stay open. */
  except?: OneOrMany<string>
  /** Addresses and CIDRs that still get in. */
  allow?: OneOrMany<string>
}

interface Maintenance {
  readonly isOn: () => Awaitable<boolean>
  readonly refusal: EarlyResponse
  readonly except: readonly Pattern[]
  readonly allow: AddressTest
}

declare module '../../core/types.ts' {
  interface Policy {
    maintenance?: boolean | MaintenanceOptions
  }
  interface CompiledPolicy {
    readonly maintenance: Maintenance | undefined
  }
}

const FIELD = ['maintenance']
const CLOSED = { reason: 'maintenance', status: 503, summary: 'This site is down for maintenance.' } as const

function readMaintenance(value: Policy['maintenance'], path: FieldPath): Maintenance | undefined {
  if (value === undefined || value === false) return undefined
  const options =
    value === true ? {} : readObject(value, path, ['enabled', 'retryAfter', 'message', 'except', 'allow'])
  const { enabled = true } = options
  if (typeof enabled !== 'function') readFlag(enabled, [...path, 'enabled'])
  const retryAfterMs = readDuration(options.retryAfter ?? '5m', [...path, 'retryAfter'])
  const message = options.message === undefined ? undefined : readText(options.message, [...path, 'message'])
  return {
    isOn: typeof enabled === 'function' ? enabled : () => enabled,
    refusal: { ...CLOSED, retryAfterMs, message },
    except: readList(options.except, [...path, 'except'], readPattern),
    allow: readAddressList(options.allow ?? [], [...path, 'allow']),
  }
}

const matchesAny = (patterns: readonly Pattern[], { path }: RequestContext): boolean =>
  patterns.length > 0 &&
  path !== undefined &&
  !path.doubtful &&
  patterns.some((pattern) => matchesPattern(pattern, path.segments))

function isExempt(context: RequestContext, { allow, except }: Maintenance): boolean {
  // A script can read the 503 only if the preflight before it succeeds.
  if (allow(context.address) || (context.policy.cors && isPreflight(context.view))) return true
  return matchesAny(except, context)
}

const USUAL = /* @__PURE__ */ readMaintenance(true, FIELD) as Maintenance

/** The refusal of the operator's switch, which has the policy's exceptions and words unless it brings its own. */
function refuseBySwitch(context: RequestContext): EarlyResponse | undefined {
  const { controls, clock, maintenance: settings = USUAL } = context.policy
  const control = controls.tables.get('maintenance', WHOLE_SITE, '')
  const leftMs = control ? remainingMsOf(control, context.extras.now ?? controls.now(clock)) : 0
  if (!control || leftMs <= 0 || isExempt(context, settings)) return undefined
  if (isOpenUnder(control, context)) return undefined
  const { refusal } = settings
  const retryAfterMs = leftMs === Infinity ? refusal.retryAfterMs : leftMs
  return { ...refusal, retryAfterMs, message: control.message ?? refusal.message, control }
}

/** A dashboard's `basePath` is the whole path as it is sent, with no locale or base taken off. */
function isForDashboard({ policy, target, path }: RequestContext): boolean {
  if (!target || path?.doubtful !== false || /(?:^|\/)(?:\.|%2e){2}/i.test(target.path)) return false
  for (const base of policy.controls.dashboards) if (`${target.path}/`.startsWith(base)) return true
  return false
}

const openPatterns = /* @__PURE__ */ new WeakMap<Control, Pattern[]>()

function isOpenUnder(control: Control, context: RequestContext): boolean {
  const patterns = openPatterns.get(control) ?? readList(control.except, ['except'], readPattern)
  openPatterns.set(control, patterns)
  return matchesAny(patterns, context) || isForDashboard(context)
}

export const maintenance: Feature = {
  name: 'maintenance',
  policyFields: ['maintenance'],
  readPolicy: (source) => ({ maintenance: readMaintenance(source.maintenance, FIELD) }),
  isUsed: (policy) => policy.maintenance !== undefined || mayHave(policy, 'maintenance'),

  run(context) {
    const { maintenance: settings, functionTimeout, usesControls, controls } = context.policy
    if (!context.usesPolicyRules) return
    const switched = usesControls && controls.tables.maintenance.size > 0 && refuseBySwitch(context)
    if (switched) return switched
    if (!settings || isExempt(context, settings)) return
    const closeIf = (on: boolean): EarlyResponse | undefined => (on ? settings.refusal : undefined)
    return attempt(
      () => andThen(withTimeout(settings.isOn(), functionTimeout, FIELD, 'enabled'), closeIf),
      // A switch that is broken or hangs must not take the site down.
      (error) => context.reportFailure(undefined, 'maintenance.enabled', error),
    )
  },
}
