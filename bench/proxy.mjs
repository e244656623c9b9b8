// `headgate serve` beside Fastify's proxy and nginx: one process each, a limit on, the same upstream.
import { systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples } from './harness.mjs'
import { load, startFastify, startHeadgate, startNginxProxy, startUpstream } from './proxy/servers.mjs'

const WARM_UP_SECONDS = 3
const ROUND_SECONDS = 5
const [OURS, FASTIFY, NGINX] = ['headgate serve', '@fastify/http-proxy + rate-limit', 'nginx + limit_req']

const wrk = await systemProgram('wrk')
const nginx = await systemProgram('nginx')
if (!wrk || !nginx) process.exit(1)

const upstream = await startUpstream(nginx)
const origins = {
  [OURS]: await startHeadgate(upstream),
  [FASTIFY]: await startFastify(upstream),
  [NGINX]: await startNginxProxy(nginx, upstream),
}
for (const origin of Object.values(origins)) await load(wrk, origin, WARM_UP_SECONDS)
const runs = await interleave(Object.keys(origins), (name) => load(wrk, origins[name], ROUND_SECONDS))
const samples = (figure) =>
  Object.fromEntries(Object.entries(runs).map(([name, each]) => [name, each.map((run) => run[figure])]))

printSamples('Proxy, 64 connections, small responses', 'requests a second', samples('rate'))
printRatio(samples('rate'), OURS, FASTIFY, { atLeast: 1.2 })
printRatio(samples('rate'), OURS, NGINX, { atLeast: 0.4 })
printSamples('Proxy latency at that load, 99th percentile', 'ms', samples('p99'))
