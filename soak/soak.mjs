// Puts three proxies on one store through rounds of faults, and records the history. Each step waits for its effect
// and not for a time, so a slow machine makes a round longer and changes nothing else.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { until } from '../test/support/until.mjs'
import { canaryLimit, policyOf } from './policy.mjs'
import { startProxy } from './proxy.mjs'
import { ask, startTraffic, startUpstream } from './traffic.mjs'

const LEAST_ROUNDS = 2
const ANSWERS_FOR_EACH_STEP = 20

/** Starts rounds for `seconds`, and two at least. Rejects when a proxy dies unasked, or does not recover. */
export async function soak(store, seconds) {
  const history = { requests: [], kills: [], losses: [], samples: [] }
  const { requests } = history
  const folder = mkdtempSync(join(tmpdir(), 'headgate-soak-'))
  const file = join(folder, 'headgate.json')
  const upstream = await startUpstream(requests)
  const proxies = []
  let edition = 0
  let stopTraffic

  const writePolicy = () =>
    writeFileSync(file, JSON.stringify(policyOf({ storeUrl: store.url, upstream: upstream.origin, edition })))
  const askCanary = (proxy) => ask(proxy, 'canary', { 'x-key': `proxy${proxy.id}` })

  function eachProxyAnswers() {
    const from = requests.length
    const answersOf = ({ id }) => requests.slice(from).filter(({ proxy, status }) => proxy === id && status)
    return until(() => proxies.every((proxy) => answersOf(proxy).length >= ANSWERS_FOR_EACH_STEP))
  }

  async function eachProxyShares() {
    for (const proxy of proxies) {
      await until(async () => {
        const { status, headers } = await askCanary(proxy)
        return status === 200 && Number(headers['x-ratelimit-limit']) === canaryLimit(edition)
      })
    }
    await eachProxyAnswers()
  }

  async function outageShows() {
    await until(async () => (await Promise.all(proxies.map(askCanary))).some(({ status }) => status === 503))
    await eachProxyAnswers()
  }

  async function replaceProxy(place) {
    const proxy = proxies[place]
    proxies[place] = undefined
    history.kills.push({ proxy: proxy.id, at: Date.now() })
    await proxy.kill()
    proxies[place] = await startProxy(file)
  }

  async function reload() {
    writeFileSync(file, '{ "limits": "broken" }')
    await Promise.all(proxies.map((proxy) => proxy.reload()))
    await eachProxyShares()
    edition++
    writePolicy()
    await Promise.all(proxies.map((proxy) => proxy.reload()))
  }

  async function freeze() {
    await store.freeze()
    await outageShows()
    store.thaw()
  }

  async function crash(meanwhile) {
    const from = Date.now()
    await store.crash()
    await outageShows()
    await meanwhile?.()
    await store.restart()
    if (store.forgets) history.losses.push({ from, to: Date.now() })
  }

  try {
    writePolicy()
    await Promise.all([0, 1, 2].map(async () => proxies.push(await startProxy(file))))
    stopTraffic = startTraffic(proxies, requests)
    await eachProxyShares()
    const endAt = Date.now() + seconds * 1000
    // The first proxy is never killed, so that a leak has the whole run to show in it.
    for (let round = 0; round < LEAST_ROUNDS || Date.now() < endAt; round++) {
      const faults =
        round % 2 === 0
          ? [() => replaceProxy(1), freeze, reload, crash]
          : [reload, freeze, () => crash(() => replaceProxy(2))]
      for (const fault of faults) {
        await fault()
        await eachProxyShares()
      }
      history.samples.push(await proxies[0].sample())
    }
  } finally {
    await stopTraffic?.()
    await Promise.all(proxies.map((proxy) => proxy?.kill()))
    upstream.stop()
    rmSync(folder, { recursive: true })
  }
  return history
}
