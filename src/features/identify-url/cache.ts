import type { UserReply } from './ask.ts'

const MAX_ENTRIES = 10_000
const MAX_USER_BYTES = 16 * 2 ** 20
/** One real key beside made-up cookies gives any number of entries, which must not push out other users'. */
const MAX_ENTRIES_OF_A_USER = 100

export interface Entry {
  /** Null is a guest. */
  readonly reply: UserReply | null
  /** When the call began, by the policy's clock. */
  readonly askedAt: number
}

const bytesOf = ({ id, json }: UserReply): number => 2 * (id.length + json.length)
const oldest = (keys: { keys(): Iterator<string> }): string => keys.keys().next().value

/**
 * The latest answers, by the digest of the headers that were sent. Guests have a table of their own, so that made-up keys
 * push out only each other. An entry stays past its time, since it still tells a real key from a made-up one.
 */
export class AnswerCache {
  readonly #guests = new Map<string, Entry>()
  readonly #users = new Map<string, Entry>()
  readonly #keysByUser = new Map<string, Set<string>>()
  #bytes = 0

  get(key: string): Entry | undefined {
    return this.#users.get(key) ?? this.#guests.get(key)
  }

  set(key: string, entry: Entry): void {
    this.#delete(key)
    const { reply } = entry
    if (!reply) {
      if (this.#guests.set(key, entry).size > MAX_ENTRIES) this.#delete(oldest(this.#guests))
      return
    }
    const keys = this.#keysByUser.get(reply.id) ?? new Set()
    this.#keysByUser.set(reply.id, keys.add(key))
    this.#users.set(key, entry)
    this.#bytes += bytesOf(reply)
    if (keys.size > MAX_ENTRIES_OF_A_USER) this.#delete(oldest(keys))
    while (this.#users.size > MAX_ENTRIES || this.#bytes > MAX_USER_BYTES) this.#delete(oldest(this.#users))
  }

  #delete(key: string): void {
    const reply = this.#users.get(key)?.reply
    this.#guests.delete(key)
    if (!reply) return
    this.#users.delete(key)
    this.#bytes -= bytesOf(reply)
    const keys = this.#keysByUser.get(reply.id)
    if (keys?.delete(key) && keys.size === 0) this.#keysByUser.delete(reply.id)
  }
}
