// What `npm run metered-api` runs.
import { once } from 'node:events'
import { createGate } from 'headgate'
import { createApp } from './app.mjs'
import policy from './headgate.config.mjs'
import { seedUsage } from './seed.mjs'
import { provideSqlite } from './sqlite-driver.mjs'

provideSqlite()
await seedUsage(policy)

const gate = createGate(policy)
gate.on((event) => {
  // A real API would send mail here. The event comes once a period, however many servers there are.
  if (event.type === 'threshold')
    console.log(
      `Alert: ${event.key} is at the ${event.share * 100}% mark, with ${event.used} of ${event.size} tokens used.`,
    )
})

// The demo's keys are public, so it listens on this machine only.
const server = createApp(gate).listen(Number(process.env.PORT ?? 0), '127.0.0.1')
await once(server, 'listening')
const origin = `http://127.0.0.1:${server.address().port}`

console.log(`The metered API is at ${origin}

1. Open a customer's usage page, and send a message from it:

   Free, nearly spent  ${origin}/#key=demo-tinker
   Team                ${origin}/#key=demo-acme
   Unlimited           ${origin}/#key=demo-globex

2. Stream an answer. On the free plan, a few of these raise an alert, and some more get a 429:

   curl -N ${origin}/v1/chat/completions -H 'authorization: Bearer demo-tinker' -H 'content-type: application/json' -d '{"stream":true,"messages":[{"role":"user","content":"Hello"}]}'

3. Export every customer's usage for billing:

   node dist/cli/main.js usage --policy examples/metered-api/headgate.config.mjs --limit tokens --csv

Press Ctrl-C to stop.`)

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => gate.close()))
}
