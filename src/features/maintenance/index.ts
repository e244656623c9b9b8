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

function isExempt({ address, path, policy, view }: RequestContext, { allow, except }: Maintenance): boolean {
  // A script can read the 503 only if the preflight before it succeeds.
  if (allow(address) || (policy.cors && isPreflight(view))) return true
  return (
    path !== undefined && !path.doubtful && except.some((pattern) => matchesPattern(pattern, path.segments))
  )
}

export const maintenance: Feature = {
  name: 'maintenance',
  policyFields: ['maintenance'],
  readPolicy: (source) => ({ maintenance: readMaintenance(source.maintenance, FIELD) }),
  isUsed: (policy) => policy.maintenance !== undefined,
  run(context) {
    const { maintenance: settings, functionTimeout } = context.policy
    if (!settings || !context.usesPolicyRules || isExempt(context, settings)) return
    const closeIf = (on: boolean): EarlyResponse | undefined => (on ? settings.refusal : undefined)
    return attempt(
      () => andThen(withTimeout(settings.isOn(), functionTimeout, FIELD, 'enabled'), closeIf),
      // A switch that is broken or hangs must not take the site down.
      (error) => context.reportFailure(undefined, 'maintenance.enabled', error),
    )
  },
}
