import { resolve } from 'node:path'
import { show } from '../../base/errors.ts'
import { isObject } from '../../base/fields.ts'
import type { Policy } from '../../policy/types.ts'
import { UsageError } from '../wrong-call.ts'

/** The policy with the files of `--bot-ranges` in place of its own ranges for those bots. */
export function withBotRanges(policy: Policy, flags: readonly string[] | undefined): Policy {
  const { botRanges = {} } = policy
  if (!flags || !isObject(botRanges)) return policy
  const files = new Map<string, string[]>()
  for (const flag of flags) {
    const [, name, file] = /^([^=]+)=(?!https?:)(.+)$/s.exec(flag) ?? []
    if (!file)
      throw new UsageError(
        `--bot-ranges is ${show(flag)}. Write a name and a file, such as googlebot=googlebot.json.`,
      )
    files.set(name, [...(files.get(name) ?? []), resolve(file)])
  }
  return { ...policy, botRanges: { ...botRanges, ...Object.fromEntries(files) } }
}
