import { createApp } from './hono-app.js'
import { listen } from './listen.js'
import { policy } from './shared-policy.mjs'

await listen(createApp(policy).fetch)
