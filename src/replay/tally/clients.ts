import { ByClient } from './by-client.ts'
import type { Count } from './ranking.ts'

export interface ClientCount extends Count {
  client: string
}

const ADDRESS = 0
const REQUESTS = 1
const REFUSED = 2
const CELLS = 3
const FIRST_BITS = 10
const MAX_WAITING = 16_384

/** The 32 bits of an IPv4 address in its one canonical spelling. */
function ipv4Bits(text: string): number | undefined {
  let whole = 0
  let octet = -1
  let dots = 0
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 0x30
    if (digit === -2 && octet >= 0) {
      whole = (whole << 8) | octet
      octet = -1
      dots++
    } else if (digit < 0 || digit > 9 || octet === 0) return undefined
    else octet = octet < 0 ? digit : octet * 10 + digit
    if (octet > 255) return undefined
  }
  return dots === 3 && octet >= 0 ? (whole << 8) | octet : undefined
}

function ipv4Text(bits: number): string {
  return `${bits >>> 24}.${(bits >>> 16) & 255}.${(bits >>> 8) & 255}.${bits & 255}`
}

/**
 * Counts by client. A Map of many strings misses the processor's cache several times a look-up, so IPv4 clients
 * sit in a flat hash table and only the others in a Map. They are counted many at a time, since the misses of a
 * tight loop overlap.
 */
export class ClientTable implements Iterable<ClientCount> {
  readonly #others = new ByClient<ClientCount>()
  /** Odd, and different on each run, so that no set of addresses can be chosen to collide. */
  readonly #multiplier = (Math.random() * 2 ** 32) | 1
  readonly #waitingAddresses = new Uint32Array(MAX_WAITING)
  readonly #waitingRefusals = new Uint8Array(MAX_WAITING)
  #waiting = 0
  #bits = FIRST_BITS
  #cells = new Uint32Array(CELLS << FIRST_BITS)
  #used = 0
  #clientsRefused = 0

  add(client: string, isRefused: boolean): void {
    const address = ipv4Bits(client)
    if (address === undefined) return this.#addOther(client, isRefused)
    this.#waitingAddresses[this.#waiting] = address
    this.#waitingRefusals[this.#waiting] = isRefused ? 1 : 0
    if (++this.#waiting === MAX_WAITING) this.#countWaiting()
  }

  totals(): { clients: number; clientsRefused: number } {
    this.#countWaiting()
    return { clients: this.#used + this.#others.size, clientsRefused: this.#clientsRefused }
  }

  /** The client must have been added. */
  countOf(client: string): Count {
    const address = ipv4Bits(client)
    if (address === undefined) return this.#others.get(client) as Count
    this.#countWaiting()
    const at = this.#find(address)
    return { requests: this.#cells[at + REQUESTS], refused: this.#cells[at + REFUSED] }
  }

  *[Symbol.iterator](): Iterator<ClientCount> {
    this.#countWaiting()
    const cells = this.#cells
    for (let at = 0; at < cells.length; at += CELLS) {
      const requests = cells[at + REQUESTS]
      if (requests > 0)
        yield { client: ipv4Text(cells[at + ADDRESS]), requests, refused: cells[at + REFUSED] }
    }
    yield* this.#others.values()
  }

  #addOther(client: string, isRefused: boolean): void {
    let count = this.#others.get(client)
    if (!count) {
      count = { client, requests: 0, refused: 0 }
      this.#others.add(client, count)
    }
    count.requests++
    if (isRefused && count.refused++ === 0) this.#clientsRefused++
  }

  #countWaiting(): void {
    for (let index = 0; index < this.#waiting; index++) {
      if (this.#used * 1.5 > 1 << this.#bits) this.#grow()
      const cells = this.#cells
      const address = this.#waitingAddresses[index] | 0
      const at = this.#find(address)
      cells[at + ADDRESS] = address
      if (cells[at + REQUESTS]++ === 0) this.#used++
      if (this.#waitingRefusals[index] === 1 && cells[at + REFUSED]++ === 0) this.#clientsRefused++
    }
    this.#waiting = 0
  }

  /** Where the address is, or the empty place for it. */
  #find(address: number): number {
    const cells = this.#cells
    const mixed = Math.imul(address, this.#multiplier)
    let at = (Math.imul(mixed ^ (mixed >>> 16), 0x9e3779b1) >>> (32 - this.#bits)) * CELLS
    while (cells[at + REQUESTS] !== 0 && (cells[at + ADDRESS] | 0) !== address) {
      at += CELLS
      if (at === cells.length) at = 0
    }
    return at
  }

  #grow(): void {
    const old = this.#cells
    const cells = new Uint32Array(old.length * 2)
    this.#cells = cells
    this.#bits++
    for (let from = 0; from < old.length; from += CELLS) {
      if (old[from + REQUESTS] === 0) continue
      const to = this.#find(old[from + ADDRESS] | 0)
      for (let cell = 0; cell < CELLS; cell++) cells[to + cell] = old[from + cell]
    }
  }
}
