import { isbot } from 'isbot'
import type { FieldPath } from '../../base/errors.ts'
import { wrongValue } from '../../base/errors.ts'
import { readChoice, readList, readObject } from '../../base/fields.ts'
import type { RequestContext } from '../../core/context.ts'
import type { Engine } from '../../core/engine.ts'
import type { Feature } from '../../core/feature.ts'
import { readFlag, readText } from '../../core/policy/values.ts'
import { factsOf } from '../../core/reporter.ts'
import type { CompiledRule, OneOrMany } from '../../core/types.ts'
import { BotCatalog, MAX_USER_AGENT } from './catalog.ts'
import { readBotCondition, readUserAgentCondition } from './conditions.ts'
import { botOf, verificationOf } from './identify.ts'
import { lintBots } from './lint.ts'

export type BotOptions =
  | 'deny'
  | {
      except?: OneOrMany<string>
      /** Refuses impostors. Without `except`, it refuses no other bot. */
      verify?: boolean
      /** `shadow` reports what it would refuse, and refuses nothing. */
      mode?: 'enforce' | 'shadow'
    }

interface BotRule {
  /** The names, in lower case, of the bots that may pass. Nothing when all may, but for impostors. */
  readonly except: readonly string[] | undefined
  readonly verifies: boolean
  readonly isShadow: boolean
}

declare module '../../core/types.ts' {
  interface Policy {
    bots?: BotOptions
    /** By a bot's name: a URL, a file or ranges, which then verify it in place of its maker's list and DNS. */
    botRanges?: Readonly<Record<string, OneOrMany<string>>>
    /** The DNS servers that verify bots, or `false` for no look-ups. Default: the system's. */
    botDns?: OneOrMany<string> | false
  }
  interface RuleConditions {
    /** `any`, `none`, `verified`, `impostor`, a class such as `ai`, or a name such as `googlebot`. */
    bot?: OneOrMany<string>
    /** The whole user agent, in any case, with `*` for any text. */
    userAgent?: OneOrMany<string>
  }
  interface RuleEffects {
    bots?: BotOptions
  }
  interface CompiledPolicy {
    readonly botCatalog: BotCatalog
  }
  interface CompiledRule {
    readonly botRule: BotRule | undefined
  }
}

function readBots(bots: BotOptions | undefined, path: FieldPath): BotRule | undefined {
  if (bots === undefined) return undefined
  if (bots === 'deny') return { except: [], verifies: false, isShadow: false }
  if (typeof bots !== 'object') wrongValue(path, bots, 'deny, or { except: [googlebot] }')
  const { except, verify, mode = 'enforce' } = readObject(bots, path, ['except', 'verify', 'mode'])
  const names = readList(except, [...path, 'except'], readText).map((name) => name.toLowerCase())
  return {
    // `verify: false` alone must not turn a rule against impostors into one against every bot.
    except: verify !== undefined && except === undefined ? undefined : names,
    verifies: readFlag(verify, [...path, 'verify']) ?? false,
    isShadow: readChoice(mode, [...path, 'mode'], ['enforce', 'shadow']) === 'shadow',
  }
}

function refuses({ except, verifies }: BotRule, context: RequestContext): boolean {
  const seen = verifies ? botOf(context) : undefined
  if (seen?.verification === 'impostor') return true
  if (!except || (verifies && !seen)) return false
  const agent = context.view.header('user-agent')?.slice(0, MAX_USER_AGENT).toLowerCase() ?? ''
  if (!seen) return isbot(agent) && !except.some((name) => agent.includes(name))
  return !except.some((name) => {
    if (name === seen.bot.name) return true
    if (!agent.includes(name)) return false
    // A user agent may name several bots, and the one that it passes as is the one to verify.
    const other = context.policy.botCatalog.named(name)
    return !other || verificationOf(context, other) !== 'impostor'
  })
}

function reportShadow(context: RequestContext, rule: CompiledRule): void {
  const { state, reporter } = context
  if (state.botWouldRefuse) return
  state.botWouldRefuse = true
  if (!reporter.isHeard) return
  const unlimited = { limit: undefined, key: undefined, retryAfterMs: undefined }
  reporter.emit({ type: 'would-refuse', ...factsOf(context, rule), reason: 'bot', status: 403, ...unlimited })
}

const inForce = /* @__PURE__ */ new WeakMap<Engine, BotCatalog>()

/** Tells bots apart, for a policy that does more with them than refuse by user agent. */
export const botNames: Feature = {
  name: 'bots',
  policyFields: ['botRanges', 'botDns'],
  conditionFields: ['bot', 'userAgent'],
  readPolicy: (source, { lists }) => ({ botCatalog: new BotCatalog(source, lists) }),
  readConditions: ({ bot, userAgent }, { at, policy }) => [
    ...(bot === undefined ? [] : [readBotCondition(bot, at('bot'), policy.botCatalog)]),
    ...(userAgent === undefined ? [] : [readUserAgentCondition(userAgent, at('userAgent'))]),
  ],
  lint: lintBots,
  onPolicy(engine, policy) {
    const earlier = inForce.get(engine)
    if (!policy) return earlier?.stop()
    inForce.set(engine, policy.botCatalog)
    policy.botCatalog.start(earlier, engine.options.inMemory === true)
  },
  isUsed: ({ botCatalog }, rules) =>
    botCatalog.verifies ||
    rules.some(
      ({ source, botRule, limits }) =>
        (source.bot ?? source.userAgent) !== undefined ||
        botRule?.isShadow ||
        limits.some(({ by }) => by.some(({ kind }) => kind === 'bot')),
    ),
  run({ policy, view }) {
    policy.lists.attend(view.platform)
    return undefined
  },
  facts(context) {
    const seen = botOf(context)
    return seen && { bot: seen.bot.name, botClass: seen.bot.class, verification: seen.verification }
  },
}

export const bots: Feature = {
  name: 'bots',
  policyFields: ['bots'],
  ruleFields: ['bots'],
  topRule: ({ source }) => ({ bots: source.bots }),
  readRule: (source, { at }) => ({ botRule: readBots(source.bots, at('bots')) }),
  isUsed: (_, rules) => rules.some(({ botRule }) => botRule),
  run(context) {
    for (const { rule } of context.matches) {
      if (!rule.botRule || !refuses(rule.botRule, context)) continue
      if (!rule.botRule.isShadow) return { reason: 'bot', status: 403, rule }
      reportShadow(context, rule)
    }
  },
}
