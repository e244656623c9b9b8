// Counts an app's calls to a Redis that is slow to answer, so that a call on the response's path is answered before it ends.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect, createServer as createTcpServer } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { createGate } from 'headgate'
import { headgate } from 'headgate/node'
import { commandsDuring } from '../../test/support/redis.mjs'
import { sendStream, TOKENS } from './stream.mjs'

const ROUND_TRIP_MS = 25
const REQUESTS = 20

/** @param {import('node:net').Server} server @returns {Promise<string>} */
async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `127.0.0.1:${server.address().port}`
}

/** @param {{ host: string, port: number }} redis @param {() => void} onReply @returns {import('node:net').Server} */
function slowRelay({ host, port }, onReply) {
  return createTcpServer({ noDelay: true }, (socket) => {
    const upstream = connect({ host, port, noDelay: true }).on('error', () => socket.destroy())
    upstream.on('data', async (reply) => {
      await sleep(ROUND_TRIP_MS)
      onReply()
      socket.write(reply)
    })
    socket
      .on('error', () => {})
      .on('close', () => upstream.destroy())
      .pipe(upstream)
  })
}

/** @param {any} redis @param {{ cost: number, settle?: string }} limit @returns {Promise<{ calls: number, awaited: number }>} */
export async function measureStoreCalls(redis, limit) {
  let replies = 0
  const relay = slowRelay(redis, () => replies++)
  const gate = createGate({ ...limit, name: randomUUID(), store: `redis://${await listen(relay)}` })
  const guard = headgate(gate)
  const app = createServer((request, response) =>
    guard(request, response, () => sendStream(request, response)),
  )
  const origin = `http://${await listen(app)}`
  async function ask() {
    const before = replies
    await (await fetch(origin)).arrayBuffer()
    const during = replies - before
    // Otherwise the settlement would share a call with the next request.
    await sleep(ROUND_TRIP_MS * 2)
    return during
  }
  try {
    // This opens the connection and loads the script.
    await gate.usage('127.0.0.1')
    await ask()
    const answered = []
    const commands = await commandsDuring(redis, async () => {
      while (answered.length < REQUESTS) answered.push(await ask())
    })
    const [{ used }] = await gate.usage('127.0.0.1')
    const expected = (REQUESTS + 1) * (limit.settle ? TOKENS : limit.cost)
    if (used !== expected) throw new Error(`Redis recorded ${used} tokens, and not ${expected}.`)
    return {
      calls: ((commands.evalsha ?? 0) + (commands.eval ?? 0)) / REQUESTS,
      awaited: Math.min(...answered),
    }
  } finally {
    await gate.close()
    app.close()
    relay.close()
  }
}
