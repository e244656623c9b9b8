import { andThen } from '../../base/awaitable.ts'
import { type Duration, FOREVER, readBanDuration } from '../../base/duration.ts'
import { FieldError } from '../../base/errors.ts'
import { readChoice } from '../../base/fields.ts'
import type { EarlyResponse } from '../../core/context.ts'
import type { Feature } from '../../core/feature.ts'
import { contradiction } from '../../core/policy/rule.ts'
import { factsOf } from '../../core/reporter.ts'
import type { CompiledRule } from '../../core/types.ts'
import { isMadeByAnotherSite } from './other-site.ts'
import { banFromSite, liftSiteBan, siteBanMs } from './site-ban.ts'

declare module '../../core/types.ts' {
  interface RuleEffects {
    /** Makes the rule a trap: its first request bans the address from the whole site for this long. */
    ban?: Duration | 'forever'
  }
  interface LimitFields {
    /** What a ban covers: this limit's routes (the default), or the whole site. */
    banScope?: 'limit' | 'site'
  }
  interface CompiledRule {
    readonly banMs: number | undefined
  }
  interface FeatureReasons {
    trap: true
  }
}

const refusedBy = (rule: CompiledRule): EarlyResponse => ({ reason: 'trap', status: 403, rule })

function bannedBy(rule: CompiledRule, key: string, retryAfterMs: number): EarlyResponse {
  return { reason: 'banned', status: 429, rule, key, retryAfterMs, summary: 'Your requests are blocked.' }
}

export const traps: Feature = {
  name: 'traps',
  ruleFields: ['ban'],
  writesLater: true,
  readRule({ ban, limit }, { at }) {
    if (ban !== undefined && limit !== undefined)
      contradiction(at('ban'), 'bans at the first request. To ban past a limit, write ban inside the limit.')
    return { banMs: ban === undefined ? undefined : readBanDuration(ban, at('ban')) }
  },
  checkRule({ banMs, patterns, conditions, field }) {
    if (banMs && conditions.length === 0 && patterns.every(({ source }) => source === '/**'))
      contradiction([...field, 'ban'], 'would ban every visitor. Give the rule a path or another condition.')
  },
  isUsed: (policy, rules) => policy.limitsOn && rules.some(({ banMs }) => banMs),
  run(context) {
    const { matches, view, client, reporter } = context
    const sprung = matches.filter(({ rule }) => rule.banMs).map(({ rule }) => rule)
    if (sprung.length === 0) return
    const banMs = Math.max(...sprung.map((each) => each.banMs as number))
    const rule = sprung.find((each) => each.banMs === banMs) as CompiledRule
    if (!client || view.prefetch || view.uncounted || isMadeByAnotherSite(context)) return refusedBy(rule)
    // A running ban is left as it is, since it may be longer, and a scanner's every request would be an event.
    return andThen(siteBanMs(context), (runningMs) => {
      if (runningMs > 0) return bannedBy(rule, client, runningMs)
      return andThen(banFromSite(context, rule, banMs), (isBanned) => {
        if (!isBanned) return refusedBy(rule)
        const durationMs = banMs === FOREVER ? Infinity : banMs
        reporter.emit({
          type: 'ban',
          ...factsOf(context, rule),
          key: client,
          limit: undefined,
          durationMs,
          scope: 'site',
        })
        return bannedBy(rule, client, durationMs)
      })
    })
  },
}

export const siteBans: Feature = {
  name: 'bans from the site',
  limitFields: ['banScope'],
  writesLater: true,
  readLimit({ banScope = 'limit' }, limit) {
    const path = [...limit.field, 'banScope']
    if (readChoice(banScope, path, ['limit', 'site']) === 'limit') return {}
    if (limit.budget.banSteps.length === 0)
      throw new FieldError('INVALID_OPTION', path, 'needs a ban, such as ban: 1h.')
    if (limit.by.length > 1 || limit.by[0].kind !== 'ip')
      throw new FieldError(
        'INVALID_OPTION',
        path,
        'needs by: ip, since only an address can be banned from the site.',
      )
    if (limit.shadow) return {}
    return { banFacts: { scope: 'site' }, beforeLifting: (policy, key) => liftSiteBan(policy, limit, key) }
  },
  isUsed: (policy, rules) =>
    policy.limitsOn && rules.some(({ limits }) => limits.some(({ banFacts }) => banFacts)),
  onTake(context, charges) {
    const started = charges.filter(({ limit, answer }) => limit.banFacts && answer.banStarted)
    if (started.length === 0 || !context.client) return
    const banMs = Math.max(...started.map(({ answer }) => answer.bannedMs))
    return banFromSite(context, started[0].match.rule, Math.min(banMs, FOREVER), started[0].limit)
  },
}
