// What `npm start` runs: one policy, replayed over a log and then enforced in an app, with its dashboard.
import { spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { createGate } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { headgate } from 'headgate/node'
import { loadPolicy } from 'headgate/policy'
import { demoAnalytics } from './analytics.mjs'
import { demoLog } from './log.mjs'
import { startTraffic } from './traffic.mjs'

const policyFile = fileURLToPath(new URL('headgate.yaml', import.meta.url))
const command = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

console.log('1. Replaying an hour of generated traffic with examples/demo/headgate.yaml\n')
const replay = spawnSync(process.execPath, [command, 'replay', '-', '--policy', policyFile, '--top', '3'], {
  input: demoLog(Date.now()),
  stdio: ['pipe', 'inherit', 'inherit'],
})
if (replay.status !== 0) process.exit(1)

const gate = createGate(await loadPolicy(policyFile))
const guard = headgate(gate)
const analytics = demoAnalytics(gate)
const token = process.env.HEADGATE_ADMIN_TOKEN || randomBytes(16).toString('hex')
const dashboard = createDashboard({ gate, analytics, token, basePath: '/dashboard' })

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

startTraffic(gate)
console.log(
  '3. Made-up shoppers, a scraper and a password guesser are visiting it. Watch them on the dashboard:\n',
)
console.log(`   ${origin}/dashboard#token=${encodeURIComponent(token)}\n`)
console.log('   Press Ctrl-C to stop.')
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0))
