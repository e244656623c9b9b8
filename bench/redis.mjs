// Redis beside rate-limiter-flexible, on the same server, with the refusal cache off and nothing refused.
// Each contender is a process of its own with 10,000 keys of its own; they take turns in short spells.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { startCluster, startRedis } from '../test/support/redis.mjs'
import { interleave, printRatio, printResult, printSamples } from './harness.mjs'

const FIXED = 'headgate fixed-window'
const DEFAULT = 'headgate sliding-log'
const PEER = 'rate-limiter-flexible'
const PIPELINED = `${PEER}, auto-pipelining`
const KEY_COUNT = 10_000
const USUAL = { driver: 'ioredis', inFlight: 64, keyCount: KEY_COUNT, limit: 1e6, warmMs: 700, runMs: 400 }

/** @param {import('node:child_process').ChildProcess} worker @returns {Promise<any>} */
function nextMessage(worker) {
  return new Promise((resolve, reject) => {
    const failed = () => reject(new Error('A contender failed.'))
    worker.once('exit', failed).once('message', (message) => {
      worker.off('exit', failed)
      resolve(message)
    })
  })
}

/** @param {object} settings @returns {Promise<import('node:child_process').ChildProcess>} */
async function startWorker(settings) {
  const worker = fork(new URL('redis/worker.mjs', import.meta.url), [
    JSON.stringify({ ...USUAL, ...settings }),
  ])
  await nextMessage(worker)
  return worker
}

/** @param {import('node:child_process').ChildProcess} worker @returns {Promise<unknown>} */
function stopWorker(worker) {
  worker.disconnect()
  return once(worker, 'exit')
}

/** @param {any} server @param {string} field @returns {Promise<number>} */
async function info(server, field) {
  return Number(new RegExp(`^${field}:(.*)`, 'm').exec(await server.call('info'))[1])
}

/** @param {any} server @returns {Promise<number>} */
async function cpuSeconds(server) {
  return (await info(server, 'used_cpu_sys')) + (await info(server, 'used_cpu_user'))
}

/**
 * Gives each contender's decisions a second, and how many it gets from a second of its busiest server's CPU.
 * @param {Record<string, { servers: any[] }>} contenders
 * @returns {Promise<{ rates: Record<string, number[]>, capacities: Record<string, number[]> }>}
 */
async function compare(contenders) {
  const workers = {}
  for (const server of new Set(Object.values(contenders).flatMap(({ servers }) => servers)))
    await server.call('flushall')
  for (const [name, { servers, ...settings }] of Object.entries(contenders)) {
    workers[name] = await startWorker({ contender: name, port: servers[0].port, ...settings })
  }
  const samples = await interleave(Object.keys(workers), async (name) => {
    const cpu = () => Promise.all(contenders[name].servers.map(cpuSeconds))
    const before = await cpu()
    workers[name].send('run')
    const { rate, decisions } = await nextMessage(workers[name])
    const busiest = Math.max(...(await cpu()).map((seconds, at) => seconds - before[at]))
    return { rate, capacity: decisions / busiest }
  })
  await Promise.all(Object.values(workers).map(stopWorker))
  const column = (field) =>
    Object.fromEntries(Object.entries(samples).map(([name, all]) => [name, all.map((each) => each[field])]))
  return { rates: column('rate'), capacities: column('capacity') }
}

/** @param {string[]} names @param {object} settings @returns {Record<string, any>} */
const alike = (names, settings) => Object.fromEntries(names.map((name) => [name, settings]))

/** @param {any} server @returns {Promise<void>} */
async function throughput(server) {
  const servers = [server]
  const busy = await compare(alike([FIXED, DEFAULT, PEER, PIPELINED], { servers }))
  printSamples('Redis through ioredis, 64 in flight', 'decisions a second', busy.rates)
  printRatio(busy.rates, FIXED, PEER, { atLeast: 3 })
  printRatio(busy.rates, DEFAULT, PEER, { atLeast: 2 })
  printRatio(busy.rates, FIXED, PIPELINED)
  printRatio(busy.rates, DEFAULT, PIPELINED)
  printSamples('The same runs', "decisions a second of Redis's CPU", busy.capacities)

  const lone = await compare(alike([FIXED, DEFAULT, PEER], { servers, inFlight: 1, warmMs: 1500 }))
  printSamples('Redis through ioredis, one in flight', 'decisions a second', lone.rates)
  printRatio(lone.rates, FIXED, PEER, { atLeast: 0.9 })
  printRatio(lone.rates, DEFAULT, PEER, { atLeast: 0.9 })

  const other = await compare(alike([FIXED, DEFAULT, PEER], { servers, driver: 'node-redis' }))
  printSamples('Redis through node-redis, 64 in flight', 'decisions a second', other.rates)
  printRatio(other.rates, FIXED, PEER)
  printRatio(other.rates, DEFAULT, PEER)
}

/** @param {any} server @returns {Promise<void>} */
async function bytesPerKey(server) {
  const cases = [
    ...['fixed-window', 'sliding-window', 'token-bucket', 'sliding-log'].map((name) => [
      `headgate ${name}`,
      1,
    ]),
    [DEFAULT, 10],
    [PEER, 1],
  ]
  const bytes = {}
  for (const [contender, each] of cases) {
    await server.call('flushall')
    const before = await info(server, 'used_memory')
    await stopWorker(await startWorker({ contender, port: server.port, limit: 100, calls: KEY_COUNT * each }))
    const used = (await info(server, 'used_memory')) - before
    bytes[each > 1 ? `${contender}, ${each} requests a key` : contender] = [
      used / (await server.call('dbsize')),
    ]
  }
  printSamples("Redis's memory, with its own overhead", 'bytes a key', bytes)
}

/** @returns {Promise<void>} */
async function shards() {
  const [one, three] = await Promise.all([startCluster({ shards: 1 }), startCluster({ shards: 3 })])
  try {
    const on = ({ nodes }, contender) => ({ servers: nodes, contender, driver: 'cluster', inFlight: 192 })
    const { rates, capacities } = await compare({
      'headgate, 1 shard': on(one, FIXED),
      'headgate, 3 shards': on(three, FIXED),
      [`${PEER}, 3 shards`]: on(three, PEER),
    })
    printSamples('Redis Cluster, fixed-window, 192 in flight from one process', 'decisions a second', rates)
    printRatio(rates, 'headgate, 3 shards', 'headgate, 1 shard')
    printRatio(rates, 'headgate, 3 shards', `${PEER}, 3 shards`)
    // Client and shards share this machine's cores. What the busiest shard spends shows the room that they add.
    printSamples('The same runs', "decisions a second of the busiest shard's CPU", capacities)
    const growth = capacities['headgate, 3 shards'].map(
      (each, round) => each / capacities['headgate, 1 shard'][round],
    )
    printResult('growth from 1 shard to 3, given a core for each', growth)
  } finally {
    await Promise.all([one.stop(), three.stop()])
  }
}

const server = await startRedis()
if (server) {
  try {
    await throughput(server)
    await bytesPerKey(server)
    await shards()
  } finally {
    await server.stop()
  }
}
