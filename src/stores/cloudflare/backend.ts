import { HeadgateError } from '../../base/errors.ts'
import type { Ban, StoreAnswer, StoreRequest } from '../../limits/store.ts'
import { placeOf } from '../records/spread.ts'
import type { KeyPage } from '../records/table.ts'
import { acrossKeys } from '../shared/across-keys.ts'
import type { Backend, Deadline, Decide, Outcome } from '../shared/backend.ts'
import { asError, tooLate } from '../shared/errors.ts'
import { causeOf, Interrupted } from '../shared/interrupted.ts'
import { packRequest } from '../shared/packing.ts'
import { objectDocuments } from './documents.ts'
import {
  type Call,
  needsSettling,
  OTHER_PROTOCOL,
  PROTOCOL,
  parseReply,
  SETTLING_PROTOCOL,
  type SentError,
  unpackOutcome,
} from './messages.ts'

/** The part of a `DurableObjectNamespace` that is used. */
export interface ObjectNamespace {
  idFromName(name: string): unknown
  get(id: never): {
    fetch(url: string, init: { method: string; body: string }): Promise<{ text(): Promise<string> }>
  }
}

export function objectBackend(namespace: ObjectNamespace, shards: number, prefix: string): Backend {
  const shardOf = ({ claims }: StoreRequest): number => placeOf(claims[0].key, shards)
  const eachShard = <T>(work: (shard: number) => Promise<T>): Promise<T[]> =>
    Promise.all(Array.from({ length: shards }, (_, shard) => work(shard)))

  async function call<T>(shard: number | 'documents', message: Call, protocol = 1): Promise<T> {
    // A stub belongs to the request that made it, so none is kept. The URL is never resolved.
    const stub = namespace.get(namespace.idFromName(`${prefix} ${shard}`) as never)
    const body = JSON.stringify({ protocol, prefix, ...message })
    const response = await stub.fetch('https://headgate.invalid/', { method: 'POST', body })
    const { result, error } = parseReply<{ result: T } & Partial<SentError>>(await response.text())
    if (error) throw new HeadgateError(error.code, error.message)
    return result
  }

  async function decideOn(shard: number, requests: StoreRequest[], deadline: Deadline): Promise<Outcome[]> {
    const message = {
      method: 'decide',
      requests: requests.map(packRequest),
      deadline: Date.now() + deadline.remainingMs,
    } as const
    const protocol = requests.some(needsSettling) ? SETTLING_PROTOCOL : 1
    try {
      return (await call<(StoreAnswer | SentError)[]>(shard, message, protocol)).map(unpackOutcome)
    } catch (error) {
      // An object's own error, as for a batch that came too late, means that it changed nothing.
      if (!(error instanceof HeadgateError)) throw error
      const refusal = new Interrupted(error, requests)
      if (protocol === 1 || !error.message.startsWith(OTHER_PROTOCOL)) throw refusal
      // An object of an earlier release can still decide the rest of the batch.
      const plain = requests.filter((request) => !needsSettling(request))
      const outcomes = plain.length > 0 ? await decideOn(shard, plain, deadline).catch(asError) : []
      return requests.map((request) => {
        if (needsSettling(request)) return refusal
        return outcomes instanceof Error ? outcomes : (outcomes.shift() as Outcome)
      })
    }
  }

  const decide: Decide = async (requests, deadline) => {
    if (deadline.remainingMs <= 0) throw new Interrupted(tooLate(), requests)
    const places = requests.map(shardOf)
    const replies = new Map<number, Outcome[] | Error>()
    const asked = Array.from(new Set(places), async (shard) => {
      const own = requests.filter((_, at) => places[at] === shard)
      replies.set(shard, await decideOn(shard, own, deadline).catch(asError))
    })
    await Promise.all(asked)
    const outcomes = places.map((shard) => {
      const reply = replies.get(shard) as Outcome[] | Error
      return reply instanceof Error ? reply : (reply.shift() as Outcome)
    })
    // When only some objects fail, the others' answers are needed to give their charges back.
    if ([...replies.values()].some(Array.isArray)) return outcomes
    throw new Interrupted(causeOf(outcomes[0] as Error), requests, outcomes)
  }

  return {
    label: 'Durable Objects',
    timeoutMs: 1000,
    settles: true,
    shardOf,
    // An object of their own, so that a fleet's polls hold up no count, and a change of `shards` loses nothing.
    documents: objectDocuments((message) => call('documents', message, PROTOCOL)),
    decide: acrossKeys((key) => placeOf(key, shards), decide),
    bans: async (name, now) =>
      (await eachShard((shard) => call<Ban[]>(shard, { method: 'bans', name, now }))).flat(),

    async *keys(name) {
      for (let shard = 0; shard < shards; shard++) {
        let page: KeyPage | undefined
        do {
          page = await call<KeyPage>(shard, { method: 'keys', name, after: page?.after }, SETTLING_PROTOCOL)
          yield page.keys
        } while (page.after)
      }
    },

    async clear(name, progress) {
      await eachShard(async (shard) => {
        let after: string | undefined
        do {
          after = await call(shard, { method: 'clear', name, after })
          progress()
        } while (after)
      })
    },
  }
}
