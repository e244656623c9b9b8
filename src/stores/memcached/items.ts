import { digest } from '../../limits/key.ts'
import { FORMAT, parseObject } from '../records/format.ts'
import { encodeKey } from '../shared/key-text.ts'

const MAX_KEY_LENGTH = 250
/** Memcached reads a longer lifetime as a Unix time, and that as 32 signed bits. */
const LONGEST_RELATIVE_S = 30 * 86_400
const LATEST_TIME_S = 2 ** 31 - 1

/** The part of a `MemcacheClient`, from the package `memcache-client`, that is used. */
export interface MemcachedClient {
  gets(keys: string[]): Promise<unknown>
  set(key: string, value: string, options: { lifetime: number }): Promise<unknown>
  add(key: string, value: string, options: { lifetime: number }): Promise<unknown>
  cas(key: string, value: string, options: { lifetime: number; casUniq: string }): Promise<unknown>
}

export interface Item {
  /** Absent when the value is not a JSON object. */
  value: Record<string, unknown> | undefined
  revision: unknown
}

export interface RawItem {
  value: unknown
  revision: unknown
}

function lifetimeOf(keepUntil: number): number {
  const seconds = Math.max(1, Math.ceil((keepUntil - Date.now()) / 1000))
  if (seconds <= LONGEST_RELATIVE_S) return seconds
  return keepUntil / 1000 < LATEST_TIME_S ? Math.ceil(keepUntil / 1000) : 0
}

/** JSON values, and raw ones, under one prefix, with compare-and-swap. */
export class Items {
  readonly #client: MemcachedClient
  readonly #prefix: string

  constructor(client: MemcachedClient, prefix: string) {
    this.#client = client
    this.#prefix = prefix
  }

  /** Neither a prefix nor encoded text holds `|` or `#`, so no two items share an id. */
  idOf(kind: string, text: string): string {
    const start = `${this.#prefix}|v${FORMAT}|${kind}|`
    const id = start + encodeKey(text)
    return id.length <= MAX_KEY_LENGTH ? id : `${start}#${digest(text)}`
  }

  async read(ids: string[]): Promise<Map<string, Item>> {
    const items = await this.readRaw(ids)
    for (const item of items.values()) item.value = parseObject(item.value)
    return items as Map<string, Item>
  }

  async readRaw(ids: string[]): Promise<Map<string, RawItem>> {
    const found = (await this.#client.gets(ids)) as Record<string, { value: unknown; casUniq: string }>
    const items = new Map<string, RawItem>()
    for (const [id, { value, casUniq }] of Object.entries(found)) items.set(id, { value, revision: casUniq })
    return items
  }

  /** A negative lifetime ends an item at once. */
  async expire(id: string): Promise<void> {
    await this.#client.set(id, '', { lifetime: -1 })
  }

  async put(id: string, value: object): Promise<void> {
    await this.#client.set(id, JSON.stringify(value), { lifetime: 0 })
  }

  /** Writes unless the item has changed since `revision` was read or, without one, has come to exist. */
  swap(id: string, revision: unknown, value: object, keepUntil: number): Promise<boolean> {
    return this.swapRaw(id, revision, JSON.stringify(value), keepUntil)
  }

  async swapRaw(id: string, revision: unknown, text: string, keepUntil: number): Promise<boolean> {
    const lifetime = lifetimeOf(keepUntil)
    try {
      const reply = await (revision === undefined
        ? this.#client.add(id, text, { lifetime })
        : this.#client.cas(id, text, { lifetime, casUniq: revision as string }))
      // A client made with `ignoreNotStored` resolves when it has lost.
      return String(reply) === 'STORED'
    } catch (error) {
      if (/^(EXISTS|NOT_FOUND|NOT_STORED)$/.test((error as Error).message)) return false
      throw error
    }
  }
}
