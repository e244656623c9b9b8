// What events, metrics and analytics cost `headgate serve`: the same policy and traffic, with them and without.
import { randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort } from '../test/support/daemon.mjs'
import { npmTool, systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples, rounds } from './harness.mjs'
import { LIMIT, load, scratchFolder, startHeadgateWith, startUpstream } from './proxy/servers.mjs'

const WARM_UP_SECONDS = 4
const ROUND_SECONDS = 2
const [WITH, WITHOUT] = ['with dashboard, metrics and analytics', 'without']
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
  return startHeadgateWith(upstream, file)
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

const origins = {
  [WITH]: await startProxy('with', { admin, analytics: { database: `sqlite:${join(folder, 'views.db')}` } }),
  [WITHOUT]: await startProxy('without', {}),
}

/** @param {string} name @param {number} pageEvery @param {number} seconds @returns {Promise<number>} */
async function rateOf(name, pageEvery, seconds) {
  process.env.PAGE_EVERY = String(pageEvery)
  const { rate } = await load(wrk, origins[name], seconds, ['-s', SCRIPT])
  // So that writes left over from one round do not slow the other proxy's.
  if (name === WITH) await settledMetrics()
  return rate
}

/** @param {string} title @param {number} pageEvery @param {object} target @param {number} [count] @returns {Promise<void>} */
async function compare(title, pageEvery, target, count) {
  const before = await settledMetrics()
  const samples = await interleave([WITH, WITHOUT], (name) => rateOf(name, pageEvery, ROUND_SECONDS), count)
  const after = await settledMetrics()
  const [recorded, dropped] = ['headgate_analytics_recorded', 'headgate_analytics_dropped'].map(
    (name) => after(name) - before(name),
  )
  if (recorded === 0) throw new Error('No page view was recorded, so their cost was not measured.')
  printSamples(`Proxy with 2,000 clients, ${title}`, 'requests a second', samples)
  printRatio(samples, WITH, WITHOUT, target)
  console.log(
    `  ${recorded.toLocaleString('en-US')} page views recorded, ${dropped.toLocaleString('en-US')} dropped`,
  )
}

for (const name of [WITH, WITHOUT]) await rateOf(name, 3, WARM_UP_SECONDS)
await compare('1 request in 10 a page view, 1 in 20 an event', 10, { atLeast: 0.9 })
await compare('every request a page view, 1 in 20 an event', 1, { atLeast: 0.9 }, Math.min(rounds, 3))
