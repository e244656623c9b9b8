import type { Count } from './ranking.ts'

export interface ClientCount extends Count {
  client: string
}

const ADDRESS = 0
const REQUESTS = 1
const REFUSED = 2
const CELLS = 3
const FIRST_BITS = 10

/** An IPv4 address in its one canonical spelling as a number, else -1. */
function ipv4Number(text: string): number {
  let whole = 0
  let octet = -1
  let dots = 0
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30
    if (digit === -2 && octet >= 0) {
      whole = (whole << 8) | octet
      octet = -1
      dots++
    } else if (digit < 0 || digit > 9 || octet === 0) return -1
    else octet = octet < 0 ? digit : octet * 10 + digit
    if (octet > 255) return -1
  }
  return dots === 3 && octet >= 0 ? ((whole << 8) | octet) >>> 0 : -1
}

/**
 * Counts by client. A Map of many strings misses the processor's cache several times a look-up, which made it
 * the slowest step of a replay, so IPv4 clients sit in a flat hash table and only the others in a Map.
 */
export class ClientTable implements Iterable<ClientCount> {
  readonly #others = new Map<string, ClientCount>()
  /** Odd, and different on each run, so that no set of addresses can be chosen to collide. */
  readonly #multiplier = (Math.random() * 2 ** 32) | 1
  #bits = FIRST_BITS
  #cells = new Uint32Array(CELLS << FIRST_BITS)
  #used = 0

  get size(): number {
    return this.#used + this.#others.size
  }

  /** Returns how many of the client's requests have now been refused. */
  add(client: string, isRefused: boolean): number {
    const address = ipv4Number(client)
    if (address < 0) return this.#addOther(client, isRefused)
    if (this.#used * 1.5 > 1 << this.#bits) this.#grow()
    const cells = this.#cells
    const at = this.#find(address)
    cells[at + ADDRESS] = address
    if (cells[at + REQUESTS]++ === 0) this.#used++
    if (isRefused) cells[at + REFUSED]++
    return cells[at + REFUSED]
  }

  *[Symbol.iterator](): Iterator<ClientCount> {
    const cells = this.#cells
    for (let at = 0; at < cells.length; at += CELLS) {
      if (cells[at + REQUESTS] === 0) continue
      const client = [24, 16, 8, 0].map((shift) => (cells[at + ADDRESS] >>> shift) & 255).join('.')
      yield { client, requests: cells[at + REQUESTS], refused: cells[at + REFUSED] }
    }
    yield* this.#others.values()
  }

  #addOther(client: string, isRefused: boolean): number {
    let count = this.#others.get(client)
    if (!count) {
      count = { client, requests: 0, refused: 0 }
      this.#others.set(client, count)
    }
    count.requests++
    return isRefused ? ++count.refused : count.refused
  }

  /** Where the address is, or the empty place for it. */
  #find(address: number): number {
    const cells = this.#cells
    const mixed = Math.imul(address, this.#multiplier)
    let at = (Math.imul(mixed ^ (mixed >>> 16), 0x9e3779b1) >>> (32 - this.#bits)) * CELLS
    while (cells[at + REQUESTS] !== 0 && cells[at + ADDRESS] !== address) at = (at + CELLS) % cells.length
    return at
  }

  #grow(): void {
    const old = this.#cells
    this.#cells = new Uint32Array(old.length * 2)
    this.#bits++
    for (let at = 0; at < old.length; at += CELLS) {
      if (old[at + REQUESTS] > 0) this.#cells.set(old.subarray(at, at + CELLS), this.#find(old[at + ADDRESS]))
    }
  }
}
