import { FieldError, type FieldPath } from '../../base/errors.ts'
import { nodeModule } from '../../base/runtime.ts'
import type { EarlyResponse, RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import type { Feature } from '../../core/feature.ts'
import type { CompiledRule, OneOrMany } from '../../core/types.ts'
import { RangeLists } from './lists.ts'
import { type Ranges, readRanges } from './ranges.ts'

/** A file or a URL of ranges could not be read, or can be again. */
export interface ListEvent {
  type: 'list-down' | 'list-up'
  /** The file as the policy names it, or the URL without its query. */
  list: string
  cause?: string
}

declare module '../../core/types.ts' {
  interface Policy {
    allow?: OneOrMany<string>
    deny?: OneOrMany<string>
  }
  interface RuleEffects {
    /** Only these may pass: addresses, CIDRs, and files or URLs that list them. */
    allow?: OneOrMany<string>
    deny?: OneOrMany<string>
  }
  interface CompiledPolicy {
    readonly lists: RangeLists
  }
  interface CompiledRule {
    readonly allow: Ranges | undefined
    readonly deny: Ranges | undefined
  }
  interface FeatureReasons {
    'list-unavailable': true
  }
  interface FeatureEvents {
    list: ListEvent
  }
}

/** How long after start-up requests wait for a URL's first answer, so that a cold start is no gap and no outage. */
const FIRST_LOAD_MS = 2000
const RETRY_AFTER_MS = 60_000

const inForce = /* @__PURE__ */ new WeakMap<Engine, RangeLists>()

function readField(
  value: OneOrMany<string> | undefined,
  path: FieldPath,
  lists: RangeLists,
): Ranges | undefined {
  if (value === undefined) return undefined
  const ranges = readRanges(value, path, lists)
  const files = () => nodeModule('node:fs') as typeof import('node:fs')
  const missing = ranges.sources.find(({ isUrl, location }) => !isUrl && !files().existsSync(location))
  if (missing)
    throw new FieldError('UNREADABLE_FILE', path, `names ${missing.location}, but there is no such file.`)
  return ranges
}

function decide({ address, matches }: RequestContext): EarlyResponse | undefined {
  let undecided: CompiledRule | undefined
  for (const { rule } of matches) {
    const isAllowed = rule.allow ? rule.allow.has(address) : true
    if (isAllowed === false || rule.deny?.has(address)) return { reason: 'address', status: 403, rule }
    if (isAllowed === undefined) undecided ??= rule
  }
  return (
    undecided && {
      reason: 'list-unavailable',
      status: 503,
      rule: undecided,
      summary: 'Access cannot be checked right now.',
      retryAfterMs: RETRY_AFTER_MS,
    }
  )
}

function decideByLists(
  context: RequestContext,
): EarlyResponse | undefined | Promise<EarlyResponse | undefined> {
  const { policy, view, matches } = context
  policy.lists.attend(view.platform)
  if (!policy.lists.sources.some(({ list }) => list?.isStarting(FIRST_LOAD_MS))) return decide(context)
  const needed = matches.flatMap(({ rule }) => [
    ...(rule.allow?.sources ?? []),
    ...(rule.deny?.sources ?? []),
  ])
  if (needed.length === 0) return decide(context)
  return Promise.all(needed.map(({ list }) => list?.started(FIRST_LOAD_MS))).then(() => decide(context))
}

export const addressLists: Feature = {
  name: 'address lists',
  policyFields: ['allow', 'deny'],
  ruleFields: ['allow', 'deny'],
  guardFields: ['allow'],
  readPolicy: (source) => ({ lists: new RangeLists(source) }),
  topRule: ({ source: { allow, deny } }) => ({ allow, deny }),
  readRule: ({ allow, deny }, { at, policy }) => ({
    allow: readField(allow, at('allow'), policy.lists),
    deny: readField(deny, at('deny'), policy.lists),
  }),
  onPolicy(engine, policy) {
    const earlier = inForce.get(engine)
    if (!policy) return earlier?.stop()
    inForce.set(engine, policy.lists)
    policy.lists.start(engine, earlier)
  },
  isUsed: (_, rules) => rules.some(({ allow, deny }) => allow || deny),
  run: (context) => (context.policy.lists.sources.length > 0 ? decideByLists(context) : decide(context)),
}
