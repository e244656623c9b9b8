import { createGate } from 'headgate'
import { headgate } from 'headgate/hono'
import { Hono } from 'hono'
import { listen } from './listen.js'
import { answerScript, outcomeLimits, outcomeRules } from './outcome-probe.mjs'

const gate = createGate({ limits: outcomeLimits, rules: outcomeRules })
const app = new Hono()
  .use(headgate(gate))
  .get('/', (c) => answerScript(c.req.header('x-script'), (cost) => gate.settle(c, cost)))

await listen(app.fetch)
