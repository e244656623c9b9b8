// What `npm start` runs: one policy, replayed over a log and then enforced in an app.
import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { createGate } from 'headgate'
import { headgate } from 'headgate/node'
import { loadPolicy } from 'headgate/policy'
import { demoLog } from './log.mjs'

const policyFile = fileURLToPath(new URL('headgate.yaml', import.meta.url))
const command = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))

console.log('1. Replaying an hour of generated traffic with examples/demo/headgate.yaml\n')
const replay = spawnSync(process.execPath, [command, 'replay', '-', '--policy', policyFile, '--top', '3'], {
  input: demoLog(Date.now()),
  stdio: ['pipe', 'inherit', 'inherit'],
})
if (replay.status !== 0) process.exit(1)

const guard = headgate(createGate(await loadPolicy(policyFile)))
const server = createServer((request, response) =>
  guard(request, response, () => {
    response.setHeader('content-type', 'text/plain; charset=utf-8')
    response.end(`The demo app answered ${request.method} ${request.url}\n`)
  }),
)
await once(server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1'), 'listening').catch((error) => {
  if (error.code !== 'EADDRINUSE' || process.env.PORT) throw error
  return once(server.listen(0, '127.0.0.1'), 'listening')
})
const origin = `http://127.0.0.1:${server.address().port}`

console.log(`\n2. The same policy now guards a demo app at ${origin}`)
console.log('   /api/** allows 10 requests a minute. To see a 429:\n')
console.log(`   for i in $(seq 12); do curl -s -o /dev/null -w '%{http_code}\\n' ${origin}/api/stock; done\n`)
console.log('   Press Ctrl-C to stop.')
