import { arrival } from '../core/arrival.ts'
import type { Feature, FeatureSet, Step } from '../core/feature.ts'
import { retryAfter } from '../core/headers.ts'
import { featureSetOf } from '../core/policy/compile.ts'
import * as f from './all.ts'

interface Line extends Feature {
  /** Its step runs again on the target of a rewrite: of a request, or of a preflight too. */
  readonly again?: 'request' | 'request and preflight'
}

/** The one order in which policies are read, requests are decided and headers are added. */
const ORDER: readonly Line[] = [
  f.fleet,
  arrival,
  f.trustProxy,
  f.detectLocale,
  f.forgedHeaders,
  { ...f.when, again: 'request and preflight' },
  f.unlistedLocale,
  f.countrySource,
  { ...f.skip, again: 'request' },
  { ...f.addressLists, again: 'request and preflight' },
  f.botNames,
  { ...f.bots, again: 'request and preflight' },
  { ...f.traps, again: 'request' },
  f.maintenance,
  { ...f.ruleMaintenance, again: 'request' },
  f.https,
  f.redirects,
  f.localeRedirect,
  f.trailingSlash,
  { ...f.crossSite, again: 'request' },
  f.rewritePreflight, // The lines with again: 'request and preflight' follow it.
  { ...f.preflight, again: 'request' },
  { ...f.overload, again: 'request' },
  f.pluginsBeforeLimits,
  f.solutions,
  { ...f.knownBans, again: 'request' },
  { ...f.limitsByAddress, again: 'request' },
  f.overrides,
  f.fleetBans,
  f.siteBans,
  f.thresholds,
  f.outcomes,
  f.onExceeded,
  { ...f.identify, again: 'request' },
  f.jwt,
  f.identifyUrl,
  { ...f.accessBeforeQuota, again: 'request' },
  { ...f.limitsByUser, again: 'request' },
  { ...f.access, again: 'request' },
  { ...f.pluginsAfterAccess, again: 'request' },
  f.computedHeaders,
  { ...f.admission, again: 'request' },
  f.rewrite, // The lines with again follow it. No step may stand below it.
  f.rateHeaders,
  retryAfter,
  f.retryAdvice,
  f.corsHeaders,
  f.securityHeaders,
  f.ruleHeaders,
  f.pluginsOnResponse,
  f.redirectLoops,
]

const onPreflightTarget = ({ run }: Step): Step => ({
  name: f.rewritePreflight.name,
  run: (context) => (context.beforeRewrite ? run(context) : undefined),
})

function stepsOf(used: readonly Line[]): Step[] {
  const steps = used.filter((line): line is Line & Step => line.run !== undefined)
  const afterRewrite = steps
    .filter(({ again }) => again)
    // Finding the target's rules is part of the rewrite's own stage.
    .map(({ name, run }) => ({
      name: name === arrival.name ? f.rewrite.name : `${name}, after the rewrite`,
      run,
    }))
  const afterPreflightRewrite = steps
    .filter(({ again }) => again === 'request and preflight')
    .map(onPreflightTarget)
  return steps.flatMap((step) => {
    if (step === f.rewrite) return [step, ...afterRewrite]
    return step === f.rewritePreflight ? [step, ...afterPreflightRewrite] : step
  })
}

export const FEATURES: FeatureSet = /* @__PURE__ */ featureSetOf(ORDER, stepsOf)
