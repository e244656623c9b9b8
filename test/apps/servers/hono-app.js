import { createGate } from 'headgate'
import { headgate } from 'headgate/hono'
import { Hono } from 'hono'

export function createApp(policy) {
  const gate = createGate(policy)
  const app = new Hono()
  app.use(headgate(gate, { app }))

  for (const page of ['/account', '/login']) app.get(page, (c) => c.text(page))
  for (const limit of ['twice', 'own'])
    app.get(`/api/${limit}`, headgate(gate, { limit }), (c) => c.text('ok'))
  app.post('/api/:name', async (c) => c.json({ name: c.req.param('name'), body: await c.req.text() }))
  app.get('/api/:name', (c) =>
    c.json({
      name: c.req.param('name'),
      user: c.req.header('x-headgate-user') ?? null,
      roles: c.req.header('x-headgate-roles') ?? null,
    }),
  )
  return app
}
