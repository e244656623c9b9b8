const SPLIT_AT = 16_384
const SHARD_BITS = 8
/** V8 keeps a slice this long as a view, which holds the whole header or log chunk that it was cut from. */
const SHORTEST_VIEW = 13

// Two ways to be rid of a view. An interned key is quicker to find again, but the engine's table of them
// rehashes all at once as a Map does, so only a small map uses it.
const intern = (key: string): string => Object.keys({ __proto__: null, [key]: 0 })[0]
const copy = (key: string): string => [key[0], key.slice(1)].join('')

/**
 * A Map stops the process while it rehashes, for tens of milliseconds at a million keys. This one is a single
 * Map while it is small, and then splits into many.
 */
export class ShardedMap<Value> {
  size = 0
  #whole: Map<string, Value> | undefined = new Map()
  #shards = [this.#whole as Map<string, Value>]
  /** Unknown to clients, so that they cannot pick keys that share a shard. */
  readonly #seed = (Math.random() * 2 ** 30) | 0

  get(key: string): Value | undefined {
    return (this.#whole ?? this.#shardOf(key)).get(key)
  }

  /** The key must be new. */
  add(key: string, value: Value): void {
    if (this.#whole?.size === SPLIT_AT) this.#split(this.#whole)
    this.replace(key.length < SHORTEST_VIEW ? key : this.#whole ? intern(key) : copy(key), value)
    this.size++
  }

  replace(key: string, value: Value): void {
    const map = this.#whole ?? this.#shardOf(key)
    map.set(key, value)
  }

  delete(key: string): void {
    if ((this.#whole ?? this.#shardOf(key)).delete(key)) this.size--
  }

  clear(): void {
    for (const map of this.#shards) map.clear()
    this.size = 0
  }

  /** The walk may be paused while keys come and go. It ends even if they come as fast as it goes. */
  *[Symbol.iterator](): Generator<[string, Value], undefined> {
    for (const map of this.#shards) {
      let left = map.size
      for (const entry of map) {
        if (left-- === 0) break
        yield entry
      }
    }
  }

  #split(whole: Map<string, Value>): void {
    this.#whole = undefined
    this.#shards = Array.from({ length: 1 << SHARD_BITS }, () => new Map())
    for (const [key, value] of whole) this.replace(key, value)
    whole.clear()
  }

  #shardOf(key: string): Map<string, Value> {
    let hash = this.#seed
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x9e3779b1)
    return this.#shards[hash >>> (32 - SHARD_BITS)]
  }
}
