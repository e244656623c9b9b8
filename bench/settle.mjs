// What settling costs: calls to Redis for a request, and the proxy's rate and memory while it meters streams.
import { startRedis } from '../test/support/redis.mjs'
import { column, interleave, printRatio, printResult, printSamples } from './harness.mjs'
import { CONNECTIONS, readStreams } from './settle/clients.mjs'
import { startModel, startProxy } from './settle/servers.mjs'
import { measureStoreCalls } from './settle/store-calls.mjs'

const [METERED, PLAIN] = ['settle: llm', 'without settle']
const LIMIT = { limit: 1e12, window: 'month', cost: 2000 }
const LIMITS = { [METERED]: { ...LIMIT, settle: 'llm' }, [PLAIN]: LIMIT }

/** @param {any} redis @returns {Promise<void>} */
async function storeCalls(redis) {
  const runs = await interleave([METERED, PLAIN], (name) => measureStoreCalls(redis, LIMITS[name]))
  const [calls, awaited] = [column(runs, 'calls'), column(runs, 'awaited')]
  const added = (samples) => samples[METERED].map((value, round) => value - samples[PLAIN][round])
  printSamples('One request at a time on Redis', 'store calls a request', calls)
  printResult('calls that settling adds', added(calls), { atMost: 1 })
  printSamples('The same runs', "calls answered before the response's last byte", awaited)
  printResult('added calls that the response waits for', added(awaited), { atMost: 0 })
}

/** @param {string} model @returns {Promise<void>} */
async function proxyRate(model) {
  const proxies = {
    [METERED]: await startProxy(model, LIMITS[METERED]),
    [PLAIN]: await startProxy(model, LIMITS[PLAIN]),
  }
  // A model writes one event at a time. A stream that arrives all at once is the reader's worst case.
  for (const [pace, title, count] of [
    ['each', 'one event a write', 320],
    ['burst', 'all written at once', 3200],
  ]) {
    async function measure(name) {
      const { origin, resources } = proxies[name]
      const before = await resources()
      const seconds = await readStreams(origin, { 'x-pace': pace }, count)
      return { rate: count / seconds, capacity: count / ((await resources()).cpuSeconds - before.cpuSeconds) }
    }
    await interleave([METERED, PLAIN], measure, 1)
    const runs = await interleave([METERED, PLAIN], measure)
    const target = pace === 'each' ? { atLeast: 0.9 } : {}
    printSamples(
      `Proxy, streams of 200 events, ${title}, ${CONNECTIONS} connections`,
      'streams a second',
      column(runs, 'rate'),
    )
    printRatio(column(runs, 'rate'), METERED, PLAIN, target)
    printSamples('The same runs', "streams a second of the proxy's CPU", column(runs, 'capacity'))
    printRatio(column(runs, 'capacity'), METERED, PLAIN, target)
  }
  for (const proxy of Object.values(proxies)) proxy.stop()
}

/** @param {string} model @returns {Promise<void>} */
async function proxyMemory(model) {
  const cases = {
    [`${METERED}, 1 MB`]: [METERED, 1],
    [`${METERED}, 200 MB`]: [METERED, 200],
    [`${METERED}, 1,000 MB`]: [METERED, 1000],
    [`${PLAIN}, 1,000 MB`]: [PLAIN, 1000],
  }
  async function measure(label) {
    const [name, megabytes] = cases[label]
    const { origin, resources, stop } = await startProxy(model, LIMITS[name])
    await readStreams(origin, { 'x-megabytes': megabytes }, 1)
    return (await resources().finally(stop)).peakMb
  }
  const peaks = await interleave(Object.keys(cases), measure, 1)
  const [, long, longest, unmetered] = Object.keys(cases)
  printSamples("Proxy's peak memory for one stream, half of it in its last event", 'MB', peaks)
  printRatio(peaks, longest, long, { atMost: 1.1 })
  printRatio(peaks, longest, unmetered)
}

const redis = await startRedis()
if (redis) await storeCalls(redis).finally(() => redis.stop())
const model = await startModel()
await proxyRate(model.origin)
await proxyMemory(model.origin)
model.stop()
