import {
  type Ban,
  banSpaceOf,
  createClaim,
  nameOfSpace,
  type Operation,
  type StoreAnswer,
} from '../../limits/store.ts'
import type { Backend, Deadline, Decide } from '../shared/backend.ts'
import { isStateFault } from '../shared/errors.ts'
import { afterTurn } from '../shared/turn.ts'
import type { Connection } from './connection.ts'
import type { KeyName, KeyNames } from './keys.ts'

const SCAN_COUNT = '1000'
const PAGE_DEADLINE_MS = 5000

/** One call of `bans`. */
interface Lister {
  name: string
  now: number | undefined
  progress(): void
  /** By key, since SCAN may give one twice. */
  bans: Map<string, Ban>
}

/**
 * The calls that walk the key space, a page at a time so that Redis is never held for long. There is no index of
 * bans, because on Cluster it would lie in another slot than the ban and the two could not be written together.
 */
export function listing(
  connection: Connection,
  names: KeyNames,
  decide: Decide,
): Pick<Backend, 'bans' | 'clear' | 'keys'> {
  let nextWalk: { listers: Lister[]; done: Promise<void> } | undefined

  async function* pages(pattern: string): AsyncGenerator<KeyName[]> {
    for (const send of await connection.primaries()) {
      let cursor = '0'
      do {
        const page = (await send(['scan', cursor, 'MATCH', pattern, 'COUNT', SCAN_COUNT])) as unknown[][]
        cursor = String(page[0])
        yield page[1].map((each) => names.parse(String(each)))
      } while (cursor !== '0')
    }
  }

  /** Applies `operation` to each key as though it were a ban. Damaged and newer state has no answer. */
  async function apply(
    operation: Operation,
    keys: KeyName[],
    now: number | undefined,
  ): Promise<(StoreAnswer | undefined)[]> {
    if (keys.length === 0) return []
    const requests = keys.map(({ key, space }) => {
      const budget = {
        name: nameOfSpace(space),
        banSpace: space,
        banSteps: [],
        onStoreFailure: 'deny' as const,
      }
      return { operation, claims: [createClaim(budget, key, 0, [])], now }
    })
    const deadline: Deadline = {
      passed: false,
      remainingMs: PAGE_DEADLINE_MS,
      signal: new AbortController().signal,
    }
    return (await decide(requests, deadline)).map((outcome) => {
      if (!(outcome instanceof Error)) return outcome
      if (!isStateFault(outcome)) throw outcome
      return undefined
    })
  }

  async function collect({ name, now, bans }: Lister, page: KeyName[]): Promise<void> {
    const own = page.filter(({ space }) => space === banSpaceOf(name))
    for (const [at, answer] of (await apply('peek', own, now)).entries()) {
      const remainingMs = answer?.claims[0].bannedMs
      if (remainingMs) bans.set(own[at].key, { key: own[at].key, remainingMs })
    }
  }

  /** Serves every call of this turn, since a gate lists the bans of all its limits at once. */
  async function walk(listers: Lister[]): Promise<void> {
    await new Promise<void>(afterTurn)
    nextWalk = undefined
    for await (const page of pages(names.patternOfBans())) {
      await Promise.all(listers.map((lister) => collect(lister, page)))
      for (const { progress } of listers) progress()
    }
  }

  return {
    async bans(name, now, progress) {
      const bans = new Map<string, Ban>()
      const listers = nextWalk?.listers ?? []
      listers.push({ name, now, progress, bans })
      nextWalk ??= { listers, done: walk(listers) }
      await nextWalk.done
      return [...bans.values()]
    },

    async clear(name, progress) {
      for await (const page of pages(names.patternOfBudget(name))) {
        const own = page.filter(({ space }) => nameOfSpace(space) === name)
        // An unban deletes its key whatever it holds, short of a newer format.
        await apply('unban', own, undefined)
        progress()
      }
    },

    async *keys(name) {
      for await (const page of pages(names.patternOfBudget(name))) {
        const own = page.filter(({ space }) => nameOfSpace(space) === name && space !== banSpaceOf(name))
        yield [...new Set(own.map(({ key }) => key))]
      }
    },
  }
}
