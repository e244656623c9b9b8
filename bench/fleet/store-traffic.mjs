// What one server of a fleet sends to Redis and gets back, when no request needs the store.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGate } from 'headgate'
import { commandsDuring } from '../../test/support/redis.mjs'
import { interleave, rounds } from '../harness.mjs'
import { LIMIT } from '../proxy/servers.mjs'
import { startProxy } from '../settle/servers.mjs'
import { overriddenClient, policyOn } from './tables.mjs'

const SECONDS = 10
const [IDLE, BUSY, CHANGE] = [
  'an idle server, each second',
  'a server under full load, each second',
  'a change, its maker and one other server',
]

/** @param {{ host: string, port: number }} redis @returns {Promise<{ url: string, bytes: number, close(): void }>} */
async function countingRelay({ host, port }) {
  const server = createServer({ noDelay: true }, (socket) => {
    const upstream = connect({ host, port, noDelay: true })
    for (const [from, to] of [
      [socket, upstream],
      [upstream, socket],
    ]) {
      from.on('error', () => {}).on('close', () => to.destroy())
      from.pipe(to)
      from.on('data', (chunk) => {
        relay.bytes += chunk.length
      })
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const relay = { url: `redis://127.0.0.1:${server.address().port}`, bytes: 0, close: () => server.close() }
  return relay
}

/**
 * @param {any} redis @param {string} upstream @param {(origin: string, seconds: number) => Promise<unknown>} keepBusy
 * @returns {Promise<Record<string, { commands: number, bytes: number }[]>>}
 */
export async function measureStoreTraffic(redis, upstream, keepBusy) {
  const relay = await countingRelay(redis)
  const proxy = await startProxy(upstream, policyOn(relay.url, true))

  async function eachSecond(work) {
    const before = relay.bytes
    const started = performance.now()
    const counts = Object.values(await commandsDuring(redis, work))
    const seconds = (performance.now() - started) / 1000
    return {
      commands: counts.reduce((sum, count) => sum + count, 0) / seconds,
      bytes: (relay.bytes - before) / seconds,
    }
  }

  /** One change a second, so that the other server reads each by itself, less what the two send anyway. */
  async function eachChange() {
    const gate = createGate(policyOn(relay.url, true))
    const change = (row) => gate.override(overriddenClient(row), { limit: 'api', size: LIMIT - row })
    await change(SECONDS)
    await sleep(2000)
    const quiet = await eachSecond(() => sleep(SECONDS * 1000))
    const changing = await eachSecond(async () => {
      for (let row = 0; row < SECONDS; row++) await Promise.all([change(row), sleep(1000)])
    })
    await gate.close()
    return { commands: changing.commands - quiet.commands, bytes: changing.bytes - quiet.bytes }
  }

  const measures = {
    [IDLE]: () => eachSecond(() => sleep(SECONDS * 1000)),
    [BUSY]: () => eachSecond(() => keepBusy(proxy.origin, SECONDS)),
    [CHANGE]: eachChange,
  }
  try {
    const runs = {}
    // Not in turns: what a busy spell leaves to be published would count as an idle server's.
    for (const name of [IDLE, CHANGE, BUSY])
      Object.assign(runs, await interleave([name], measures[name], Math.min(rounds, 2)))
    return runs
  } finally {
    proxy.stop()
    relay.close()
  }
}
