import { FORMAT } from '../records/format.ts'
import { placeOf } from '../records/spread.ts'
import type { Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { encodeKey } from '../shared/key-text.ts'
import type { Item, Items } from './items.ts'

const PAGES = 128
/** Well under the 1 MB that an item may hold, however long its keys. */
const MAX_KEYS_PER_PAGE = 1000

/** An encoded key, and when its record will be gone. */
type Listing = [key: string, keepUntil: number]

function listingsIn(item: Item | undefined): Listing[] {
  const { format, keys } = item?.value ?? {}
  return format === FORMAT && Array.isArray(keys) ? keys.filter((each) => typeof each?.[0] === 'string') : []
}

/**
 * The keys that may be banned, since Memcached cannot list what it holds. It only tells `bans` where to look:
 * whether a key is banned is always read from its record.
 */
export class BanIndex {
  readonly #items: Items

  constructor(items: Items) {
    this.#items = items
  }

  async add(bans: { name: string; key: string; keepUntil: number }[], deadline: Deadline): Promise<void> {
    const pages = new Map<string, Listing[]>()
    for (const { name, key, keepUntil } of bans) {
      const id = this.#items.idOf(`bans${placeOf(key, PAGES)}`, name)
      pages.set(id, [...(pages.get(id) ?? []), [encodeKey(key), keepUntil]])
    }
    while (pages.size > 0) {
      checkDeadline(deadline)
      const found = await this.#items.read([...pages.keys()])
      const writes = Array.from(pages, async ([id, added]) => {
        if (await this.#extend(id, found.get(id), added)) pages.delete(id)
      })
      await Promise.all(writes)
    }
  }

  /** Encoded keys. */
  async keys(name: string): Promise<string[]> {
    const ids = Array.from({ length: PAGES }, (_, page) => this.#items.idOf(`bans${page}`, name))
    return [...(await this.#items.read(ids)).values()].flatMap(listingsIn).map(([key]) => key)
  }

  async #extend(id: string, page: Item | undefined, added: Listing[]): Promise<boolean> {
    if (Number(page?.value?.format) > FORMAT) return true
    const now = Date.now()
    const keys = [...new Map([...listingsIn(page).filter(([, keepUntil]) => keepUntil >= now), ...added])]
      .sort((one, other) => other[1] - one[1])
      .slice(0, MAX_KEYS_PER_PAGE)
    return this.#items.swap(id, page?.revision, { format: FORMAT, keys }, keys[0][1])
  }
}
