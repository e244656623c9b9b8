// Finding keys that cannot be worked out from the text, by reading a limit's list of keys.

import { readClock } from '../base/clock.ts'
import type { CompiledPolicy, NamedLimit } from '../core/types.ts'
import { keySeenBy } from '../features/controls/keys.ts'
import { figure } from '../page/words.ts'
import { type Client, type Place, partsOf } from './client.ts'
import { keyedBy } from './limit-facts.ts'
import { insideTest } from './networks.ts'

const MAX_SEARCHED_KEYS = 50_000
const MAX_SEARCH_MS = 5000
const MAX_FOUND_KEYS = 100

export interface Found {
  readonly places: Place[]
  /** What was not searched. */
  readonly notes: string[]
  readonly answered: boolean
}

async function searchKeys(
  policy: CompiledPolicy,
  limit: NamedLimit,
  matches: (key: string) => boolean,
): Promise<Found> {
  const { name, store, budget, by } = limit
  const keys = new Set<string>()
  const notes = new Set<string>()
  const take = (key: string): void => {
    if (by.length > 1 && key.startsWith('sha256:'))
      notes.add(
        `Limit "${name}" has keys of over 200 bytes, which are stored as digests and were not searched.`,
      )
    else if (!matches(key) || keys.has(key)) return
    else if (keys.size < MAX_FOUND_KEYS) keys.add(key)
    else notes.add(`More keys match under limit "${name}" than the ${MAX_FOUND_KEYS} that were read.`)
  }
  let answered = true
  try {
    // A ban or an override may outlast the key's counts.
    if (by.length > 1) {
      for (const key of policy.controls.tables.override.get(name)?.keys() ?? []) take(key)
      for (const { key } of await store.bans(budget.name, readClock(policy.clock))) take(key)
    }
    if (!store.keys)
      notes.add(
        `The counts of limit "${name}", by ${keyedBy(limit)}, were not searched: its store cannot list keys.`,
      )
    const deadline = performance.now() + MAX_SEARCH_MS
    let searched = 0
    for await (const page of store.keys?.(budget.name) ?? []) {
      if (searched >= MAX_SEARCHED_KEYS || performance.now() > deadline) {
        notes.add(`Only ${figure(searched)} of the keys of limit "${name}" were searched.`)
        break
      }
      page.forEach(take)
      searched += page.length
    }
  } catch {
    answered = false
    notes.add(`The keys of limit "${name}" were not searched: its store did not answer.`)
  }
  return { places: [...keys].sort().map((key) => ({ limit, key })), notes: [...notes], answered }
}

function joined(results: readonly Found[]): Found {
  return {
    places: results.flatMap(({ places }) => places),
    notes: results.flatMap(({ notes }) => notes),
    answered: results.every(({ answered }) => answered),
  }
}

/** The keys of several parts, such as those of `by: [ip, route]`, that have one of `texts` as a part. */
export async function findCompoundKeys(
  policy: CompiledPolicy,
  limits: readonly NamedLimit[],
  textsFor: (limit: NamedLimit, index: number) => string | undefined,
): Promise<Found> {
  const searches = limits.flatMap((limit) => {
    if (limit.by.length === 1) return []
    const wanted = limit.by.map((part, index) => {
      const text = textsFor(limit, index)
      return text && keySeenBy(policy, text, { ...limit, by: [part] })
    })
    if (!wanted.some(Boolean)) return []
    return searchKeys(policy, limit, (key) => partsOf(key).some((part, index) => part === wanted[index]))
  })
  return joined(await Promise.all(searches))
}

/** The addresses inside a range that have a count under a limit by address. */
export async function findAddresses(
  policy: CompiledPolicy,
  limits: readonly NamedLimit[],
  { text }: Client,
  kind: 'ip' | 'network',
): Promise<Found> {
  const byKind = limits.filter(({ by }) => by.length === 1 && by[0].kind === kind)
  return joined(await Promise.all(byKind.map((limit) => searchKeys(policy, limit, insideTest(text)))))
}
