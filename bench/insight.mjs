// What the dashboard, metrics, alerts and analytics cost `headgate serve`: the same policy and traffic, with them and without.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort } from '../test/support/daemon.mjs'
import { npmTool, systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples } from './harness.mjs'
import { LIMIT, load, scratchFolder, startHeadgate, startUpstream } from './proxy/servers.mjs'

const WARM_UP_SECONDS = 2
/** Page views are written a second late. Without a lead-in, a round would end before it had paid for its last ones. */
const LEAD_IN_SECONDS = 1
const ROUND_SECONDS = 3
const [WITH, WITHOUT] = ['with dashboard, metrics, alerts, analytics', 'without']
const SCRIPT = fileURLToPath(new URL('proxy/visitors.lua', import.meta.url))

const wrk = await systemProgram('wrk')
const nginx = await systemProgram('nginx')
const driver = process.getBuiltinModule('node:sqlite') ? '.' : await npmTool('sqlite')
if (!wrk || !nginx || !driver) process.exit(1)
process.env.NODE_PATH = join(driver, 'node_modules')
process.env.HEADGATE_ADMIN_TOKEN = randomBytes(16).toString('hex')

const folder = scratchFolder()
const upstream = await startUpstream(nginx)
const admin = `127.0.0.1:${await freePort()}`

/** @param {string} name @param {object} proxy @returns {Promise<string>} */
function startProxy(name, proxy) {
  const file = join(folder, `${name}.json`)
  // The shadow limit gives an event for each request to /search, where a refusal would spare the proxy its work.
  const limits = { site: { limit: LIMIT, window: '1m' }, search: { limit: 0, window: '1m', mode: 'shadow' } }
  const rules = [
    { path: '/**', limit: 'site' },
    { path: '/search', limit: 'search' },
  ]
  writeFileSync(file, JSON.stringify({ trustProxy: 1, limits, rules, proxy }))
  return startHeadgate(upstream, ['--policy', file])
}

/** @returns {Promise<(name: string) => number>} the sum of a metric's series, once no page view waits */
async function settledMetrics() {
  const headers = { authorization: `Bearer ${process.env.HEADGATE_ADMIN_TOKEN}` }
  for (let tries = 0; ; tries++) {
    const lines = (await (await fetch(`http://${admin}/metrics`, { headers })).text()).split('\n')
    const sum = (name) =>
      lines
        .filter((line) => line.startsWith(name))
        .reduce((total, line) => total + Number(line.split(' ').at(-1)), 0)
    if (sum('headgate_analytics_queued') === 0 || tries === 50) return sum
    await sleep(100)
  }
}

let alertsReceived = 0
const receiver = createServer((request, response) => {
  alertsReceived++
  request.resume().on('end', () => response.end())
})
await once(receiver.listen(0, '127.0.0.1'), 'listening')
const alerts = {
  url: `http://127.0.0.1:${receiver.address().port}`,
  secret: `whsec_${randomBytes(24).toString('base64')}`,
  thresholds: { 'would-refuse': 100 },
  // Far below the default, so that every round sends some.
  cooldown: '1s',
}
const analytics = { database: `sqlite:${join(folder, 'views.db')}` }

const origins = {
  [WITH]: await startProxy('with', { admin, alerts, analytics }),
  [WITHOUT]: await startProxy('without', {}),
}

/** @param {string} name @param {number} pageEvery @param {number} seconds @returns {Promise<number>} */
async function rateOf(name, pageEvery, seconds) {
  process.env.PAGE_EVERY = String(pageEvery)
  await load(wrk, origins[name], LEAD_IN_SECONDS, ['-s', SCRIPT])
  const { rate } = await load(wrk, origins[name], seconds, ['-s', SCRIPT])
  // So that writes left over from one round do not slow the other proxy's.
  if (name === WITH) await settledMetrics()
  return rate
}

/** @param {string} title @param {number} pageEvery @returns {Promise<void>} */
async function compare(title, pageEvery) {
  const before = await settledMetrics()
  alertsReceived = 0
  const samples = await interleave([WITH, WITHOUT], (name) => rateOf(name, pageEvery, ROUND_SECONDS))
  const after = await settledMetrics()
  const [recorded, dropped] = ['headgate_analytics_recorded', 'headgate_analytics_dropped'].map(
    (name) => after(name) - before(name),
  )
  if (recorded === 0 || alertsReceived === 0)
    throw new Error('No page view was recorded, or no alert sent, so their cost was not measured.')
  printSamples(`Proxy with 2,000 clients, ${title}`, 'requests a second', samples)
  printRatio(samples, WITH, WITHOUT, { atLeast: 0.9 })
  console.log(
    `  ${recorded.toLocaleString('en-US')} page views recorded, ${dropped.toLocaleString('en-US')} dropped, ${alertsReceived} alerts received`,
  )
}

for (const name of [WITH, WITHOUT]) await rateOf(name, 3, WARM_UP_SECONDS)
await compare('1 request in 10 a page view, 1 in 20 an event', 10)
await compare('every request a page view, 1 in 20 an event', 1)
receiver.close().closeAllConnections()
