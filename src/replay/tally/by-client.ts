import { ShardedMap } from '../../limits/memory/sharded-map.ts'

/**
 * A value for each client or key. A Map holds only 16 million, and doubles all at once, which could fill the heap
 * between two looks of the memory watch. A large table is walked in no fixed order.
 */
export class ByClient<Value> extends ShardedMap<Value> {
  /** Adds the client if it is new. */
  open(client: string, create: (client: string) => Value): Value {
    let value = this.get(client)
    if (value === undefined) {
      value = create(client)
      this.add(client, value)
    }
    return value
  }

  set(client: string, value: Value): void {
    if (this.get(client) === undefined) this.add(client, value)
    else this.replace(client, value)
  }

  *values(): Generator<Value> {
    for (const [, value] of this) yield value
  }
}

/** A set of clients. */
export class Clients extends ShardedMap<true> {
  include(client: string): void {
    if (!this.get(client)) this.add(client, true)
  }
}
