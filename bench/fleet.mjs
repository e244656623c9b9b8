// What `fleet` costs with full tables on Redis: the proxy's rate, a server's memory and start, and traffic to the store.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { systemProgram } from '../test/support/install.mjs'
import { startRedis } from '../test/support/redis.mjs'
import { measureStoreTraffic } from './fleet/store-traffic.mjs'
import { bannedClient, clientAddresses, fillTables, policyOn, ROWS } from './fleet/tables.mjs'
import { column, inFreshProcess, interleave, printRatio, printResult, printSamples } from './harness.mjs'
import { load, scratchFolder, startUpstream } from './proxy/servers.mjs'
import { startProxy } from './settle/servers.mjs'

const ROUND_SECONDS = 3
const WARM_UP_ROUNDS = 3
const [FLEET, PLAIN] = ['with fleet', 'without fleet']
const TABLES = `${ROWS.toLocaleString('en-US')} overrides and as many range bans`

const wrk = await systemProgram('wrk')
const nginx = await systemProgram('nginx')
const redis = await startRedis()
if (!wrk || !nginx || !redis) process.exit(1)
const upstream = await startUpstream(nginx)
const policies = { [FLEET]: policyOn(redis.url, true), [PLAIN]: policyOn(redis.url, false) }

process.env.CLIENTS_FILE = join(scratchFolder(), 'clients')
writeFileSync(process.env.CLIENTS_FILE, clientAddresses().join('\n'))
const script = fileURLToPath(new URL('fleet/clients.lua', import.meta.url))

/** @param {string} origin @param {number} seconds @param {string} path @returns {Promise<{ rate: number }>} */
function visit(origin, seconds, path) {
  process.env.TARGET_PATH = path
  return load(wrk, origin, seconds, ['-s', script, '--timeout', '30s'])
}

/** @returns {Promise<void>} */
async function proxyRate() {
  const proxies = {
    [FLEET]: await startProxy(upstream, policies[FLEET]),
    [PLAIN]: await startProxy(upstream, policies[PLAIN]),
  }
  const headers = { 'x-forwarded-for': bannedClient(0) }
  if ((await fetch(proxies[FLEET].origin, { headers })).status !== 429)
    throw new Error('The proxy does not know the range bans.')
  for (const [path, title, target] of [
    ['/api/items', 'a limit by IP address', { atLeast: 0.95 }],
    ['/free', 'no limit', {}],
  ]) {
    async function measure(name) {
      const { origin, resources } = proxies[name]
      const before = await resources()
      const { rate } = await visit(origin, ROUND_SECONDS, path)
      const cpuSeconds = (await resources()).cpuSeconds - before.cpuSeconds
      return { rate, cpu: (cpuSeconds * 1e6) / (rate * ROUND_SECONDS) }
    }
    await interleave([FLEET, PLAIN], measure, WARM_UP_ROUNDS)
    const runs = await interleave([FLEET, PLAIN], measure)
    printSamples(
      `Proxy on Redis, ${TABLES}, a route with ${title}`,
      'requests a second',
      column(runs, 'rate'),
    )
    printRatio(column(runs, 'rate'), FLEET, PLAIN, target)
    printSamples('The same runs', "microseconds of the proxy's CPU a request", column(runs, 'cpu'))
    printRatio(column(runs, 'cpu'), PLAIN, FLEET, target)
  }
  for (const proxy of Object.values(proxies)) proxy.stop()
}

/** @returns {Promise<void>} */
async function newServer() {
  const runs = await interleave([FLEET, PLAIN], (name) =>
    inFreshProcess(new URL('fleet/new-server.mjs', import.meta.url), [JSON.stringify(policies[name])]),
  )
  const memory = column(runs, 'megabytes')
  printSamples(`A new server, ${TABLES}`, 'ms to its first decision', column(runs, 'ms'))
  const late = runs[FLEET].filter((run) => run.late).length
  printResult('servers that decided before they knew the controls', [late], { atMost: 0 })
  printSamples('The same servers', 'MB of heap and buffers that the gate added', memory)
  printResult(
    'MB for the tables',
    memory[FLEET].map((megabytes, round) => megabytes - memory[PLAIN][round]),
  )
}

/** @param {string} tables @returns {Promise<void>} */
async function storeTraffic(tables) {
  const busy = (origin, seconds) => visit(origin, seconds, '/free')
  const traffic = await measureStoreTraffic(redis, upstream, busy)
  printSamples(`Traffic to Redis, ${tables}`, 'commands, those in scripts too', column(traffic, 'commands'))
  printSamples('The same runs', 'bytes, both ways', column(traffic, 'bytes'))
}

try {
  await storeTraffic('empty tables')
  const started = performance.now()
  await fillTables(redis.url)
  printSamples(`Setting ${TABLES}`, 'seconds', { 'one gate': [(performance.now() - started) / 1000] })
  await proxyRate()
  await newServer()
  await storeTraffic(TABLES)
} finally {
  await redis.stop()
}
