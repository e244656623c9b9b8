import type { RequestContext } from '../../core/context.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import type { Description } from '../description.ts'
import { itemsOf, listed, needsHeader } from '../description.ts'
import { describeList } from '../ip-lists/describe.ts'
import { anyOf, choice, field, object, oneOrMany, oneOrMore, ref, sameAs } from '../json-schema.ts'
import { UNNAMED } from './catalog.ts'
import { botOf } from './identify.ts'
import { botNames, bots } from './index.ts'

const VERDICTS = {
  verified: 'it is verified',
  impostor: 'it is an impostor',
  unverified: 'it is neither verified nor an impostor',
}

function describeBot(context: RequestContext): string[] {
  const seen = botOf(context)
  if (!seen) return ['the user agent is not a bot']
  const { bot, verification } = seen
  const { policy, extras } = context
  if (bot === UNNAMED) return ['the user agent is a bot that has no name here (class other)']
  const claim = `the user agent names ${bot.name} (class ${bot.class})`
  if (!bot.isVerifiable)
    return [
      claim,
      policy.botCatalog.verifies ? 'there is no way to verify it' : 'verify is off, so that is not checked',
    ]
  if (extras.verification) return [claim, `${VERDICTS[verification]}, as the question states`]
  const { isOffline } = policy.lists
  return itemsOf([
    claim,
    ...(bot.ranges?.sources ?? []).map((source) => describeList(source, isOffline)),
    bot.domains && isOffline && 'DNS is not asked offline',
    VERDICTS[verification],
  ])
}

/** The bots that can be verified with no network. */
const offlineBots = ({ botCatalog }: CompiledPolicy): string[] =>
  botCatalog.all.flatMap(({ name, ranges }) =>
    ranges?.sources.every(({ list }) => list?.ranges) ? name : [],
  )

export const description: Description = {
  feature: botNames,
  schema: {
    policy: {
      ...sameAs('rule', ['bots']),
      botRanges: field(
        "By a bot's name: a URL, a file or ranges, which verify it in place of its maker's list and DNS.",
        { type: 'object', additionalProperties: ref('ranges') },
      ),
      botDns: field(
        "The DNS servers that verify bots, or false for no look-ups. Default: the system's.",
        anyOf({ const: false }, ref('texts')),
      ),
    },
    rule: {
      bot: field(
        'any, none, verified, impostor, a class (search, ai, preview, monitor, tool, other) or a name such as googlebot.',
        ref('texts'),
      ),
      userAgent: field(
        'The whole user agent, in any case, with * for any text.',
        oneOrMore({ type: 'string' }),
      ),
      bots: field(
        'Refuses user agents that are known bots. A user agent can be forged.',
        anyOf(
          choice('deny'),
          object({
            except: field('Bots that may pass, by a part of their user agent.', oneOrMany(ref('text'))),
            verify: field(
              "Checks bots against their makers' ranges and DNS, and refuses impostors. Without except, it refuses no other bot.",
              ref('flag'),
            ),
            mode: field('shadow reports, but never refuses.', choice('enforce', 'shadow')),
          }),
        ),
      ),
    },
  },
  explain: {
    rule: ({ botRule }) => {
      if (!botRule) return []
      const { except, verifies, isShadow } = botRule
      const words = [except && (listed('no bots but', except) || 'no bots'), verifies && 'no impostors']
      return words.map((each) => each && (isShadow ? `${each} (shadow)` : each))
    },
    stage: (name, context) =>
      name === bots.name && context.pipeline.used.includes(botNames)
        ? [...describeBot(context), context.state.botWouldRefuse && 'bots (shadow) would refuse it']
        : [],
    answer({ reason, rule }, context) {
      if (reason !== 'bot') return false
      const isImpostor = rule?.botRule?.verifies && botOf(context)?.verification === 'impostor'
      return [
        isImpostor ? `${context.address} is not an address of that bot` : 'the user agent is a known bot',
      ]
    },
  },
  replay: {
    policy(policy) {
      if (!policy.botCatalog.verifies) return []
      const names = listed('only these are verified:', offlineBots(policy))
      return [
        {
          part: 'verify',
          needs: 'a range file for each bot',
          instead: names || 'no bot is verified or an impostor',
        },
      ]
    },
    rule: ({ botRule, field }, part) => [
      botRule && {
        part: field.length > 0 ? part : 'bots',
        ...needsHeader('user-agent'),
        instead: 'no bot is refused',
      },
    ],
  },
}
