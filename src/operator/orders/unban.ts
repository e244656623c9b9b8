import { hasLedger, refreshControls } from '../../features/controls/changes.ts'
import { requireKey } from '../../features/controls/keys.ts'
import { limitsIn } from '../../features/controls/reset.ts'
import { unban } from '../../features/controls/unban.ts'
import { keyNamed } from '../../features/rate-limit/key-names.ts'
import { readClient } from '../client.ts'
import { bannedMs, bansOn } from '../client-bans.ts'
import { UNREAD_BANS } from '../survey.ts'
import type { BanRow, UnbanOrder } from '../types.ts'
import { banInWords, messageOf, NOT_AUDITED, routesOf } from '../words.ts'
import type { Draft, Setting } from './draft.ts'
import { obstaclesFor } from './obstacles.ts'

const SPENT_COUNTS =
  'A spent rate limit will be reset too, so that the client gets in. Quotas stay as they are.'

export async function draftUnban(order: UnbanOrder, { engine, attribution }: Setting): Promise<Draft> {
  const { policy } = engine
  const { limit: name } = order
  const client = readClient(policy, order.client)
  await refreshControls(engine)
  // A limit that has left the policy may still have range bans.
  const isGone = name && !policy.limits.byName.has(name) && policy.controls.tables.range.has(name)
  const limits = isGone || name === null ? [] : limitsIn(policy, name)
  // An earlier release let a key be banned that the limit can never see, and that ban must be liftable too.
  const places = limits.map((limit) => ({ limit, key: keyNamed(policy, client.text, limit) }))
  const { bans, answered } = await bansOn(policy, client, places)
  const isNamed = ({ key, limit, range }: BanRow): boolean =>
    (name === undefined || limit === name) && (!range || key === (client.address ?? client.network))
  const named = bans.filter(isNamed)
  if (name && !isGone && answered && named.length === 0 && !client.network)
    requireKey(policy, client.text, limits[0], 'client')

  const subject = client.mayBeSecret ? 'That client' : (client.address ?? client.text)
  const nothing = `${subject} has no ban${name === undefined ? '' : ` from ${routesOf(name)}`} to lift.`
  const staying = bans.filter((ban) => !isNamed(ban)).slice(0, 10)
  const liftedInWords = (key: string, limit: string | null): string =>
    `The ban on ${key} from ${routesOf(limit)} is lifted.`

  /** After a failure, the bans that the store now says are gone. */
  async function gone(): Promise<BanRow[]> {
    const stored = named.filter(({ range }) => !range)
    const times = await Promise.all(
      stored.map(({ key, limit }) =>
        bannedMs(policy, limit ? policy.limits.byName.get(limit) : undefined, key),
      ),
    )
    return stored.filter((_, at) => times[at] === 0)
  }

  return {
    changes: named.map((ban) => `This will lift ${banInWords(ban)}.`),
    notes: [
      !answered ? UNREAD_BANS : named.length === 0 ? nothing : client.kind === 'range' ? [] : SPENT_COUNTS,
      ...staying.map((ban) => `This will leave ${banInWords(ban)}.`),
    ].flat(),
    confirm: [],
    async carryOut() {
      const scope = name === null ? { siteOnly: true } : { limit: name }
      const changes: string[] = []
      const failures: string[] = []
      try {
        const { lifted, cleared, isAudited } = await unban(engine, client.text, { ...scope, ...attribution })
        for (const { key, limit = null } of lifted) {
          const coversSite = named.some((ban) => ban.scope && ban.key === key && ban.limit === limit)
          changes.push(liftedInWords(key, coversSite ? null : limit))
        }
        changes.push(
          ...cleared.map(({ key, limit }) => `The spent count of ${key} under limit "${limit}" is reset.`),
        )
        if (!isAudited && hasLedger(policy)) failures.push(NOT_AUDITED)
      } catch (error) {
        changes.push(...(await gone()).map(({ key, limit }) => liftedInWords(key, limit)))
        if (changes.length === 0) throw error
        failures.push(`The rest could not be done: ${messageOf(error)}`)
      }
      const notes = [...(changes.length === 0 ? [nothing] : []), ...(await obstaclesFor(policy, client))]
      return { changes, notes, failures }
    },
  }
}
