// An app at three times its capacity, and at 70% of it: bare, behind @fastify/under-pressure, and with `overload`.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { interleave, printResult, printSamples, rounds } from './harness.mjs'
import { POLICY } from './overload/policy.mjs'
import { DEADLINE_MS, measureCapacity, offer } from './overload/traffic.mjs'
import { scratchFolder } from './proxy/servers.mjs'

const SECONDS = 10
const WARM_UP_SECONDS = 2
const [BARE, PEER, APP, FRESH, PROXY] = [
  'unprotected',
  '@fastify/under-pressure',
  'headgate in the app',
  'the same, a new connection for each request',
  'headgate serve in front',
]
const GUARDS = {
  [BARE]: 'none',
  [PEER]: 'under-pressure',
  [APP]: 'headgate',
  [FRESH]: 'headgate',
  [PROXY]: 'none',
}
const local = (path) => fileURLToPath(new URL(path, import.meta.url))

/** @param {number} upstream @returns {{ child: import('node:child_process').ChildProcess, port: Promise<number> }} */
function startProxy(upstream) {
  const file = join(scratchFolder(), 'headgate.json')
  const proxy = { listen: '127.0.0.1:0', upstreams: [`http://127.0.0.1:${upstream}`] }
  writeFileSync(file, JSON.stringify({ ...POLICY, proxy }))
  const child = fork(local('../dist/cli/main.js'), ['serve', '--policy', file], { silent: true })
  const port = new Promise((resolve, reject) => {
    let said = ''
    const listen = (text) => {
      said += text
      const [, found] = /listening on http:\/\/127\.0\.0\.1:(\d+)/i.exec(said) ?? []
      if (found) resolve(Number(found))
    }
    for (const stream of [child.stdout, child.stderr]) stream.on('data', listen)
    child.on('exit', () => reject(new Error(`The proxy did not start: ${said}`)))
  })
  return { child, port }
}

/** Each run has processes of its own, so that none inherits a backlog. */
async function withApp(bound, name, work) {
  const app = fork(local('overload/app.mjs'), [bound, GUARDS[name]])
  const [port] = await once(app, 'message')
  const proxy = name === PROXY ? startProxy(port) : undefined
  try {
    return await work(await (proxy?.port ?? port))
  } finally {
    for (const child of [app, proxy?.child]) child?.kill('SIGKILL')
  }
}

const isInTime = ({ status, ms }) => status === 200 && ms <= DEADLINE_MS
const percent = (outcomes, test) => (100 * outcomes.filter(test).length) / outcomes.length

for (const [bound, title] of [
  ['cpu', 'An app that takes 5 ms of CPU'],
  ['pool', 'An app that holds one of 10 places for 50 ms'],
]) {
  const capacity = await withApp(bound, BARE, measureCapacity)
  const run = (load) => (name) =>
    withApp(bound, name, async (port) => {
      await offer(port, capacity / 2, WARM_UP_SECONDS, name !== FRESH)
      return offer(port, capacity * load, SECONDS, name !== FRESH)
    })
  function report(runs, heading, unit, figure, target) {
    const samples = Object.fromEntries(Object.entries(runs).map(([name, each]) => [name, each.map(figure)]))
    printSamples(`${title} (${Math.round(capacity)} a second), ${heading}`, unit, samples)
    for (const name of [APP, FRESH, PROXY]) printResult(name, samples[name], target)
  }

  const flooded = await interleave(Object.keys(GUARDS), run(3), Math.min(rounds, 3))
  const served = (outcomes) => (100 * outcomes.filter(isInTime).length) / (capacity * SECONDS)
  const critical = (outcomes) =>
    percent(
      outcomes.filter(({ path }) => path === '/checkout'),
      isInTime,
    )
  report(flooded, 'at three times that', `% of its capacity served within ${DEADLINE_MS} ms`, served, {
    atLeast: 85,
  })
  report(flooded, 'at three times that', '% of critical requests served as soon', critical, { atLeast: 99 })

  const calm = await interleave([PEER, APP, FRESH, PROXY], run(0.7), Math.min(rounds, 3))
  report(calm, 'at 70% of that', '% shed', (outcomes) => percent(outcomes, ({ status }) => status === 503), {
    atMost: 0.1,
  })
}
