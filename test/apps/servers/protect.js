import { listen } from './listen.js'
import { createHandler } from './root-export.js'
import { policy } from './shared-policy.mjs'

await listen(createHandler(policy))
