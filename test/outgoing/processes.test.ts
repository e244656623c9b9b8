import { spawn } from 'node:child_process'
import { renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, expect, onTestFinished, test, vi } from 'vitest'
import { redisStore } from '../../src/stores/redis/index.ts'
import { expectLongerPause, PATIENT } from '../stores/record-suite.ts'
import { projectRoot, scratchFolder } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { drivers } from '../support/redis-clients.ts'
import { expectCountedFromResponse } from './store-suite.ts'

const LIMIT = 4
const WINDOW_MS = 100
const CALLS = 6
const PATIENTLY = { timeout: 60_000, interval: 10 }

const server = await startRedis()
afterAll(() => server?.stop())

// Everybody reads the time from one file, so that the API can have the very same limit however slow the machine is.
const caller = (origin: string, clockFile: string) => `
import { readFileSync } from 'node:fs'
import { createLimiter } from 'headgate'
import { limitedFetch } from 'headgate/fetch'
import { redisStore } from 'headgate/redis'
import { Redis } from 'ioredis'
const store = redisStore({ client: new Redis('${server.url}'), timeout: '30s' })
const clock = () => Number(readFileSync(${JSON.stringify(clockFile)}, 'utf8'))
const limiter = createLimiter({ store, clock, name: 'api', limit: ${LIMIT}, window: ${WINDOW_MS} })
const api = limitedFetch(limiter, { retries: 0 })
async function call() {
  const response = await api('${origin}')
  await fetch('${origin}/answered')
  return response.status === 429 ? call() : response
}
await fetch('${origin}/ready')
const responses = await Promise.all(Array.from({ length: ${CALLS} }, call))
process.stdout.write(responses.map(({ status }) => status).join(), () => process.exit())
`

test.skipIf(!server)(
  "three processes never pass an API's limit, and after its 429 none sends before Retry-After",
  async () => {
    const clockFile = join(scratchFolder(), 'now')
    let now = 0
    function setTime(time: number) {
      now = time
      writeFileSync(`${clockFile}.next`, `${time}`)
      renameSync(`${clockFile}.next`, clockFile)
    }
    const arrivals: number[] = []
    const ready = []
    let answered = 0
    const origin = await listen((request, response) => {
      if (request.url === '/ready') {
        if (ready.push(response) === 3) for (const each of ready) each.end()
      } else if (request.url === '/answered') {
        answered++
        response.end()
      } else if (arrivals.push(now) === 2 * LIMIT) response.writeHead(429, { 'retry-after': '1' }).end()
      else response.end()
    })
    setTime(0)
    const outputs = [1, 2, 3].map(() => {
      const child = spawn(process.execPath, ['--input-type=module', '--eval', caller(origin, clockFile)], {
        cwd: projectRoot,
        stdio: ['ignore', 'pipe', 'inherit'],
      })
      onTestFinished(() => void child.kill())
      return text(child.stdout)
    })
    // A call counts from its response, so the time stands still until its caller has that.
    const arrived = (count: number) =>
      vi.waitUntil(() => answered >= Math.min(count, 3 * CALLS + 1), PATIENTLY)
    /** Long enough for a caller that is not held to try again. */
    const linger = () => sleep(2 * WINDOW_MS)

    await arrived(LIMIT)
    setTime(WINDOW_MS - 1)
    await linger()
    setTime(WINDOW_MS)
    await arrived(2 * LIMIT)
    setTime(WINDOW_MS + 999)
    await sleep(1000).then(linger)
    for (const step of [0, 1, 2]) {
      setTime(WINDOW_MS + 1000 + step * WINDOW_MS)
      await arrived((3 + step) * LIMIT)
    }

    expect(await Promise.all(outputs)).toEqual(Array(3).fill(Array(CALLS).fill(200).join()))
    expect(arrivals).toEqual(
      [0, 100, 1100, 1200, 1300].flatMap((time) => Array(LIMIT).fill(time)).slice(0, -1),
    )
  },
)

test.skipIf(!server)('of two pauses that race on Redis, the longer stands', async () => {
  await expectLongerPause(redisStore({ client: await drivers['ioredis 6'].single(server), ...PATIENT }))
})

test.skipIf(!server)('on Redis, a call counts from its response', async () => {
  const client = await drivers['ioredis 6'].single(server)
  await expectCountedFromResponse(redisStore({ client, ...PATIENT }))
})
