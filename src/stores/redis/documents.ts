import { HeadgateError } from '../../base/errors.ts'
import type { DocumentWrite, StoredDocument } from '../../limits/documents.ts'
import type { BackendDocuments, Deadline } from '../shared/backend.ts'
import { checkDeadline } from '../shared/deadline.ts'
import { DAMAGED, decodeDocument, encodeDocument, HEADER_LENGTH, headerOf } from '../shared/document-value.ts'
import { asError, tooLate } from '../shared/errors.ts'
import { ServerClock } from '../shared/server-clock.ts'
import type { ClusterRouter } from './cluster.ts'
import type { Connection } from './connection.ts'
import { DOCUMENT_SCRIPT, TOO_LATE, WRITTEN } from './document-script.ts'
import type { KeyNames } from './keys.ts'
import { plainScriptLoader, type ScriptLoader } from './script-loader.ts'

/** A second try follows a wrong estimate of the server's clock, which the first has corrected. */
const MAX_TRIES = 3
const SLOT_IS_MOVING = /TRYAGAIN|redirections/i

const documentIn = (reply: unknown): StoredDocument | undefined =>
  reply === null || String(reply) === '' ? undefined : decodeDocument(String(reply))

/** Documents as strings in one Cluster slot, so that one call can read many. */
export class RedisDocuments implements BackendDocuments {
  readonly #connection: Connection
  readonly #names: KeyNames
  readonly #router: ClusterRouter | undefined
  readonly #script: ScriptLoader
  readonly #clock = new ServerClock()
  #knowsClock = false
  #pollsByScript: boolean
  #unanswered: Deadline | undefined

  constructor(connection: Connection, names: KeyNames, router: ClusterRouter | undefined) {
    this.#connection = connection
    this.#names = names
    this.#router = router
    // A Cluster client may send a plain read to a replica, which can lag.
    this.#pollsByScript = router !== undefined
    this.#script = plainScriptLoader(connection, DOCUMENT_SCRIPT)
  }

  shardOf(id: string): number {
    return this.#router?.shardOfName(this.#names.document(id)) ?? 0
  }

  async revisionOf(id: string, deadline: Deadline): Promise<string | undefined> {
    if (this.#pollsByScript) return documentIn(await this.#run([id], ['header'], deadline))?.revision
    try {
      const command = ['getrange', this.#names.document(id), '0', `${HEADER_LENGTH - 1}`]
      return documentIn(await this.#connection.evaluate(command, deadline))?.revision
    } catch (error) {
      const { message } = asError(error)
      if (message.includes('WRONGTYPE')) return DAMAGED.revision
      if (!/NOPERM.*getrange/i.test(message)) throw error
      this.#pollsByScript = true
      return this.revisionOf(id, deadline)
    }
  }

  async read(ids: readonly string[], deadline: Deadline): Promise<(StoredDocument | undefined)[]> {
    const documents: (StoredDocument | undefined)[] = []
    await this.#inParts(ids, deadline, async (part) => {
      const values = await this.#run(part, ['read'], deadline)
      if (!Array.isArray(values) || values.length === 0) throw this.#notTheScript()
      documents.push(...values.map(documentIn))
      return values.length
    })
    return documents
  }

  write(write: DocumentWrite, deadline: Deadline): Promise<boolean> {
    const { id, ifRevision, keepMs = '' } = write
    const expected = ifRevision === undefined ? '*' : ifRevision === null ? '' : headerOf(ifRevision)
    return this.#change('write', [id], [encodeDocument(write), expected, `${keepMs}`], deadline)
  }

  remove(ids: readonly string[], deadline: Deadline): Promise<void> {
    return this.#inParts(ids, deadline, async (part) => {
      await this.#change('remove', part, [], deadline)
      return part.length
    })
  }

  async now(deadline: Deadline): Promise<number> {
    // The key only leads the call to the server that holds the documents.
    return (await this.#timed([''], ['now'], deadline)).now
  }

  /** Calls `work` until it has dealt with every id. It gives how many it took. */
  async #inParts(
    ids: readonly string[],
    deadline: Deadline,
    work: (part: readonly string[]) => Promise<number>,
  ): Promise<void> {
    for (let done = 0, size = ids.length; done < ids.length; ) {
      checkDeadline(deadline)
      try {
        done += await work(ids.slice(done, done + size))
        if (!deadline.passed) deadline.extend?.(0)
      } catch (error) {
        // A slot on the move serves only calls with one key.
        if (size === 1 || !SLOT_IS_MOVING.test(asError(error).message)) throw error
        size = 1
      }
    }
  }

  /** The server enforces the deadline, since a driver may keep a command through an outage and send it afterwards. */
  async #change(
    operation: string,
    ids: readonly string[],
    args: string[],
    deadline: Deadline,
  ): Promise<boolean> {
    if (!this.#knowsClock) await this.now(deadline)
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      checkDeadline(deadline)
      const endsAt = Math.floor(this.#clock.at(performance.now()) + deadline.remainingMs)
      const { outcome } = await this.#timed(ids, [operation, `${endsAt}`, ...args], deadline)
      if (outcome !== TOO_LATE) return outcome === WRITTEN
    }
    throw tooLate()
  }

  async #timed(
    ids: readonly string[],
    args: string[],
    deadline: Deadline,
  ): Promise<{ now: number; outcome: number }> {
    const sentAt = performance.now()
    const reply = await this.#run(ids, args, deadline)
    if (!Array.isArray(reply) || reply.length !== 3) throw this.#notTheScript()
    const [seconds, microseconds, outcome] = reply.map((each) => Number(String(each)))
    const now = seconds * 1000 + Math.floor(microseconds / 1000)
    this.#clock.observe(now, sentAt)
    this.#knowsClock = true
    return { now, outcome }
  }

  async #run(ids: readonly string[], args: string[], deadline: Deadline): Promise<unknown> {
    const { cluster } = this.#connection
    const keys = ids.map((id) => this.#names.document(id))
    const command = ['evalsha', this.#script.hash, `${keys.length}`, ...keys, ...args]
    // A primary that has died sends no redirect, and there may be no batch to notice that.
    if (this.#unanswered?.passed) cluster?.refresh()
    this.#unanswered = deadline
    try {
      const reply = await this.#connection
        .evaluate(command, deadline)
        .catch((error) => this.#script.recover(error, command, deadline))
      this.#unanswered = undefined
      return reply
    } catch (error) {
      cluster?.refresh()
      throw error
    }
  }

  #notTheScript(): Error {
    return new HeadgateError(
      'STORE_FAILED',
      `${this.#connection.label} gave a reply that is not the script's.`,
    )
  }
}
