import express from 'express'
import { createGate } from 'headgate'
import { headgate } from 'headgate/node'
import { policy } from './shared-policy.mjs'

const gate = createGate(policy)
const app = express()

app.use(headgate(gate))
app.get(['/account', '/login'], (_, response) => response.send('<h1>A page</h1>'))
app.get('/api/twice', headgate(gate, { limit: 'twice' }), (_, response) => response.json({}))
app.get('/api/own', headgate(gate, { limit: 'own' }), (_, response) => response.json({}))
app.get('/api/:name', (request, response) =>
  response.json({
    name: request.params.name,
    user: request.get('x-headgate-user') ?? null,
    roles: request.get('x-headgate-roles') ?? null,
  }),
)
app.listen(process.env.PORT, process.env.HOST)
