// `headgate serve` beside Fastify's proxy and nginx: one process each, a limit on, the same upstream.
import { systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples } from './harness.mjs'
import {
  load,
  startApp,
  startFastify,
  startHeadgate,
  startNginxProxy,
  startUpstream,
} from './proxy/servers.mjs'

const WARM_UP_SECONDS = 3
const ROUND_SECONDS = 3
const [OURS, FASTIFY, NGINX] = ['headgate serve', '@fastify/http-proxy + rate-limit', 'nginx + limit_req']

const wrk = await systemProgram('wrk')
const nginx = await systemProgram('nginx')
if (!wrk || !nginx) process.exit(1)

/** @param {string} title @param {string} upstream @returns {Promise<void>} */
async function compare(title, upstream) {
  const origins = {
    [OURS]: await startHeadgate(upstream),
    [FASTIFY]: await startFastify(upstream),
    [NGINX]: await startNginxProxy(nginx, upstream),
  }
  for (const name of [OURS, FASTIFY]) await load(wrk, origins[name], WARM_UP_SECONDS)
  const runs = await interleave(Object.keys(origins), (name) => load(wrk, origins[name], ROUND_SECONDS))
  const samples = (figure) =>
    Object.fromEntries(Object.entries(runs).map(([name, each]) => [name, each.map((run) => run[figure])]))

  printSamples(`Proxy in front of ${title}, 64 connections`, 'requests a second', samples('rate'))
  printRatio(samples('rate'), OURS, FASTIFY, { atLeast: 1.2 })
  printRatio(samples('rate'), OURS, NGINX, { atLeast: 0.4 })
  printSamples('Latency at that load, 99th percentile', 'ms', samples('p99'))
}

// The first shows each proxy's own cost. The second is nearer to real use, where the app takes its share.
await compare('a fixed reply from nginx', await startUpstream(nginx))
await compare('a bare node:http app', await startApp())
