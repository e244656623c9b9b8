// Counts an app's calls to a Redis that is slow to answer, so that a call on the response's path shows in its time.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect, createServer as createTcpServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGate } from 'headgate'
import { headgate } from 'headgate/node'
import { commandsDuring } from '../../test/support/redis.mjs'
import { sendStream, TOKENS } from './stream.mjs'

export const ROUND_TRIP_MS = 25
const REQUESTS = 20

/** @param {import('node:net').Server} server @returns {Promise<string>} */
async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `127.0.0.1:${server.address().port}`
}

/** @param {{ host: string, port: number }} redis @returns {import('node:net').Server} */
function slowRelay({ host, port }) {
  return createTcpServer({ noDelay: true }, (socket) => {
    const upstream = connect({ host, port, noDelay: true }).on('error', () => socket.destroy())
    upstream.on('data', (reply) => setTimeout(() => socket.write(reply), ROUND_TRIP_MS))
    socket
      .on('error', () => {})
      .on('close', () => upstream.destroy())
      .pipe(upstream)
  })
}

/** @param {any} redis @param {{ cost: number, settle?: string }} limit @returns {Promise<{ calls: number, ms: number }>} */
export async function measureStoreCalls(redis, limit) {
  const relay = slowRelay(redis)
  const gate = createGate({ ...limit, name: randomUUID(), store: `redis://${await listen(relay)}` })
  const guard = headgate(gate)
  const app = createServer((request, response) =>
    guard(request, response, () => sendStream(request, response)),
  )
  const origin = `http://${await listen(app)}`
  async function ask() {
    const start = performance.now()
    await (await fetch(origin)).arrayBuffer()
    const ms = performance.now() - start
    // Otherwise the settlement would share a call with the next request.
    await sleep(ROUND_TRIP_MS * 2)
    return ms
  }
  try {
    // This opens the connection and loads the script.
    await gate.usage('127.0.0.1')
    await ask()
    const times = []
    const commands = await commandsDuring(redis, async () => {
      while (times.length < REQUESTS) times.push(await ask())
    })
    const [{ used }] = await gate.usage('127.0.0.1')
    const expected = (REQUESTS + 1) * (limit.settle ? TOKENS : limit.cost)
    if (used !== expected) throw new Error(`Redis recorded ${used} tokens, and not ${expected}.`)
    return { calls: ((commands.evalsha ?? 0) + (commands.eval ?? 0)) / REQUESTS, ms: Math.min(...times) }
  } finally {
    await gate.close()
    app.close()
    relay.close()
  }
}
