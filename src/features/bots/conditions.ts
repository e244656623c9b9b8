import { FieldError, type FieldPath, show } from '../../base/errors.ts'
import { suggest } from '../../base/fields.ts'
import type { Condition } from '../../core/matching/conditions.ts'
import { CANONICAL, NO, SURE } from '../../core/matching/path-index.ts'
import { readSome, readText } from '../../core/policy/values.ts'
import type { OneOrMany } from '../../core/types.ts'
import { BOT_WORDS, type BotCatalog } from './catalog.ts'
import { botOf, isUnproven } from './identify.ts'

export function readBotCondition(value: OneOrMany<string>, path: FieldPath, catalog: BotCatalog): Condition {
  const words = new Set(
    readSome(value, path, (given: string, at) => {
      const word = readText(given, at).toLowerCase()
      if (BOT_WORDS.includes(word) || catalog.named(word)) return word
      const choices = suggest(word, [...BOT_WORDS, ...catalog.all.map(({ name }) => name)])
      const problem = `is ${show(given)}, which is no class or name of a bot. For another bot, use userAgent.`
      throw new FieldError('UNKNOWN_BOT', at, `${problem} ${choices}`)
    }),
  )
  return {
    field: 'bot',
    doubt: 'the bot is not verified, so this rule cannot exempt it',
    test(subject) {
      const seen = botOf(subject)
      if (!seen) return words.has('none') ? SURE : NO
      if (words.has(seen.verification)) return SURE
      if (!words.has('any') && !words.has(seen.bot.class) && !words.has(seen.bot.name)) return NO
      return isUnproven(seen) ? CANONICAL : SURE
    },
  }
}

/** `parts` are the texts between a pattern's stars. It never goes back, so a long user agent costs little. */
function matchesParts(parts: readonly string[], text: string): boolean {
  const last = parts.length - 1
  if (last === 0) return text === parts[0]
  if (!text.startsWith(parts[0])) return false
  let from = parts[0].length
  for (let index = 1; index < last; index++) {
    const at = text.indexOf(parts[index], from)
    if (at < 0) return false
    from = at + parts[index].length
  }
  return text.length - parts[last].length >= from && text.endsWith(parts[last])
}

export function readUserAgentCondition(value: OneOrMany<string>, path: FieldPath): Condition {
  const patterns = readSome(value, path, (pattern: string, at) =>
    (pattern === '' ? pattern : readText(pattern, at)).toLowerCase().split('*'),
  )
  return {
    field: 'userAgent',
    test({ view }) {
      const agent = view.header('user-agent')?.toLowerCase() ?? ''
      return patterns.some((parts) => matchesParts(parts, agent)) ? SURE : NO
    },
  }
}
