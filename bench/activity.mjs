// What recording costs a request, and what a fleet's summaries cost the store and a dashboard.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { startPublishing } from '../dist/activity/fleet/publishing.js'
import { liveOf } from '../dist/dashboard/live.js'
import { fleetView } from '../dist/dashboard/view/fleet-view.js'
import { createEngine } from '../dist/gate/engine.js'
import { MemoryDocuments } from '../dist/limits/memory/documents.js'
import { printSamples, rounds } from './harness.mjs'

const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Safari/537.36 Chrome/'
const address = (number) => `10.${(number >> 8) & 255}.${number & 255}.${(number >> 16) & 255}`
const { random } = Math
const skewed = (most) => Math.floor(most ** random())
const word = (number) => number.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit])
const page = (number) => (number % 2 ? `/products/${number}` : `/docs/${word(number)}`)

const BATCH = 1000

const TRAFFIC = {
  'one client': () => [address(1), '/', `${BROWSER}1`],
  'a site': () => [address(skewed(10_000)), page(skewed(1000)), BROWSER + skewed(50)],
  'all unique': (number) => [address(number), `/wiki/${word(number)}`, BROWSER + number],
}

function viewOf(texts) {
  // Flat and new, as a parser gives them.
  const [address, target, agent] = JSON.parse(JSON.stringify(texts))
  return { method: 'GET', target, address, header: (name) => (name === 'user-agent' ? agent : undefined) }
}

function cpuMs() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

// Time moves by hand, so that a second holds as many requests on any machine.
let now = Date.now()
Date.now = () => now
performance.now = () => now

function meteredDocuments() {
  const kept = new MemoryDocuments()
  const used = { calls: 0, bytes: 0 }
  const note = (...texts) => {
    used.calls++
    for (const text of texts) used.bytes += text?.length ?? 0
  }
  return {
    used,
    now: () => kept.now(),
    revisionOf(id) {
      note()
      return kept.revisionOf(id)
    },
    async read(ids) {
      const found = await kept.read(ids)
      note(...found.map((each) => each?.text))
      return found
    },
    write(write) {
      note(write.text)
      return kept.write(write)
    },
  }
}

function serverOn(documents, name, policy) {
  const engine = createEngine(policy)
  const publishing =
    documents && startPublishing({ engine, documents, name: () => name, isCurrent: () => true })
  return { engine, publishing }
}

async function microseconds(traffic, limit, publishes) {
  const [rate, seconds] = [20_000, 4]
  const { engine, publishing } = serverOn(publishes ? meteredDocuments() : undefined, 'web', {
    limit,
    window: '1m',
  })
  let spentMs = 0
  for (let sent = 0; sent < rate * seconds; sent += BATCH) {
    const views = Array.from({ length: BATCH }, (_, index) => viewOf(traffic(sent + index)))
    const began = cpuMs()
    for (const view of views) engine.decide(view)
    now += (1000 * BATCH) / rate
    if ((sent + BATCH) % rate === 0) {
      publishing?.tick()
      await nextTurn()
    }
    spentMs += cpuMs() - began
  }
  return (1000 * spentMs) / (rate * seconds)
}

async function perRequest() {
  const samples = {}
  const cases = [...Object.keys(TRAFFIC).map((name) => [name, 1e9]), ['one client', 0]]
  for (const [name, limit] of cases) {
    const added = []
    for (let round = 0; round < rounds; round++) {
      const without = await microseconds(TRAFFIC[name], limit, false)
      added.push((await microseconds(TRAFFIC[name], limit, true)) - without)
    }
    samples[`${name}${limit ? '' : ', all refused'}`] = added
  }
  printSamples('CPU that recording and publishing add to a request, at 20,000 a second', 'µs', samples)
}

/** It runs for `warmUp` seconds, and then measures `seconds`. One dashboard looks every 2 seconds. */
async function perServer(label, { count, rate, warmUp, seconds, inOneSlot }) {
  // A server that looks for another slot then comes round to its own.
  Math.random = inOneSlot ? () => 1 : random
  const documents = meteredDocuments()
  const policy = { limits: { api: { limit: 20, window: '1m' } }, rules: [{ path: '/**', limit: 'api' }] }
  const servers = Array.from({ length: count }, (_, index) =>
    serverOn(documents, inOneSlot ? 'web' : `web-${index}`, policy),
  )
  const { engine } = servers[0]
  const onStore = { policy: { store: { documents } }, reporter: engine.reporter }
  const looks = { calls: 0, bytes: 0, cpuMs: 0 }
  let sent = 0
  for (let second = -warmUp; second < seconds; second++) {
    if (second === 0) Object.assign(documents.used, { calls: 0, bytes: 0 })
    now += 1000
    for (const server of servers) {
      if (inOneSlot) await nextTurn()
      // A long warm-up needs only enough traffic to fill each step of the archive.
      const isSkipped = second < -120 && second % 600 !== 0
      for (let index = 0; index < rate && !isSkipped; index++)
        server.engine.decide(viewOf(TRAFFIC['a site'](sent++)))
      if (!isSkipped) server.publishing.tick()
    }
    if (second >= -120 || second % 600 === 0) await nextTurn()
    // A server that has had to look further pauses in real time.
    if (inOneSlot && second < 2 - warmUp) await sleep(1000)
    if (second < -2 || second % 2) continue
    const before = { ...documents.used, cpuMs: cpuMs() }
    liveOf(engine, await fleetView(onStore), '2m', [])
    if (second >= 0) {
      for (const field of ['calls', 'bytes']) looks[field] += documents.used[field] - before[field]
      looks.cpuMs += cpuMs() - before.cpuMs
    }
    Object.assign(documents.used, { calls: before.calls, bytes: before.bytes })
  }
  const traffic = ({ calls, bytes }, share) =>
    `${((60 * calls) / seconds / share).toFixed(0)} calls a minute, ${(bytes / seconds / share / 1000).toFixed(2)} kB/s`
  console.log(`  ${label}\n    a server:    ${traffic(documents.used, count)}`)
  console.log(
    `    a dashboard: ${traffic(looks, 1)}, ${((2 * looks.cpuMs) / seconds).toFixed(0)} ms of CPU a look`,
  )
}

await perRequest()
console.log('\nSummaries, read and written')
await perServer('3 idle servers', { count: 3, rate: 0, warmUp: 60, seconds: 60 })
await perServer('3 servers, each with 200 requests a second for a day', {
  count: 3,
  rate: 200,
  warmUp: 86_400,
  seconds: 60,
})
await perServer('One of the 64 slots of 1,000 servers: 16 servers, each with 20 requests a second', {
  count: 16,
  rate: 20,
  warmUp: 100,
  seconds: 64,
  inOneSlot: true,
})
