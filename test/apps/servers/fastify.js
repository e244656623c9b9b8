import Fastify from 'fastify'
import { headgate } from 'headgate/fastify'
import { policy } from './shared-policy.mjs'

const app = Fastify()
app.register(headgate(policy))

for (const page of ['/account', '/login']) app.get(page, async () => page)
for (const limit of ['twice', 'own'])
  app.get(`/api/${limit}`, { config: { headgate: { limit } } }, async () => 'ok')
app.get('/api/:name', async ({ params, headers }) => ({
  name: params.name,
  user: headers['x-headgate-user'] ?? null,
  roles: headers['x-headgate-roles'] ?? null,
}))

await app.listen({ host: process.env.HOST, port: Number(process.env.PORT) })
