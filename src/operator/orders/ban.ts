import { readBanDuration } from '../../base/duration.ts'
import { FieldError, HeadgateError } from '../../base/errors.ts'
import type { CompiledPolicy } from '../../core/types.ts'
import { isEnforced } from '../../features/controls/apply-override.ts'
import { type BanTarget, ban, banTarget } from '../../features/controls/bans.ts'
import { hasLedger, refreshControls } from '../../features/controls/changes.ts'
import { isVeryWide, rangeHolds } from '../../features/controls/ranges.ts'
import { clientOf } from '../../features/rate-limit/key-names.ts'
import { isSameBan } from '../../features/trap/site-ban.ts'
import { roughly } from '../../page/words.ts'
import { type Client, readClient } from '../client.ts'
import { bannedMs, rangeBansOn } from '../client-bans.ts'
import { keyedBy } from '../limit-facts.ts'
import { spellNetwork } from '../networks.ts'
import type { BanOrder, Confirmation, Operator } from '../types.ts'
import { isEndless, lasting, messageOf, NOT_AUDITED, routesOf } from '../words.ts'
import type { Draft, Setting } from './draft.ts'
import { refuseSecret } from './secret.ts'
import { unseenNotes } from './unseen.ts'

/** Whether an order is for a range that is more than one client's key. */
export function bansRange(
  policy: CompiledPolicy,
  { client, limit }: Pick<BanOrder, 'client' | 'limit'>,
): boolean {
  const { key, isRange } = banTarget(policy, readClient(policy, client).text, limit ?? undefined)
  return isRange && !clientOf(policy, key)
}

/** Where the ban reaches more or less than was typed. */
function reachOf(policy: CompiledPolicy, client: Client, { key, limit, isKeylessOnly }: BanTarget): string[] {
  const notes = [
    client.network && key !== client.text && `The ban covers all of ${key}, which is counted as one client.`,
    limit &&
      isKeylessOnly &&
      `Limit "${limit.name}" counts by ${keyedBy(limit)}, so the ban stops only this address's requests that have none. To stop them all, ban it from every route.`,
    policy.source.rules?.some(({ skip }) => skip) && 'Requests that match a skip rule still pass.',
    !policy.limitsOn && 'The policy has disableLimits, so no ban refuses anyone until that is removed.',
  ]
  return notes.filter((note): note is string => Boolean(note))
}

function dangersOf(
  policy: CompiledPolicy,
  { key, limit, isRange }: BanTarget,
  operator: Operator,
): Confirmation[] {
  const confirm: Confirmation[] = []
  if (isRange && !clientOf(policy, key) && isVeryWide(key))
    confirm.push({
      code: 'wide-range',
      message: `${key} is a very wide range, and may hold many real customers.`,
    })
  if (limit?.by.every(({ kind }) => kind === 'global') && !isRange)
    confirm.push({
      code: 'every-key',
      message: `All clients share this key, so all lose ${routesOf(limit.name)}.`,
    })
  if (operator.address && spellNetwork(key) && rangeHolds(key, operator.address)) {
    const risk = operator.dashboardPath === undefined ? '' : ' It may lock you out of this dashboard.'
    confirm.push({
      code: 'locks-out',
      message: `The ban covers your own address, ${operator.address}.${risk}`,
    })
  }
  return confirm
}

export async function draftBan(order: BanOrder, { engine, operator, attribution }: Setting): Promise<Draft> {
  const { policy } = engine
  const client = readClient(policy, order.client)
  const durationMs = readBanDuration(order.duration, ['duration'])
  const target = banTarget(policy, client.text, order.limit ?? undefined)
  const { key, limit, isRange } = target
  await refreshControls(engine)
  if (limit && (isRange ? limit.shadow : !isEnforced(policy, limit, key))) {
    const problem = `names "${limit.name}", which is in shadow mode${limit.shadow ? '' : ' for this key'}, so a ban there would refuse nobody.`
    throw new FieldError('INVALID_OPTION', ['limit'], `${problem} Choose another limit, or every route.`)
  }
  if (limit) await refuseSecret(engine, client, limit)

  const asRange =
    isRange && rangeBansOn(policy, key).find((each) => each.key === key && each.limit === limit?.name)
  const stored = target.isStored ? await bannedMs(policy, limit, key) : 0
  if (stored === undefined && !order.force)
    throw new HeadgateError(
      'STORE_FAILED',
      'The store did not say whether a ban is running, so nothing was changed.',
    )
  const runningMs = Math.max(stored ?? 0, asRange ? asRange.remainingMs : 0)
  const running = isEndless(runningMs) ? 'permanent ban' : `ban, with ${roughly(runningMs)} left,`
  const confirm = dangersOf(policy, target, operator)
  if (runningMs > durationMs && !isEndless(durationMs))
    confirm.push({ code: 'shortens-ban', message: `The running ${running} will be shortened.` })

  const notes = reachOf(policy, client, target)
  // A count may well run out under a ban.
  if (limit && runningMs === 0) notes.push(...(await unseenNotes(policy, client, { limit, key })))
  const sentences = (is: string): string[] => [
    `${key} ${is} banned from ${routesOf(limit?.name)} ${lasting(durationMs, policy.controls.now(policy.clock), 'permanently')}.`,
    ...(runningMs > 0 ? [`Its earlier ${running} ${is} replaced.`] : []),
  ]
  return {
    changes: sentences('will be'),
    notes,
    confirm,
    async carryOut() {
      const options = { limit: limit?.name, force: true, ...attribution }
      const failures: string[] = []
      try {
        const { isAudited } = await ban(engine, client.text, order.duration, options)
        if (!isAudited && hasLedger(policy)) failures.push(NOT_AUDITED)
      } catch (error) {
        // The ban is stored first, and the fleet is told of it afterwards.
        const leftMs = target.isStored ? await bannedMs(policy, limit, key) : 0
        if (!leftMs || !isSameBan(leftMs, isEndless(durationMs) ? Infinity : durationMs)) throw error
        failures.push(
          `The fleet was not told, so some requests may pass. Repeat the ban. ${messageOf(error)}`,
        )
      }
      return { changes: sentences('is'), notes, failures }
    },
  }
}
