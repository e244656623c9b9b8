import { show } from '../../base/errors.ts'
import type { WarnOfField } from '../../core/feature.ts'
import type { CompiledPolicy, CompiledRule } from '../../core/types.ts'
import type { BotCatalog } from './catalog.ts'

const TURN_ON = 'Set bots: { verify: true }.'

const wordsOf = ({ source }: CompiledRule): string[] =>
  [source.bot ?? []].flat().map((word) => word.toLowerCase())

function exemptionOf({ skip, without, requirements, source }: CompiledRule): string | undefined {
  if (skip) return 'skip'
  if (without.length > 0) return 'without'
  if ((source as { priority?: unknown }).priority === 'critical') return 'priority'
  return requirements.some(({ kind }) => kind === 'public') ? 'require' : undefined
}

/** The condition that any client can meet by its user agent, if nothing else narrows the rule to certain clients. */
function forgeableField(rule: CompiledRule, catalog: BotCatalog): string | undefined {
  const { address, header, cookie, userAgent } = rule.source
  if ((address ?? header ?? cookie) !== undefined) return undefined
  const words = wordsOf(rule)
  if (words.length === 0) return userAgent === undefined ? undefined : 'userAgent'
  return words.every((word) => word === 'verified' || catalog.named(word)?.isVerifiable) ? undefined : 'bot'
}

export function lintBots({ source, rules, botCatalog: catalog }: CompiledPolicy, warn: WarnOfField): void {
  if (source.botRanges !== undefined && !catalog.verifies)
    warn('BOTS_NOT_VERIFIED', ['botRanges'], `verifies nobody while verify is off. ${TURN_ON}`)
  for (const rule of rules.all) {
    const { field, botRule } = rule
    const unmet =
      !catalog.verifies && wordsOf(rule).find((word) => word === 'verified' || word === 'impostor')
    if (unmet)
      warn(
        'BOTS_NOT_VERIFIED',
        [...field, 'bot'],
        `is ${unmet}, which no request is while verify is off. ${TURN_ON}`,
      )
    const exemption = exemptionOf(rule)
    const forgeable = exemption && forgeableField(rule, catalog)
    if (forgeable) {
      const fix = 'Add an address condition, or turn on verify and use bot: verified.'
      warn(
        'FORGEABLE_EXEMPTION',
        [...field, forgeable],
        `gives the rule's ${exemption} to anyone who sends such a user agent. ${fix}`,
      )
    }
    const open = botRule?.verifies && botRule.except?.find((name) => !catalog.named(name)?.isVerifiable)
    if (open) {
      const problem = `has ${show(open)}, which cannot be verified, so anyone who sends that name passes.`
      warn(
        'UNVERIFIABLE_BOT',
        [...field, 'bots', 'except'],
        `${problem} Use a bot's whole name, or give its addresses in botRanges.`,
      )
    }
  }
}
