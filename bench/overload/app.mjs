// A Fastify app whose capacity is its CPU or a pool, bare or behind a guard. It sends its port to its parent.
import { setTimeout as sleep } from 'node:timers/promises'
import underPressure from '@fastify/under-pressure'
import Fastify from 'fastify'
import { headgate } from 'headgate/fastify'
import { POLICY } from './policy.mjs'

const [bound, guard] = process.argv.slice(2)
const CPU_MS = 5
const POOL = { places: 10, holdMs: 50 }

function spin() {
  for (const end = performance.now() + CPU_MS; performance.now() < end; );
}

const waiting = []
let free = POOL.places
async function holdPlace() {
  if (free > 0) free--
  else await new Promise((resolve) => waiting.push(resolve))
  await sleep(POOL.holdMs)
  if (waiting.length > 0) waiting.shift()()
  else free++
}

const app = Fastify()
if (guard === 'headgate') await app.register(headgate(POLICY))
if (guard === 'under-pressure') {
  // It looks ten times as often as by default, at a delay that suits the deadline, and spares the critical route.
  await app.register(underPressure, {
    maxEventLoopDelay: 100,
    maxEventLoopUtilization: 0.98,
    sampleInterval: 100,
    pressureHandler(request, reply) {
      if (request.url !== '/checkout') reply.code(503).send()
    },
  })
}
for (const path of ['/feed', '/page', '/checkout'])
  app.get(path, async () => {
    await (bound === 'cpu' ? spin() : holdPlace())
    return { done: true }
  })
await app.listen({ host: '127.0.0.1', port: 0 })
process.send(app.server.address().port)
process.on('disconnect', () => process.exit())
