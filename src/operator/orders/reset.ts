import { HeadgateError } from '../../base/errors.ts'
import type { NamedLimit } from '../../core/types.ts'
import { hasLedger, refreshControls } from '../../features/controls/changes.ts'
import { requireKey } from '../../features/controls/keys.ts'
import { type Forgotten, isQuota, limitsIn, reset } from '../../features/controls/reset.ts'
import { figure } from '../../page/words.ts'
import { readClient } from '../client.ts'
import { perWindow } from '../limit-facts.ts'
import { isBanned, type Survey, survey } from '../survey.ts'
import type { Confirmation, ResetOrder } from '../types.ts'
import { isInUse } from '../use.ts'
import { listed, messageOf, NOT_AUDITED } from '../words.ts'
import type { Draft, Setting } from './draft.ts'
import { obstaclesFor } from './obstacles.ts'

type Target = Survey['uses'][number]

const countOf = (limit: NamedLimit, key: string): string => `The count of ${key} under limit "${limit.name}"`

/** `from 5 per minute and 80 per month to 0` */
function fromUsed(limit: NamedLimit, used: readonly number[] | undefined): string {
  const windows = (used ?? []).flatMap((units, at) =>
    units > 0 ? `${figure(units)} ${perWindow(limit, at)}` : [],
  )
  return windows.length > 0 ? `from ${listed(windows)} to 0` : 'to 0'
}

function quotaQuestions({ limit, key, use }: Target): Confirmation[] {
  const { meters, historyMeter } = limit.budget
  if (!meters.some((meter, at) => isQuota(meter) && use.windows[at]?.used !== 0)) return []
  const history = historyMeter ? ' Its history keeps what was used.' : ''
  const message = `Limit "${limit.name}" is a quota, so ${key} gets its whole allowance again.${history}`
  return [{ code: 'resets-quota', message }]
}

function forgottenInWords(limit: NamedLimit, { key, used, liftedBan }: Forgotten): string[] {
  return [
    ...(used?.every((units) => units === 0)
      ? []
      : [`${countOf(limit, key)} is reset ${fromUsed(limit, used)}.`]),
    ...(liftedBan ? [`The ban that limit "${limit.name}" started on ${key} is lifted.`] : []),
  ]
}

export async function draftReset(order: ResetOrder, { engine, attribution }: Setting): Promise<Draft> {
  const { policy } = engine
  const client = readClient(policy, order.client)
  const name = order.limit ?? undefined
  const limits = limitsIn(policy, name)
  if (name !== undefined && limits[0].by.length === 1) requireKey(policy, client.text, limits[0], 'client')
  // A limit on a store of its own can be reset while the policy's store is down.
  await refreshControls(engine).catch(() => {})
  const found = await survey(policy, client, limits)
  // A count that cannot be read may be damaged, and a reset is what mends that.
  const targets = found.uses.filter((each) =>
    each.use.answered ? isInUse(each.use) || isBanned(found, each) : !each.isGuess || name !== undefined,
  )
  const subject = client.mayBeSecret ? 'that client' : client.text
  const nothing =
    found.uses.length === 0 && limits.every(({ by }) => by.length === 1)
      ? `Nothing matched: no limit counts by a key such as ${subject}.`
      : `Nothing matched: ${subject} has no count${name === undefined ? '' : ` under limit "${name}"`} to reset.`

  const planned = (target: Target): string[] => {
    const { limit, key, use } = target
    const used = use.windows.map((window) => window.used)
    return [
      ...(use.answered && !isInUse(use)
        ? []
        : [`${countOf(limit, key)} will be reset ${fromUsed(limit, used)}.`]),
      ...(isBanned(found, target)
        ? [`The ban on ${key} under limit "${limit.name}" will be lifted, unless it is a manual ban.`]
        : []),
    ]
  }
  const unread = targets.filter(({ use }) => !use.answered)
  return {
    changes: targets.flatMap(planned),
    notes: [
      ...(targets.length === 0 ? [nothing] : []),
      ...unread.map(
        ({ limit, key }) => `${countOf(limit, key)} is unknown, because the store did not answer.`,
      ),
      ...found.notes,
    ],
    confirm: targets.flatMap(quotaQuestions),
    async carryOut() {
      const changes: string[] = []
      const failures = new Set<string>()
      const errors: unknown[] = []
      const results = targets.map(({ limit, key }) =>
        reset(engine, key, { limit: limit.name, ...attribution }),
      )
      for (const [at, result] of (await Promise.allSettled(results)).entries()) {
        const { limit, key } = targets[at]
        if (result.status === 'rejected') {
          errors.push(result.reason)
          failures.add(`${countOf(limit, key)} could not be reset: ${messageOf(result.reason)}`)
          continue
        }
        changes.push(...result.value.matched.flatMap((each) => forgottenInWords(limit, each)))
        if (!result.value.isAudited && hasLedger(policy)) failures.add(NOT_AUDITED)
      }
      if (errors.length > 0 && changes.length === 0) throw errors[0]
      if (!found.answered && targets.length === 0)
        throw new HeadgateError('STORE_FAILED', 'The store did not answer, so nothing was reset.')
      const notes = [
        ...(changes.length === 0 ? [nothing] : []),
        ...found.notes,
        ...(await obstaclesFor(policy, client)),
      ]
      return { changes, notes, failures: [...failures] }
    },
  }
}
