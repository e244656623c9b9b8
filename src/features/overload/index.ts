import { wrongValue } from '../../base/errors.ts'
import { readChoice, readObject } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import type { Feature } from '../../core/feature.ts'
import { readFlag } from '../../core/policy/values.ts'
import type { Policy } from '../../core/types.ts'
import { Monitor, type Place } from './monitor.ts'
import {
  type CompiledPriority,
  type Priority,
  type PriorityOption,
  type Rank,
  readPriority,
} from './priority.ts'
import { shedEarly, shedOrAdmit } from './shed.ts'

interface Overload {
  readonly isShadow: boolean
  /** Only a gate that serves real traffic has one. */
  monitor: Monitor | undefined
}

declare module '../../core/types.ts' {
  interface Policy<AppUser extends User = User> {
    /** Answers 503 past what this process, or an upstream pool, can take. In shadow mode it only reports. */
    overload?: boolean | { mode?: 'enforce' | 'shadow' }
    /** That of a request whose rules give none. Default `'normal'`. */
    priority?: PriorityOption<AppUser>
  }
  interface RuleEffects<AppUser extends User = User, PathParams = Params> {
    /** In an overload, `'low'` is shed first and `'critical'` last. */
    priority?: PriorityOption<AppUser, PathParams>
    /** These requests are never shed, and their latency is not watched. */
    overload?: false
  }
  interface CompiledPolicy {
    readonly overload: Overload | undefined
  }
  interface CompiledRule {
    readonly priority: CompiledPriority | undefined
    readonly isNeverShed: boolean
  }
  interface FeatureReasons {
    overloaded: true
  }
}

declare module '../../core/context.ts' {
  interface RequestState {
    place?: Place
    /** Its priority, once it has been let through. */
    rank?: Rank
    wouldBeShed?: boolean
  }
  interface EarlyResponse {
    readonly priority?: Priority
  }
  interface CheckExtras {
    /** Stands for the upstreams that a request goes to, where each pool of them has a capacity of its own. */
    readonly poolOf?: ((context: RequestContext) => object | undefined) | undefined
    /** For a gate without real traffic: the highest priority that it is to take for shed. */
    readonly shedding?: Priority | undefined
  }
}

function readOverload(value: Policy['overload']): Overload | undefined {
  if (typeof value !== 'object' && !readFlag(value, ['overload'])) return undefined
  const { mode = 'enforce' } = typeof value === 'object' ? readObject(value, ['overload'], ['mode']) : {}
  return {
    isShadow: readChoice(mode, ['overload', 'mode'], ['enforce', 'shadow']) === 'shadow',
    monitor: undefined,
  }
}

const monitors = /* @__PURE__ */ new WeakMap<Engine, Monitor>()

export const overload: Feature = {
  name: 'overload',
  policyFields: ['overload', 'priority'],
  ruleFields: ['overload', 'priority'],
  readPolicy: (source) => ({ overload: readOverload(source.overload) }),
  topRule: ({ source: { priority } }) => ({ priority }),
  readRule(source, { at, policy }) {
    if (source.overload !== undefined && source.overload !== false)
      wrongValue(at('overload'), source.overload, 'false, since only the top of the policy turns it on')
    const priority = readPriority(source.priority, at('priority'))
    const readsUser = typeof priority === 'function' && policy.overload !== undefined
    return { priority, isNeverShed: source.overload === false, ...(readsUser && { readsUser }) }
  },
  lint({ source, rules }, warn) {
    const rule = source.overload === undefined && rules.all.find(({ priority }) => priority !== undefined)
    if (rule)
      warn('PRIORITY_WITHOUT_OVERLOAD', [...rule.field, 'priority'], 'does nothing without overload: true.')
  },
  onPolicy(engine, policy) {
    if (!policy?.overload || engine.isSimulated) return
    policy.overload.monitor = monitors.get(engine) ?? new Monitor()
    monitors.set(engine, policy.overload.monitor)
  },
  isUsed: (policy) => policy.overload !== undefined,
  run: shedEarly,
}

export const admission: Feature = { name: 'overload, by priority', isUsed: overload.isUsed, run: shedOrAdmit }
