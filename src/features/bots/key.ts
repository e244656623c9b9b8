// The keys of `by: bot`.

import type { CompiledPolicy } from '../../core/types.ts'
import { UNNAMED } from './catalog.ts'
import { type BotSubject, botOf, isUnproven } from './identify.ts'

/** Those who only claim a name share budgets of their own, and spend none of the real bot's. */
export function botKeyOf(subject: BotSubject): string | undefined {
  const seen = botOf(subject)
  if (!seen || seen.bot === UNNAMED) return undefined
  return isUnproven(seen) ? `bot:${seen.bot.name}:${seen.verification}` : `bot:${seen.bot.name}`
}

export const botKeyNamed = (text: string): string => `bot:${text.toLowerCase().replace(/^bot:/, '')}`

export function isBotKey({ botCatalog }: CompiledPolicy, key: string): boolean {
  const [, name] = /^bot:([^:]+)(?::impostor|:unverified)?$/.exec(key) ?? []
  return botCatalog.named(name) !== undefined
}
