import { HeadgateError } from '../../base/errors.ts'
import type { StoreRequest } from '../../limits/store.ts'
import type { Deadline, Outcome } from '../shared/backend.ts'
import { patiently } from '../shared/deadline.ts'
import { asError } from '../shared/errors.ts'
import { type Fate, Interrupted, notApplied } from '../shared/interrupted.ts'
import { needsItsFate } from '../shared/operations.ts'
import { ServerClock } from '../shared/server-clock.ts'
import type { Connection } from './connection.ts'
import { type IdempotencyKey, IdempotencyKeys, LASTING } from './idempotency-keys.ts'
import { countKeys, type KeyNames } from './keys.ts'
import { Elsewhere, Reply } from './reply.ts'
import { fullArguments, shortArguments } from './script-arguments.ts'
import { ScriptLoader } from './script-loader.ts'

const MAX_TRIES = 12
/** Redis refused the script's first write, so it changed nothing. Reads work in all of these states. */
const WRITE_REFUSED = /\b(OOM|READONLY|MISCONF|NOREPLICAS)\b/

/** One command, as far as it takes to ask what became of it. */
interface Sent {
  readonly requests: readonly StoreRequest[]
  readonly serial: number
  readonly idempotencyKey: IdempotencyKey
  /** By the server's clock. */
  readonly deadline: number
}

/** Runs batches through the script on one server. */
export class ScriptRunner {
  readonly #connection: Connection
  readonly #names: KeyNames
  readonly #idempotencyKeys: IdempotencyKeys
  readonly #lastingIdempotencyKeys: IdempotencyKeys
  readonly #script: ScriptLoader
  readonly #clock = new ServerClock()
  #serial = 0
  #hasAnswered = false

  constructor(connection: Connection, names: KeyNames) {
    this.#connection = connection
    this.#names = names
    this.#idempotencyKeys = new IdempotencyKeys(names, connection.upstash)
    this.#lastingIdempotencyKeys = new IdempotencyKeys(names, connection.upstash, LASTING)
    this.#script = new ScriptLoader(connection)
  }

  /** With `spread`, the requests may be for any slots of one Cluster node. */
  async run(requests: readonly StoreRequest[], deadline: Deadline, spread = false): Promise<Outcome[]> {
    const idempotencyKeys = requests.some(needsItsFate) ? this.#lastingIdempotencyKeys : this.#idempotencyKeys
    let sent: Sent | undefined
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const { remainingMs } = deadline
      if (remainingMs <= 0) break
      const sentAt = performance.now()
      const serial = ++this.#serial
      const serverNow = this.#clock.at(sentAt)
      const endsAt = Math.ceil(serverNow + remainingMs)
      const args = (!spread && shortArguments(requests, endsAt)) || fullArguments(requests, serverNow, endsAt)
      const idempotencyKey = idempotencyKeys.take(args.deadline)
      const command = this.#command(
        requests,
        `[${serial},${args.deadline}${args.rest}`,
        idempotencyKey,
        spread,
      )
      sent = { requests, serial, idempotencyKey, deadline: args.deadline }
      let text: unknown
      try {
        this.#noteRoundTrip(deadline)
        text = await this.#connection.evaluate(command, deadline)
      } catch (error) {
        text = await this.#recover(error, command, deadline, sent)
      }
      const reply = new Reply(text, serial)
      this.#hasAnswered = true
      this.#clock.observe(reply.serverNow, sentAt)
      if (reply.ran) {
        idempotencyKeys.release(idempotencyKey)
        return reply.answers(requests, this.#names)
      }
      // The command came late: it waited behind others, or for this process to write it. The next is given that long more.
      if (!deadline.passed) deadline.extend?.(performance.now() - sentAt)
    }
    const problem = `${this.#connection.label} did not get the command in time.`
    throw this.#interrupted(new HeadgateError('STORE_TIMEOUT', problem), requests, sent)
  }

  /** A connection that is still to be made, as `fetch` may need for any request, takes a busy process many turns. */
  #noteRoundTrip(deadline: Deadline): void {
    if (this.#hasAnswered && !this.#connection.upstash && !this.#connection.isClosed?.())
      deadline.roundTrip?.()
  }

  async #recover(error: unknown, command: string[], deadline: Deadline, sent: Sent): Promise<unknown> {
    try {
      // Sending the script's text is a new round trip.
      this.#noteRoundTrip(deadline)
      return await this.#script.recover(error, command, deadline)
    } catch (failure) {
      const isRefusal = WRITE_REFUSED.test(asError(failure).message)
      throw this.#interrupted(failure, sent.requests, isRefusal ? undefined : sent)
    }
  }

  /** Even a reply that says "too late" may be to a driver's second sending, so only the idempotency key can tell. */
  #interrupted(error: unknown, requests: readonly StoreRequest[], sent: Sent | undefined): Interrupted {
    return new Interrupted(error, requests, sent && (() => this.#fateOf(sent)))
  }

  /** A call with nothing to do and no time left gets the idempotency key, if its serial has one. */
  async #fateOf({ requests, serial, idempotencyKey, deadline }: Sent): Promise<Fate> {
    const { rest } = fullArguments([], 0, 0)
    const command = [
      'evalsha',
      this.#script.hash,
      '1',
      this.#nameOf(idempotencyKey, requests),
      `[${serial},0${rest}`,
    ]
    const text = await patiently(this.#connection.label, 0, (_, own) =>
      this.#connection.evaluate(command, own).catch((error) => this.#script.recover(error, command, own)),
    )
    const reply = new Reply(text, serial)
    if (reply.ran) {
      // Nobody is left to follow a request that a Cluster node handed back.
      return reply
        .answers(requests, this.#names)
        .map((outcome, at) => (outcome instanceof Elsewhere ? notApplied(outcome, [requests[at]]) : outcome))
    }
    if (reply.serverNow < deadline) throw new Error('The command may yet arrive.')
    return reply.serverNow < idempotencyKey.keptUntil ? 'not-applied' : 'unknown'
  }

  #nameOf(idempotencyKey: IdempotencyKey, requests: readonly StoreRequest[]): string {
    return this.#connection.cluster
      ? this.#names.stem(requests[0].claims[0].key) + idempotencyKey.space
      : idempotencyKey.name
  }

  #command(
    requests: readonly StoreRequest[],
    args: string,
    idempotencyKey: IdempotencyKey,
    spread: boolean,
  ): string[] {
    const keys = countKeys(requests)
    const command: string[] = new Array(keys + 5)
    command[0] = 'evalsha'
    command[1] = this.#script.hash
    command[2] = spread ? '1' : `${keys + 1}`
    command[3] = this.#nameOf(idempotencyKey, requests)
    command[spread ? 4 : keys + 4] = args
    let at = spread ? 5 : 4
    for (const request of requests) at = this.#names.write(command, at, request)
    return command
  }
}
