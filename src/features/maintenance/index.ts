import type { Awaitable } from '../../base/awaitable.ts'
import { andThen, attempt } from '../../base/awaitable.ts'
import type { Duration } from '../../base/duration.ts'
import { readDuration } from '../../base/duration.ts'
import type { FieldPath } from '../../base/errors.ts'
import { readList, readObject } from '../../base/fields.ts'
import { NONE } from '../../base/short-list.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import type { Pattern } from '../../core/matching/pattern.ts'
import { matchesPattern, readPattern } from '../../core/matching/pattern.ts'
import { readFlag, readText } from '../../core/policy/values.ts'
import { withTimeout } from '../../core/timeout.ts'
import type { CompiledRule, OneOrMany, Policy } from '../../core/types.ts'
import type { AddressTest } from '../../request/address.ts'
import { readAddressList } from '../../request/address.ts'
import { isPreflight } from '../../request/view.ts'
import { type Control, remainingMsOf, WHOLE_SITE } from '../controls/control.ts'
import { mayHave } from '../controls/may-have.ts'
import { type Landing, readLanding, toLanding } from '../redirects/landing.ts'
import { isAt, isReading } from '../redirects/links.ts'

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
  /** A path, which stays open, or a full URL, to which a browser that opens a page is sent. Other clients get the 503. */
  redirect?: string
}

interface Maintenance {
  readonly isOn: () => Awaitable<boolean>
  readonly refusal: EarlyResponse
  readonly except: readonly Pattern[]
  readonly allow: AddressTest
  readonly landing: Landing | undefined
}

declare module '../../core/types.ts' {
  interface Policy {
    maintenance?: boolean | MaintenanceOptions
  }
  interface RuleEffects {
    /** Closes the routes of this rule alone. */
    maintenance?: boolean | MaintenanceOptions
  }
  interface CompiledRule {
    readonly maintenance: Maintenance | undefined
  }
  interface CompiledPolicy {
    readonly maintenance: Maintenance | undefined
  }
}

const FIELD = ['maintenance']
const CLOSED = { reason: 'maintenance', status: 503, summary: 'This site is down for maintenance.' } as const
const PART_CLOSED = 'This part of the site is down for maintenance.'

function readMaintenance(value: Policy['maintenance'], path: FieldPath): Maintenance | undefined {
  if (value === undefined || value === false) return undefined
  const options =
    value === true
      ? {}
      : readObject(value, path, ['enabled', 'retryAfter', 'message', 'except', 'allow', 'redirect'])
  const { enabled = true } = options
  if (typeof enabled !== 'function') readFlag(enabled, [...path, 'enabled'])
  const retryAfterMs = readDuration(options.retryAfter ?? '5m', [...path, 'retryAfter'])
  const message = options.message === undefined ? undefined : readText(options.message, [...path, 'message'])
  return {
    isOn: typeof enabled === 'function' ? enabled : () => enabled,
    refusal: { ...CLOSED, retryAfterMs, message },
    except: readList(options.except, [...path, 'except'], readPattern),
    allow: readAddressList(options.allow ?? [], [...path, 'allow']),
    landing: readLanding(options.redirect, [...path, 'redirect']),
  }
}

const matchesAny = (patterns: readonly Pattern[], { path }: RequestContext): boolean =>
  patterns.length > 0 &&
  path !== undefined &&
  !path.doubtful &&
  patterns.some((pattern) => matchesPattern(pattern, path.segments))

/** A client chooses the host that it names, so a full URL opens nothing. */
const opensLanding = (context: RequestContext, { to }: Landing): boolean =>
  !to.origin && context.path?.doubtful === false && isReading(context) && isAt(context, to)

function isExempt(context: RequestContext, { allow, except, landing }: Maintenance): boolean {
  // A script can read the 503 only if the preflight before it succeeds.
  if (allow(context.address) || (context.policy.cors && isPreflight(context.view))) return true
  return matchesAny(except, context) || (landing !== undefined && opensLanding(context, landing))
}

/** The refusal, if the settings of the site or of a rule close this request now. */
function refuseBy(
  context: RequestContext,
  settings: Maintenance,
  rule?: CompiledRule,
): Awaitable<EarlyResponse | undefined> {
  if (isExempt(context, settings)) return
  const { refusal, landing } = settings
  function closeIf(on: boolean): EarlyResponse | undefined {
    if (!on) return
    // No refusal leads away from the site's own page, so any other landing page may lead to it.
    return rule
      ? toLanding(context, { ...refusal, rule, summary: PART_CLOSED }, landing)
      : toLanding(context, refusal, landing, NONE)
  }
  const owner = rule ? [...rule.field, ...FIELD] : FIELD
  return attempt(
    () => andThen(withTimeout(settings.isOn(), context.policy.functionTimeout, owner, 'enabled'), closeIf),
    // A switch that is broken or hangs must not take the site down.
    (error) => context.reportFailure(rule, 'maintenance.enabled', error),
  )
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
  const own = { ...refusal, retryAfterMs, message: control.message ?? refusal.message, control }
  // The policy's page would not show the switch's message.
  return control.message === undefined ? toLanding(context, own, settings.landing, NONE) : own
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
    const { maintenance: settings, usesControls, controls } = context.policy
    if (!context.usesPolicyRules) return
    const switched = usesControls && controls.tables.maintenance.size > 0 && refuseBySwitch(context)
    if (switched) return switched
    return settings && refuseBy(context, settings)
  },
}

export const ruleMaintenance: Feature = {
  name: maintenance.name,
  ruleFields: ['maintenance'],
  readRule: (source, { at }) => ({ maintenance: readMaintenance(source.maintenance, at('maintenance')) }),
  isUsed: (_, rules) => rules.some((rule) => rule.maintenance),
  run(context) {
    let refusal: Awaitable<EarlyResponse | undefined>
    // The most specific rule that is closed answers. One may match several readings of a path.
    for (const rule of new Set(context.matches.map((match) => match.rule).reverse())) {
      const settings = rule.maintenance
      if (settings) refusal = andThen(refusal, (earlier) => earlier ?? refuseBy(context, settings, rule))
    }
    return refusal
  },
}
