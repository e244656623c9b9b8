import type { Backend, Decide } from '../shared/backend.ts'
import { ClusterRouter } from './cluster.ts'
import type { Connection } from './connection.ts'
import { RedisDocuments } from './documents.ts'
import { KeyNames } from './keys.ts'
import { listing } from './listing.ts'
import { ScriptRunner } from './runner.ts'

/** Upstash speaks Redis's own protocol too, and is then known by its host. */
const UPSTASH_HOST = /\.upstash\.io:\d+$/

export function redisBackend(given: Connection, prefix: string): Backend {
  const connection = UPSTASH_HOST.test(given.label) ? { ...given, upstash: true } : given
  const names = new KeyNames(connection.keyPrefix + prefix)
  const runner = new ScriptRunner(connection, names)
  const router = connection.cluster && new ClusterRouter(connection, connection.cluster, names)
  const decide: Decide = (requests, deadline) =>
    router ? router.decide(requests, deadline) : runner.run(requests, deadline)
  return {
    label: connection.label,
    settles: true,
    decide,
    isConnecting: connection.isConnecting,
    shardOf: router && ((request) => router.shardOf(request)),
    ...listing(connection, names, decide),
    documents: new RedisDocuments(connection, names, router),
    close: connection.close,
  }
}
