import { createApp } from './hono-app.js'
import { createHandler } from './root-export.js'
import { policy } from './shared-policy.mjs'

const onCloudflare = { ...policy, trustProxy: 'cloudflare' }
const handlers = {
  hono: createApp(onCloudflare).fetch,
  protect: createHandler(onCloudflare),
  'no-address': createApp({ ...policy, trustProxy: 0 }).onError((error, c) => c.text(error.code, 500)).fetch,
}

export default { fetch: (request, ...rest) => handlers[request.headers.get('x-handler')](request, ...rest) }
