import type { Ban } from '../../limits/store.ts'
import { FirstConnection } from '../drivers/first-connection.ts'
import { decideBySwapping, type KeyDocument, readDocument, type Update } from '../records/documents.ts'
import { banOf, FORMAT } from '../records/format.ts'
import type { Backend, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { decodeKey, encodeKey } from '../shared/key-text.ts'
import { BanIndex } from './ban-index.ts'
import { memcachedDocuments } from './documents.ts'
import { Items, type MemcachedClient } from './items.ts'

const KEYS_PER_READ = 500
/** An item holds 1 MiB by default. */
const MAX_ITEM_LENGTH = 1_000_000

interface Reading {
  documents: Map<string, KeyDocument>
  /** For each budget that has been cleared, what marks the records written since. */
  generations: Map<string, string>
}

export function memcachedBackend(client: MemcachedClient, prefix: string): Backend {
  const items = new Items(client, prefix)
  const banIndex = new BanIndex(items)
  const first = new FirstConnection()

  async function read(keys: string[], names: string[]): Promise<Reading> {
    const keyIds = keys.map((key) => items.idOf('key', key))
    const nameIds = names.map((name) => items.idOf('cleared', name))
    const found = await items.read([...keyIds, ...nameIds])
    const generations = new Map<string, string>()
    names.forEach((name, at) => {
      const generation = found.get(nameIds[at])?.value?.generation
      if (typeof generation === 'string') generations.set(name, generation)
    })
    const documents = new Map<string, KeyDocument>()
    keys.forEach((key, at) => {
      const item = found.get(keyIds[at])
      if (!item) return
      const document = readDocument(item.value, item.revision)
      // Should Memcached evict a generation, every record counts: that may refuse too much, but not pass.
      document.records &&= document.records.filter(
        ({ name, generation }) => !generations.has(name) || generations.get(name) === generation,
      )
      documents.set(key, document)
    })
    return { documents, generations }
  }

  async function write(updates: Update[], { generations }: Reading, deadline: Deadline): Promise<boolean[]> {
    const bans = updates
      .flatMap(({ changes }) => changes)
      .flatMap(({ name, key, record, bans }) =>
        bans && record ? [{ name, key, keepUntil: record.keepUntil }] : [],
      )
    // The index goes first, so that no ban exists without being listed.
    await banIndex.add(bans, deadline)
    checkDeadline(deadline)
    return Promise.all(
      updates.map(({ key, old, records, keepUntil }) => {
        for (const record of records) record.generation = generations.get(record.name) ?? record.generation
        return items.swap(items.idOf('key', key), old?.revision, { format: FORMAT, records }, keepUntil)
      }),
    )
  }

  return {
    label: 'Memcached',
    settles: true,
    documents: memcachedDocuments(items, first),
    isConnecting: () => first.isPending,

    decide: decideBySwapping(MAX_ITEM_LENGTH, async (keys, names, deadline) => {
      const reading = await first.during(read(keys, names))
      return {
        now: Date.now(),
        documents: reading.documents,
        write: (updates) => write(updates, reading, deadline),
      }
    }),

    async bans(name, clock, progress) {
      const keys = (await banIndex.keys(name)).map(decodeKey)
      const now = clock ?? Date.now()
      const bans: Ban[] = []
      for (; keys.length > 0; progress()) {
        for (const [key, { records }] of (await read(keys.splice(0, KEYS_PER_READ), [name])).documents) {
          const until = records?.find((record) => record.name === name)?.bannedUntil ?? now
          if (until > now) bans.push(banOf(encodeKey(key), until, now))
        }
      }
      return bans
    },

    clear: (name) => items.put(items.idOf('cleared', name), { generation: crypto.randomUUID().slice(0, 13) }),
  }
}
