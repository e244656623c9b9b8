const SPLIT_AT = 16_384
const SHARD_BITS = 8
const MOVES_PER_ADD = 64
/** V8 keeps a slice this long as a view, which holds the whole header or log chunk that it was cut from. */
const SHORTEST_VIEW = 13

// Two ways to be rid of a view. An interned key is quicker to find again, but the engine's table of them
// rehashes all at once as a Map does, so only a small map uses it.
const intern = (key: string): string => Object.keys({ __proto__: null, [key]: 0 })[0]
const copy = (key: string): string => [key[0], key.slice(1)].join('')

/**
 * A Map stops the process while it rehashes, for tens of milliseconds at a million keys. This one is a single
 * Map while it is small, and then splits into many, a few keys at a time.
 */
export class ShardedMap<Value> {
  size = 0
  /** Holds every key until the split, and after it those that have not moved yet. */
  readonly #whole = new Map<string, Value>()
  #shards: Map<string, Value>[] | undefined
  /** Unknown to clients, so that they cannot pick keys that share a shard. */
  readonly #seed = (Math.random() * 2 ** 30) | 0

  get(key: string): Value | undefined {
    return this.#mapOf(key).get(key)
  }

  /** The key must be new. */
  add(key: string, value: Value): void {
    if (this.size === SPLIT_AT) this.#shards ??= Array.from({ length: 1 << SHARD_BITS }, () => new Map())
    if (this.#shards && this.#whole.size > 0) this.#moveSome(this.#shards)
    this.replace(key.length < SHORTEST_VIEW ? key : this.#shards ? copy(key) : intern(key), value)
    this.size++
  }

  replace(key: string, value: Value): void {
    this.#mapOf(key).set(key, value)
  }

  delete(key: string): void {
    if (this.#mapOf(key).delete(key)) this.size--
  }

  clear(): void {
    for (const map of [this.#whole, ...(this.#shards ?? [])]) map.clear()
    this.#shards = undefined
    this.size = 0
  }

  /** The walk may be paused while keys come and go. It ends even if they come as fast as it goes. */
  *[Symbol.iterator](): Generator<[string, Value], undefined> {
    for (const map of [this.#whole, ...(this.#shards ?? [])]) {
      let left = map.size
      for (const entry of map) {
        if (left-- === 0) break
        yield entry
      }
    }
  }

  #moveSome(shards: Map<string, Value>[]): void {
    let left = MOVES_PER_ADD
    for (const [key, value] of this.#whole) {
      this.#whole.delete(key)
      shards[this.#shardOf(key)].set(key, value)
      if (--left === 0) return
    }
  }

  #mapOf(key: string): Map<string, Value> {
    const whole = this.#whole
    return !this.#shards || (whole.size > 0 && whole.has(key)) ? whole : this.#shards[this.#shardOf(key)]
  }

  #shardOf(key: string): number {
    let hash = this.#seed
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x9e3779b1)
    return hash >>> (32 - SHARD_BITS)
  }
}
