import { sha1 } from '@noble/hashes/legacy.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import { HeadgateError } from '../../limits/errors.ts'
import type { StoreAnswer, StoreRequest } from '../../limits/store.ts'
import type { Deadline } from '../shared/backend.ts'
import type { Connection } from './connection.ts'
import type { KeyNames } from './keys.ts'
import { SCRIPT } from './lua/script.ts'
import { addKeys, Plan } from './plan.ts'
import { readAnswers, readNumbers } from './reply.ts'

const MAX_TRIES = 4

let scriptHash: string | undefined

/** Runs batches through the script on one server, and follows that server's clock. */
export class ScriptRunner {
  readonly #connection: Connection
  readonly #names: KeyNames
  /** Receipts whose command has been answered. Using them again keeps their number at that of calls in flight. */
  readonly #freeReceipts: string[] = []
  #serial = 0
  /** The server's time less `performance.now()`. */
  #clockOffset: number | undefined

  constructor(connection: Connection, names: KeyNames) {
    this.#connection = connection
    this.#names = names
  }

  /** With `spread`, the requests may be for any slots of one Cluster node. */
  async run(
    requests: readonly StoreRequest[],
    deadline: Deadline,
    spread = false,
  ): Promise<(StoreAnswer | Error)[]> {
    // Made here because workerd gives no random numbers while a module loads.
    const receipt = this.#freeReceipts.pop() ?? bytesToHex(crypto.getRandomValues(new Uint8Array(10)))
    const receiptStem = this.#names.stem(this.#connection.cluster ? requests[0].claims[0].key : '')
    scriptHash ??= bytesToHex(sha1(utf8ToBytes(SCRIPT)))
    const command = ['evalsha', scriptHash, '1', `${receiptStem}receipt-${receipt}`]
    if (spread) command.push('')
    for (const request of requests) addKeys(command, request, this.#names)
    if (!spread) command[2] = String(command.push('') - 4)

    for (let tries = 0; tries < MAX_TRIES && deadline.remainingMs > 0; tries++) {
      const sentAt = performance.now()
      const serial = ++this.#serial
      this.#clockOffset ??= Date.now() - sentAt
      const plan = new Plan(requests, sentAt + this.#clockOffset, deadline.remainingMs)
      command[spread ? 4 : command.length - 1] = plan.text(serial)
      let reply: unknown
      try {
        reply = await this.#connection.evaluate(command, deadline)
      } catch (error) {
        if (deadline.passed || !String((error as Error)?.message).includes('NOSCRIPT')) throw error
        reply = await this.#connection.evaluate(['eval', SCRIPT, ...command.slice(2)], deadline)
      }
      const numbers = readNumbers(reply, serial)
      const ran = numbers.length > 2
      // The server read its clock between our sending and now. An estimate within those bounds stands, so that a
      // reply which this process was slow to read does not spoil it.
      const least = numbers[1] - performance.now()
      this.#clockOffset = ran ? Math.min(Math.max(this.#clockOffset, least), numbers[1] + 1 - sentAt) : least
      if (ran) {
        this.#freeReceipts.push(receipt)
        return readAnswers(numbers, requests, this.#names)
      }
    }
    throw new HeadgateError('STORE_TIMEOUT', `${this.#connection.label} did not get the command in time.`)
  }
}
