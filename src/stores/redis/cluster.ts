import { HeadgateError } from '../../base/errors.ts'
import { sleep } from '../../base/sleep.ts'
import type { StoreRequest } from '../../limits/store.ts'
import { acrossKeys } from '../shared/across-keys.ts'
import type { Backend, Deadline, Decide, Outcome } from '../shared/backend.ts'
import { Countdown } from '../shared/deadline.ts'
import { asError } from '../shared/errors.ts'
import { type Fate, Interrupted } from '../shared/interrupted.ts'
import type { Connection, Topology } from './connection.ts'
import type { KeyNames } from './keys.ts'
import { Elsewhere } from './reply.ts'
import { ScriptRunner } from './runner.ts'
import { SLOTS, slotOf } from './slot.ts'

const MAX_KNOWN_NODES = 1000
const MOVING_PAUSE_MS = 10
/** A slot on the move may use this much of the time left, so that the rest of its batch is still in time. */
const MOVING_SHARE = 0.8

interface Shard {
  /** Its first slot. Unlike an address, that outlasts a failover, so the outage is seen to end. */
  id: number
  runner: ScriptRunner
  unanswered: Deadline | undefined
}

/** Sends each primary one script call for all its slots. */
export class ClusterRouter implements Pick<Backend, 'decide' | 'shardOf'> {
  readonly #connection: Connection
  readonly #topology: Topology
  readonly #names: KeyNames
  readonly #shards = new Map<string | undefined, Shard>()
  readonly decide: Decide = acrossKeys(
    (key) => key,
    (requests, deadline) => this.#route(requests, deadline),
  )

  constructor(connection: Connection, topology: Topology, names: KeyNames) {
    this.#connection = connection
    this.#topology = topology
    this.#names = names
  }

  /** A request that needs several shards gets a breaker for that set, so that it cannot open a healthy one's. */
  shardOf({ claims }: StoreRequest): number {
    if (claims.every(({ key }) => key === claims[0].key)) return this.#shard(claims[0].key).id
    const ids = [...new Set(claims.map(({ key }) => this.#shard(key).id))].sort((a, b) => a - b)
    return ids.reduce((set, id) => set * SLOTS + id + SLOTS)
  }

  shardOfName(name: string): number {
    return this.#shardAt(slotOf(name)).id
  }

  #shard(key: string): Shard {
    return this.#shardAt(slotOf(this.#names.stem(key)))
  }

  #shardAt(slot: number): Shard {
    const node = this.#topology.nodeOf(slot)
    let shard = this.#shards.get(node)
    if (!shard) {
      let id = 0
      while (node !== undefined && this.#topology.nodeOf(id) !== node) id++
      shard = { id, runner: new ScriptRunner(this.#connection, this.#names), unanswered: undefined }
      if (this.#shards.size >= MAX_KNOWN_NODES) this.#shards.clear()
      this.#shards.set(node, shard)
    }
    return shard
  }

  #route(requests: readonly StoreRequest[], deadline: Deadline): Promise<Outcome[]> {
    return inGroups(
      requests,
      ({ claims }) => this.#shard(claims[0].key),
      (group, shard) => this.#runOn(shard, group, deadline),
    )
  }

  async #runOn(shard: Shard, requests: StoreRequest[], deadline: Deadline): Promise<Outcome[]> {
    // A primary that has died sends no redirect, so not every driver finds its successor unasked.
    if (shard.unanswered?.passed) this.#topology.refresh()
    shard.unanswered = deadline
    const answers = await shard.runner.run(requests, deadline, true).catch((error) => {
      this.#topology.refresh()
      throw error
    })
    shard.unanswered = undefined
    const handedBack = requests.filter((_, at) => answers[at] instanceof Elsewhere)
    if (handedBack.length === 0) return answers
    const followed = await inGroups(
      handedBack,
      ({ claims }) => claims[0].key,
      (group) => this.#follow(shard, group, deadline.remainingMs * MOVING_SHARE),
    )
    let next = 0
    return answers.map((answer) => (answer instanceof Elsewhere ? followed[next++] : answer))
  }

  /** Sends one key's requests with their keys declared, so that the driver follows the redirects. */
  #follow({ runner }: Shard, requests: StoreRequest[], timeoutMs: number): Promise<Outcome[]> {
    return new Promise((resolve) => {
      const fail = (error: Error): void => resolve(requests.map(() => error))
      const late = `A slot of ${this.#connection.label} was on the move for longer than the time-out.`
      const deadline = new Countdown(timeoutMs, () =>
        fail(new Interrupted(new HeadgateError('STORE_TIMEOUT', late), requests, () => fateOf(attempt))),
      )
      const run = (): Promise<Outcome[]> =>
        runner.run(requests, deadline).catch((error) => {
          if (deadline.passed || !/TRYAGAIN|redirections/i.test(asError(error).message)) throw error
          return sleep(MOVING_PAUSE_MS).then(run)
        })
      const attempt = run().finally(() => deadline.stop())
      attempt.then(resolve, (error) => fail(asError(error)))
    })
  }
}

/** What became of a call that was still under way when its callers stopped waiting. */
function fateOf(attempt: Promise<Outcome[]>): Promise<Fate> {
  return attempt.catch((error) => (error instanceof Interrupted ? error.inquire() : 'unknown'))
}

/** Runs the requests of each group together, and gives the answers in the order of the requests. */
async function inGroups<Group>(
  requests: readonly StoreRequest[],
  groupOf: (request: StoreRequest) => Group,
  run: (requests: StoreRequest[], group: Group) => Promise<Outcome[]>,
): Promise<Outcome[]> {
  const places = new Map<Group, number[]>()
  requests.forEach((request, at) => {
    const group = groupOf(request)
    if (!places.get(group)?.push(at)) places.set(group, [at])
  })
  const answers: Outcome[] = Array(requests.length)
  await Promise.all(
    Array.from(places, async ([group, members]) => {
      const own = members.map((at) => requests[at])
      for (const [index, answer] of (await run(own, group)).entries()) answers[members[index]] = answer
    }),
  )
  return answers
}
