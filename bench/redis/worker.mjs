// Drives one contender against a running Redis and prints its decisions a second.
import { Cluster, Redis } from 'ioredis'
import { RateLimiterRedis } from 'rate-limiter-flexible'
import { createClient } from 'redis'
import { createLimiter } from '../../dist/index.js'
import { redisStore } from '../../dist/stores/redis/index.js'

const { contender, driver, port, inFlight, keyCount, limit, warmMs, runMs, calls } = JSON.parse(
  process.argv[2],
)
const address = { host: '127.0.0.1', port }
const enableAutoPipelining = contender.endsWith('auto-pipelining')
const connect = {
  ioredis: () => new Redis({ ...address, enableAutoPipelining }),
  cluster: () => new Cluster([address], { enableAutoPipelining }),
  'node-redis': () => createClient({ socket: address }).connect(),
}
const client = await connect[driver]()
await client.ping()

function headgate() {
  const store = redisStore({ client, refusalCache: false, timeout: '10s' })
  const limiter = createLimiter({
    name: 'api',
    store,
    limit,
    window: '1m',
    algorithm: contender.split(' ')[1],
  })
  return [(key) => limiter.limit(key), (decision) => decision.allowed && !decision.degraded]
}

function peer() {
  const options = {
    storeClient: client,
    points: limit,
    duration: 60,
    useRedisPackage: driver === 'node-redis',
  }
  const limiter = new RateLimiterRedis(options)
  return [(key) => limiter.consume(key), (result) => result.consumedPoints > 0]
}

const [decide, isCounted] = contender.startsWith('headgate') ? headgate() : peer()
const keys = Array.from({ length: keyCount }, (_, at) => `10.0.${at >> 8}.${at & 255}`)
let sent = 0

async function drive(goesOn) {
  const [start, before] = [performance.now(), sent]
  const caller = async () => {
    while (goesOn(performance.now() - start)) {
      if (!isCounted(await decide(keys[sent++ % keyCount]))) throw new Error('Redis did not count a request.')
    }
  }
  await Promise.all(Array.from({ length: inFlight }, caller))
  return ((sent - before) * 1000) / (performance.now() - start)
}

// Each message asks for one timed spell, so that contenders can take turns without starting afresh.
await drive((ms) => (calls ? sent < calls : ms < warmMs))
process.on('message', async () => {
  const before = sent
  const rate = await drive((ms) => ms < runMs)
  process.send({ rate, decisions: sent - before })
})
process.on('disconnect', () => process.exit())
process.send('ready')
