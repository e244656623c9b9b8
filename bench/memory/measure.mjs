// Takes one measurement in this process and prints it: node --expose-gc measure.mjs KIND ARGUMENTS...
import { PerformanceObserver } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { contenders } from './contenders.mjs'

const MILLION = 1_000_000

/** A distinct IPv4 address for each number, as one flat string like those that a socket gives. */
function address(index) {
  const bits = Math.imul(index + 1, 0x9e3779b1)
  return [bits >>> 24, (bits >>> 16) & 255, (bits >>> 8) & 255, bits & 255].join('.')
}

/** Requests in a seeded random order. A `skew` of 1 is even; above that, the first clients send the most. */
function traffic(clients, requests, skew) {
  const keys = Array.from({ length: clients }, (_, index) => address(index))
  let seed = 1
  return Array.from({ length: requests }, () => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
    return keys[Math.floor((seed / 2 ** 32) ** skew * clients)]
  })
}

function sendSync({ call, passed }, keys) {
  let passes = 0
  for (let index = 0; index < keys.length; index++) if (passed(call(keys[index]))) passes++
  return passes
}

async function sendAwaited({ call, passed }, keys) {
  let passes = 0
  for (let index = 0; index < keys.length; index++) {
    try {
      if (passed(await call(keys[index]))) passes++
    } catch (refusal) {
      if (refusal instanceof Error) throw refusal
    }
  }
  return passes
}

function bytesInUse() {
  globalThis.gc()
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const cpuMs = () => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1000

/**
 * Runs `step` for each index and gives the longest that one took, with and without the garbage collector's pauses.
 * A step counts for no more than the CPU time of its batch of 100, which leaves out other programs' turns.
 */
async function longestPause(from, to, step) {
  const collections = []
  const observer = new PerformanceObserver((list) => collections.push(...list.getEntries()))
  observer.observe({ entryTypes: ['gc'] })
  const spans = []
  for (let index = from; index < to; ) {
    const cpu = cpuMs()
    let start = performance.now()
    for (const last = index + 100; index < last; index++) {
      step(index)
      const end = performance.now()
      if (end - start > 0.1) spans.push({ start, end, ms: Math.min(end - start, cpuMs() - cpu) })
      start = end
    }
  }
  await sleep(20)
  observer.disconnect()
  const collecting = ({ start, end }) =>
    collections.reduce((ms, gc) => ms + (gc.startTime >= start && gc.startTime < end ? gc.duration : 0), 0)
  const longest = (msOf) => spans.reduce((most, span) => Math.max(most, msOf(span)), 0.1)
  return { own: longest((span) => span.ms - collecting(span)), withCollector: longest(({ ms }) => ms) }
}

/** Sends each key as a new string, as a server does, and gives the time taken in milliseconds. */
async function sendFresh({ call }, count, indexAt = (index) => index) {
  const start = performance.now()
  for (let index = 0; index < count; index++) await call(address(indexAt(index)))
  return performance.now() - start
}

const measurements = {
  /** Another limiter warms the compiler first, in many short runs so that the loop's own ending is compiled too. */
  async speed(name, limit, skew) {
    const keys = traffic(10_000, 500_000, Number(skew))
    const [warmUp, contender] = [await contenders[name](Number(limit)), await contenders[name](Number(limit))]
    const send = contender.sync ? sendSync : sendAwaited
    await send(await contenders[name](1), keys.slice(0, 1000))
    for (let from = 0; from < 150_000; from += 1000) await send(warmUp, keys.slice(from, from + 1000))
    const start = performance.now()
    const passes = await send(contender, keys)
    return { rate: keys.length / (performance.now() - start) / 1000, refused: 1 - passes / keys.length }
  },

  /** Only the limiter keeps the keys, so their text is counted. The first one takes the cost of compiling. */
  async bytes(name) {
    const kept = [await contenders[name](100), await contenders[name](100)]
    await sendFresh(kept[0], 10_000)
    const before = bytesInUse()
    await sendFresh(kept[1], 10_000)
    return { bytes: (bytesInUse() - before) / 10_000, limiters: kept.length }
  },

  async million(name) {
    const contender = await contenders[name](100)
    const before = bytesInUse()
    const firstMs = await sendFresh(contender, MILLION)
    const bytes = (bytesInUse() - before) / MILLION
    const returnMs = await sendFresh(
      contender,
      MILLION / 2,
      (index) => (index * index + 7919 * index) % 999_983,
    )
    return { bytes, rate: 1500 / (firstMs + returnMs) }
  },

  /** Fills the store, floods it, and then lets every key expire. */
  async flood() {
    const { createLimiter } = await import('../../dist/index.js')
    let skippedMs = 0
    const limiter = createLimiter({ limit: 5, window: '1h', clock: () => Date.now() + skippedMs })
    const stopped = Array.from({ length: 2000 }, (_, index) => `client-${index}`)
    for (const key of stopped.slice(0, 1000)) await limiter.ban(key, '1h')
    for (const key of stopped.slice(1000)) await limiter.limit(key, { cost: 5 })
    const before = bytesInUse()
    const megabytes = {}
    const floodTo = async (from, to) => {
      const pause = await longestPause(from * MILLION, to * MILLION, (index) =>
        limiter.limitSync(address(index)),
      )
      megabytes[to] = (bytesInUse() - before) / MILLION
      return pause
    }
    const filling = await floodTo(0, 1)
    const [early, late] = [await floodTo(1, 4), await floodTo(4, 10)]
    const evicting = {
      own: Math.max(early.own, late.own),
      withCollector: Math.max(early.withCollector, late.withCollector),
    }
    const { keys } = await limiter.stats()
    const freed = stopped.filter((key) => limiter.limitSync(key).allowed).length
    skippedMs = 2 * 3_600_000
    const sweeping = await longestPause(0, 100_000, (index) => limiter.limitSync(address(index % 100)))
    return { megabytes, keys, freed, filling, evicting, sweeping, keysLeft: (await limiter.stats()).keys }
  },
}

const [kind, ...args] = process.argv.slice(2)
console.log(JSON.stringify(await measurements[kind](...args)))
