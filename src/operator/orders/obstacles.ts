import type { CompiledPolicy } from '../../core/types.ts'
import { figure } from '../../page/words.ts'
import { sizeInWords } from '../../usage/words.ts'
import type { Client } from '../client.ts'
import { perWindow } from '../limit-facts.ts'
import { knownMaintenance } from '../maintenance.ts'
import { survey } from '../survey.ts'
import { isInUse } from '../use.ts'
import { banInWords, utc } from '../words.ts'

const MAX_NAMED = 10

function listNotes({ rules }: CompiledPolicy, { address, text }: Client): string[] {
  if (!address) return []
  const [host] = text.split('/')
  const { allow, deny } = rules.all.find(({ field }) => field.length === 0) ?? {}
  if (deny?.has(host)) return ["The policy's deny list still refuses it."]
  const isAllowed = allow?.has(host) !== false
  return isAllowed ? [] : ["The policy's allow list still leaves it out."]
}

/** What still keeps a client out after a change. */
export async function obstaclesFor(policy: CompiledPolicy, client: Client): Promise<string[]> {
  const { uses, bans, answered } = await survey(policy, client, [...policy.limits.byName.values()])
  const spent = uses.flatMap(({ limit, key, isGuess, use }) => {
    if (use.shadow || (isGuess && !isInUse(use))) return []
    return use.windows.flatMap(({ used, size, remaining, resetsAt }, index) => {
      const subject = `Limit "${limit.name}"`
      if (size === null && used > 0 && use.quota)
        return `${subject} may still refuse ${key}: it has used ${figure(used)} ${perWindow(limit, index)}, and its size is unknown.`
      if (remaining !== 0) return []
      const end = used > 0 ? `, and resets by ${utc(resetsAt)}` : ''
      return `${subject} still refuses ${key}: it has used ${figure(used)} of ${sizeInWords(size)} ${perWindow(limit, index)}${end}.`
    })
  })
  const all = [...bans.map((ban) => `There is still ${banInWords(ban)}.`), ...spent]
  const { on, byPolicy } = await knownMaintenance(policy)
  return [
    ...all.slice(0, MAX_NAMED),
    ...(all.length > MAX_NAMED
      ? [`There are ${figure(all.length - MAX_NAMED)} more such bans and limits.`]
      : []),
    ...listNotes(policy, client),
    ...(on || byPolicy ? ['The site is closed for maintenance.'] : []),
    ...(answered ? [] : ['A store did not answer, so something else may still keep the client out.']),
  ]
}
