// Starts real Redis servers on free loopback ports. Plain JavaScript, so that benchmarks can load it too.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Redis } from 'ioredis5'
import { systemProgram } from './install.mjs'

const HOST = '127.0.0.1'
const SLOTS = 16_384
const running = new Set()
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL')
})

/** Whether Redis is here or could be installed. Where not, it has said what is skipped. */
export async function hasRedis() {
  return Boolean(await systemProgram('redis-server'))
}

/** Waits until `condition` gives something true, and returns that. */
export async function until(condition, timeoutMs = 45_000) {
  for (const start = Date.now(); Date.now() - start < timeoutMs; await sleep(20)) {
    const result = await condition()
    if (result) return result
  }
  throw new Error(`Still not true after ${timeoutMs} ms: ${condition}`)
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

/**
 * Starts one server with these lines of configuration; `undefined` where Redis cannot be had.
 * `call` sends it one command on a connection of its own, so it works across restarts.
 */
export async function startRedis(config = [], { sentinel = false, password } = {}) {
  const program = await systemProgram('redis-server')
  if (!program) return undefined
  const folder = mkdtempSync(join(tmpdir(), 'headgate-redis-'))
  const file = join(folder, 'redis.conf')
  let child

  async function launch() {
    const own = spawn(program, sentinel ? [file, '--sentinel'] : [file], { cwd: folder })
    child = own
    running.add(own.on('exit', () => running.delete(own)))
    let log = ''
    await new Promise((resolve, reject) => {
      const read = (text) => {
        if (log.length < 10_000) log += text
        if (/Ready to accept|Sentinel ID/.test(log)) resolve()
      }
      own.stdout.on('data', read)
      own.stderr.on('data', read)
      own.on('close', () => reject(new Error(`Redis did not start:\n${log}`)))
    })
  }

  async function kill() {
    if (running.has(child) && child.kill('SIGKILL')) await once(child, 'exit')
  }

  let port
  for (let tries = 1; ; tries++) {
    const ports = await freePorts(2)
    port = ports[0]
    const lines = [`bind ${HOST}`, `port ${port}`, ...config]
    if (!sentinel) lines.push('save ""', 'repl-diskless-sync-delay 0')
    if (config.includes('cluster-enabled yes')) lines.push(`cluster-port ${ports[1]}`)
    if (password) lines.push(`requirepass ${password}`)
    writeFileSync(file, lines.join('\n'))
    try {
      await launch()
      break
    } catch (error) {
      // Another process may have taken a port meanwhile.
      if (tries === 3) throw error
    }
  }

  return {
    host: HOST,
    port,
    url: `redis://${HOST}:${port}`,
    async call(...command) {
      const client = new Redis({ host: HOST, port, password, enableReadyCheck: false, retryStrategy: null })
      return client
        .on('error', () => {})
        .call(...command)
        .finally(() => client.disconnect())
    },
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
    kill,
    restart: () => kill().then(launch),
    stop: () => kill().then(() => rmSync(folder, { recursive: true, force: true })),
  }
}

const stopAll = (servers) => async () => void (await Promise.all(servers.map((server) => server.stop())))
const isInSync = async (replica) =>
  (await replica.call('info', 'replication')).includes('master_link_status:up')

/** A primary, its replica and one Sentinel that watches them as the group `main`. */
export async function startSentinel({ downAfterMs = 30_000 } = {}) {
  const primary = await startRedis()
  if (!primary) return undefined
  const replica = await startRedis([`replicaof ${HOST} ${primary.port}`])
  await until(() => isInSync(replica))
  const config = [
    `sentinel monitor main ${HOST} ${primary.port} 1`,
    `sentinel down-after-milliseconds main ${downAfterMs}`,
    'sentinel failover-timeout main 3000',
  ]
  const sentinel = await startRedis(config, { sentinel: true })
  await until(async () =>
    String(await sentinel.call('sentinel', 'replicas', 'main')).includes('master-link-status,ok'),
  )
  return { primary, replica, sentinel, stop: stopAll([primary, replica, sentinel]) }
}

/** A Cluster whose primaries hold equal runs of slots. With `replica`, the first primary has one. */
export async function startCluster({ shards = 3, replica = false } = {}) {
  if (!(await hasRedis())) return undefined
  const config = [
    'cluster-enabled yes',
    `cluster-announce-ip ${HOST}`,
    'cluster-require-full-coverage no',
    'cluster-allow-replica-migration no',
  ]
  const nodes = await Promise.all(Array.from({ length: shards + Number(replica) }, () => startRedis(config)))
  for (const [at, node] of nodes.entries()) {
    node.id = await node.call('cluster', 'myid')
    const edge = (shard) => Math.floor((shard * SLOTS) / shards)
    await node.call('cluster', 'set-config-epoch', at + 1)
    if (at < shards) await node.call('cluster', 'addslotsrange', edge(at), edge(at + 1) - 1)
    const [, busPort] = await node.call('config', 'get', 'cluster-port')
    for (const other of nodes.slice(0, at)) await other.call('cluster', 'meet', HOST, node.port, busPort)
  }
  for (const node of nodes) {
    await until(async () =>
      /state:ok\s+cluster_slots_assigned:16384/.test(await node.call('cluster', 'info')),
    )
  }
  if (replica) {
    await nodes[shards].call('cluster', 'replicate', nodes[0].id)
    await until(() => isInSync(nodes[shards]))
  }
  return { nodes, stop: stopAll(nodes) }
}
