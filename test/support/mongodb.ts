import { type Document, MongoClient } from 'mongodb'
import { onFreePorts, serverFolder, startDaemon, stopAll } from './daemon.mjs'
import { condaProgram } from './install.mjs'
import { until } from './until.mjs'

/**
 * Starts a real mongod with these flags; `undefined` when it cannot be had. `command` sends it one command on a
 * connection of its own, so it works across restarts.
 */
export async function startMongo(...flags: string[]) {
  const program = await condaProgram('mongod', 'mongodb=8.0')
  if (!program) return undefined
  const folder = serverFolder()
  return onFreePorts(async (port: number) => {
    const address = `127.0.0.1:${port}`
    const args = [
      ...['--bind_ip=127.0.0.1', `--port=${port}`, '--nounixsocket', `--dbpath=${folder.path}`, '--quiet'],
      ...['--wiredTigerCacheSizeGB=0.25', '--setParameter=diagnosticDataCollectionEnabled=false', ...flags],
    ]
    const isUp = (log: string) => log.includes('Waiting for connections')
    return {
      ...(await startDaemon(program, args, isUp, { folder })),
      address,
      url: `mongodb://${address}/app`,
      command(command: Document) {
        const client = new MongoClient(`mongodb://${address}/admin`, { directConnection: true })
        return client
          .db()
          .command(command)
          .finally(() => client.close())
      },
    }
  })
}

type Member = Awaited<ReturnType<typeof startMongo>>

/** Calls elections until one of these wins. A member that lags behind the others cannot. */
export function elect(members: Member[]) {
  let turn = 0
  return until(async () => {
    const member = members[turn++ % members.length]
    return member.command({ replSetStepUp: 1 }).then(
      () => until(async () => (await member.command({ hello: 1 })).isWritablePrimary),
      () => false,
    )
  })
}

/** Three members, the first of them primary. They hold no election unasked, so a slow machine causes none. */
export async function startReplicaSet() {
  const members = await Promise.all([1, 2, 3].map(() => startMongo('--replSet=main', '--oplogSize=50')))
  if (!members[0]) return undefined
  const replSetInitiate = {
    _id: 'main',
    members: members.map(({ address }, _id) => ({ _id, host: address })),
    settings: { electionTimeoutMillis: 600_000, heartbeatIntervalMillis: 200 },
  }
  await members[0].command({ replSetInitiate })
  for (const member of members.slice(1))
    await until(async () => (await member.command({ hello: 1 })).secondary)
  await elect(members.slice(0, 1))
  return {
    members,
    url: `mongodb://${members.map(({ address }) => address)}/app?replicaSet=main`,
    stop: stopAll(members),
  }
}
