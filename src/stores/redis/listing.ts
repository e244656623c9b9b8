import {
  type Ban,
  banSpaceOf,
  createClaim,
  nameOfSpace,
  type Operation,
  type StoreAnswer,
} from '../../limits/store.ts'
import type { Backend, Deadline } from '../shared/backend.ts'
import type { Connection } from './connection.ts'
import type { KeyNames } from './keys.ts'

const SCAN_COUNT = '1000'
const PAGE_DEADLINE_MS = 5000

/** The calls that walk the key space, a page at a time so that Redis is never held for long. */
export function listing(
  connection: Connection,
  names: KeyNames,
  decide: Backend['decide'],
): Pick<Backend, 'bans' | 'clear'> {
  /** Applies `operation` to each key of a budget, as though it were a ban, and yields the client's key and answer. */
  async function* applyToKeys(
    name: string,
    ending: string,
    operation: Operation,
    now: number | undefined,
    progress: () => void,
  ): AsyncGenerator<[string, StoreAnswer]> {
    const deadline: Deadline = {
      passed: false,
      remainingMs: PAGE_DEADLINE_MS,
      signal: new AbortController().signal,
    }
    for (const send of await connection.primaries()) {
      let cursor = '0'
      do {
        const page = (await send([
          'scan',
          cursor,
          'MATCH',
          names.pattern(ending),
          'COUNT',
          SCAN_COUNT,
        ])) as unknown[][]
        cursor = String(page[0])
        const found = page[1]
          .map((each) => names.parse(String(each)))
          .filter(({ space }) => nameOfSpace(space) === name)
        const requests = found.map(({ key, space }) => {
          const budget = { name, banSpace: space, banSteps: [], onStoreFailure: 'deny' as const }
          return { operation, claims: [createClaim(budget, key, 0, [])], now }
        })
        const answers = requests.length > 0 ? await decide(requests, deadline) : []
        for (const [at, answer] of answers.entries()) {
          if (!(answer instanceof Error)) yield [found[at].key, answer]
          else if (!('code' in answer && String(answer.code).startsWith('STATE_'))) throw answer
        }
        progress()
      } while (cursor !== '0')
    }
  }

  return {
    async bans(name, now, progress) {
      // SCAN may give a key twice.
      const bans = new Map<string, Ban>()
      for await (const [key, { claims }] of applyToKeys(
        name,
        `}:${banSpaceOf(name)}`,
        'peek',
        now,
        progress,
      )) {
        if (claims[0].bannedMs > 0) bans.set(key, { key, remainingMs: claims[0].bannedMs })
      }
      return [...bans.values()]
    },

    async clear(name, progress) {
      // An unban deletes its key whatever it holds, short of a newer format.
      for await (const _ of applyToKeys(name, `:${name}`, 'unban', undefined, progress));
    },
  }
}
