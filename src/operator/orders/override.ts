import type { CompiledPolicy, NamedLimit } from '../../core/types.ts'
import { sizesOf } from '../../features/controls/apply-override.ts'
import { refreshControls, requireControls } from '../../features/controls/changes.ts'
import { type Control, EVERY_KEY } from '../../features/controls/control.ts'
import { requireKey } from '../../features/controls/keys.ts'
import { clearOverride, limitNamed, override, readOverride } from '../../features/controls/overrides.ts'
import { keyNamed } from '../../features/rate-limit/key-names.ts'
import { counted, figure } from '../../page/words.ts'
import { sizeInWords } from '../../usage/words.ts'
import { readClient } from '../client.ts'
import { keyedBy, perWindow, sizeDependsOn } from '../limit-facts.ts'
import { runningOverride } from '../overrides.ts'
import type { ClearOverrideOrder, Confirmation, OverrideOrder } from '../types.ts'
import { readUse } from '../use.ts'
import { keyInWords, lasting, listed, sizeFrom } from '../words.ts'
import type { Draft, Setting } from './draft.ts'
import { refuseSecret } from './secret.ts'
import { unseenNotes } from './unseen.ts'

type Terms = Pick<Control, 'size' | 'mode'>

/** The size of each window and the mode, in words, with `own` as the key's override. */
function standing(policy: CompiledPolicy, limit: NamedLimit, key: string, own: Terms | undefined): string[] {
  const general = key === EVERY_KEY ? undefined : runningOverride(policy, limit.name, EVERY_KEY)
  const sizes = sizesOf({ size: own?.size ?? general?.size }, limit.budget)
  const windows = limit.budget.meters.map((meter, at) => {
    const cause = sizes[at] === undefined && sizeDependsOn(limit, at)
    const size = sizes[at] ?? (meter.unlimited ? Infinity : meter.limit)
    return `${cause ? `the size set by ${cause}` : sizeInWords(sizeFrom(size))} ${perWindow(limit, at)}`
  })
  return [...windows, `${own?.mode ?? general?.mode ?? (limit.shadow ? 'shadow' : 'enforce')} mode`]
}

/** `from 100 per minute to 500 per minute`, or nothing if they are the same. */
function difference(before: string[], after: string[]): string {
  return listed(before.flatMap((was, at) => (was === after[at] ? [] : `from ${was} to ${after[at]}`)))
}

function everyKeyQuestions(key: string, name: string): Confirmation[] {
  const message = `This changes limit "${name}" for every client, whatever its tier.`
  return key === EVERY_KEY ? [{ code: 'every-key', message }] : []
}

/** Where the override does less than it may seem to. */
async function caveatsOf(
  policy: CompiledPolicy,
  limit: NamedLimit,
  key: string,
  terms: Terms,
): Promise<string[]> {
  const { name, budget } = limit
  const notes: string[] = []
  const isShadow = standing(policy, limit, key, terms).at(-1) === 'shadow mode'
  if (isShadow && !terms.mode)
    notes.push(`Limit "${name}" is in shadow mode, so it refuses nobody at any size.`)
  if (key === EVERY_KEY) {
    const now = policy.controls.now(policy.clock)
    const all = [...(policy.controls.tables.override.get(name)?.values() ?? [])]
    const own = all.filter((each) => each.key !== key && each.until > now).length
    return own > 0
      ? [...notes, `It does not replace the ${counted(own, 'override')} for single keys.`]
      : notes
  }
  const sizes = sizesOf(terms, budget)
  for (const [at, { used }] of (await readUse(policy, { limit, key })).windows.entries()) {
    if (!isShadow && used > 0 && used >= (sizes[at] ?? Infinity))
      notes.push(
        `${key} has already used ${figure(used)} ${perWindow(limit, at)}, so this size leaves it nothing.`,
      )
  }
  return notes
}

export async function draftOverride(order: OverrideOrder, { engine, attribution }: Setting): Promise<Draft> {
  const { policy } = engine
  const client = readClient(policy, order.client)
  const limit = limitNamed(policy, order.limit)
  if (client.text !== EVERY_KEY) requireKey(policy, client.text, limit, 'client')
  const options = {
    limit: limit.name,
    size: order.size,
    mode: order.mode,
    duration: order.duration,
    ...attribution,
  }
  const { key, durationMs, ...terms } = readOverride(policy, client.text, options)
  await refreshControls(engine)
  await refuseSecret(engine, client, limit)

  const earlier = runningOverride(policy, limit.name, key)
  const after = standing(policy, limit, key, terms)
  const change = difference(standing(policy, limit, key, earlier), after)
  const notes = await caveatsOf(policy, limit, key, terms)
  notes.push(...(await unseenNotes(policy, client, { limit, key })))
  if (client.address && !['ip', 'network'].includes(keyedBy(limit)))
    notes.push(
      `Limit "${limit.name}" counts by ${keyedBy(limit)}, so this affects only the address's requests that have none.`,
    )
  const sentences = (isDone: boolean): string[] => {
    const verb = change
      ? `${isDone ? 'went' : 'will go'} ${change}`
      : `${isDone ? 'is' : 'will be'} held at ${listed(after)}`
    const length = lasting(durationMs, policy.controls.now(policy.clock), 'until the override is cleared')
    return [
      `Under limit "${limit.name}", ${keyInWords(key)} ${verb}, ${length}.`,
      ...(earlier ? [`Its earlier override ${isDone ? 'is' : 'will be'} replaced.`] : []),
    ]
  }
  return {
    changes: sentences(false),
    notes,
    confirm: everyKeyQuestions(key, limit.name),
    async carryOut() {
      await override(engine, client.text, options)
      return { changes: sentences(true), notes, failures: [] }
    },
  }
}

export async function draftClearOverride(
  order: ClearOverrideOrder,
  { engine, attribution }: Setting,
): Promise<Draft> {
  const { policy } = engine
  const client = readClient(policy, order.client)
  requireControls(policy, 'an override')
  await refreshControls(engine)
  // A limit that has left the policy may still have overrides.
  const isGone = !policy.limits.byName.has(order.limit) && policy.controls.tables.override.has(order.limit)
  const limit = isGone ? undefined : limitNamed(policy, order.limit)
  const name = limit?.name ?? order.limit
  const key = client.text === EVERY_KEY ? EVERY_KEY : keyNamed(policy, client.text, limit)
  const running = runningOverride(policy, name, key)
  if (limit && !running && key !== EVERY_KEY) requireKey(policy, client.text, limit, 'client')

  const change =
    limit && difference(standing(policy, limit, key, running), standing(policy, limit, key, undefined))
  const sentence = (is: string, goes: string): string =>
    `The override for ${keyInWords(key)} under limit "${name}" ${is} cleared${change ? `, so it ${goes} ${change}` : ''}.`
  const subject = client.mayBeSecret ? 'that client' : keyInWords(key)
  const nothing = `Nothing matched: there is no override for ${subject} under limit "${name}".`
  const hasGeneral = key !== EVERY_KEY && runningOverride(policy, name, EVERY_KEY)
  const notes = hasGeneral ? ['The override for every key still applies.'] : []
  return {
    changes: running ? [sentence('will be', 'will go')] : [],
    notes: running ? notes : [nothing, ...notes],
    confirm: [],
    async carryOut() {
      const cleared = await clearOverride(engine, client.text, { limit: name, ...attribution })
      if (cleared.length === 0) return { changes: [], notes: [nothing, ...notes], failures: [] }
      return { changes: [sentence('is', 'went')], notes, failures: [] }
    },
  }
}
