import { initTRPC } from '@trpc/server'
import { createHTTPServer } from '@trpc/server/adapters/standalone'
import { createGate } from 'headgate'
import { headgate as httpGate } from 'headgate/node'
import { headgate, refusalOf } from 'headgate/trpc'
import { policy } from './shared-policy.mjs'

const gate = createGate(policy)
const t = initTRPC.create({
  errorFormatter: ({ shape, error }) => ({ ...shape, data: { ...shape.data, refusal: refusalOf(error) } }),
})
const router = t.router({
  search: t.procedure.use(headgate(gate, { limit: 'small' })).query(() => 'found'),
  purge: t.procedure.use(headgate(gate, { require: { role: 'admin' } })).mutation(() => 'purged'),
})

createHTTPServer({
  router,
  middleware: httpGate(gate),
  createContext: ({ req, res }) => ({ req, res }),
}).listen(Number(process.env.PORT), process.env.HOST)
