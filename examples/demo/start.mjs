// What `npm start` runs: one policy, replayed over a log and then enforced by three servers, with their dashboard.
import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { createDashboard } from 'headgate/dashboard'
import { headgate } from 'headgate/node'
import { loadPolicy } from 'headgate/policy'
import { demoAnalytics } from './analytics.mjs'
import { demoLog } from './log.mjs'
import { startServers } from './servers.mjs'
import { startTraffic } from './traffic.mjs'

const policyFile = fileURLToPath(new URL('headgate.yaml', import.meta.url))
const command = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

console.log('1. Replaying an hour of generated traffic with examples/demo/headgate.yaml\n')
const replay = spawnSync(process.execPath, [command, 'replay', '-', '--policy', policyFile, '--top', '3'], {
  input: demoLog(Date.now()),
  stdio: ['pipe', 'inherit', 'inherit'],
})
if (replay.status !== 0) process.exit(1)

const gates = await startServers(await loadPolicy(policyFile))
const [gate] = gates
const guard = headgate(gate)
const analytics = demoAnalytics(gate)
const token = process.env.HEADGATE_ADMIN_TOKEN || randomBytes(16).toString('hex')
const readToken = process.env.HEADGATE_READ_TOKEN || randomBytes(16).toString('hex')
const dashboard = createDashboard({ gate, analytics, token, readToken, basePath: '/dashboard' })

const server = createServer((request, response) => {
  if (/^\/dashboard(?:[/?]|$)/.test(request.url)) {
    analytics.prepare()
    return dashboard.node(request, response)
  }
  guard(request, response, () => {
    response.setHeader('content-type', 'text/plain; charset=utf-8')
    response.end(`The demo app answered ${request.method} ${request.url}\n`)
  })
})
await once(server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1'), 'listening').catch((error) => {
  if (error.code !== 'EADDRINUSE' || process.env.PORT) throw error
  return once(server.listen(0, '127.0.0.1'), 'listening')
})
const origin = `http://127.0.0.1:${server.address().port}`

console.log(`\n2. The same policy now guards a demo app at ${origin}`)
console.log('   /api/** allows 10 requests a minute. To see a 429:\n')
console.log(`   for i in $(seq 12); do curl -s -o /dev/null -w '%{http_code}\\n' ${origin}/api/stock; done\n`)

startTraffic(gates)
const link = (secret) => `${origin}/dashboard#token=${encodeURIComponent(secret)}`
console.log(`3. Made-up visitors are spread over three servers, which run in this process. One dashboard shows them all:

   ${link(token)}

   - Find a customer: the user ann, the organisation acme or the API key demo-key-globex.
   - acme is about to spend its monthly quota. Raise it with an override, as globex's has been.
   - A crawler uses 250 addresses, and no limit notices. Find it by its user agent, and ban its network.
   - Switch maintenance on, run the command above again, and see who changed what in the audit log.

   Support staff can look and change nothing: ${link(readToken)}

   Press Ctrl-C to stop.`)
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0))
