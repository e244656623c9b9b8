import { Readable } from 'node:stream'
import Router from '@koa/router'
import { createGate } from 'headgate'
import { headgate } from 'headgate/koa'
import Koa from 'koa'
import mount from 'koa-mount'
import { answerProbe, plugins } from './end-probe.mjs'
import { answerScript, withOutcomes } from './outcome-probe.mjs'
import { policy } from './shared-policy.mjs'

const gate = createGate({ ...withOutcomes(policy), plugins })

/** Gives Koa a Node stream, as most apps do. */
function reply(ctx, { status, headers, body }) {
  ctx.status = status
  ctx.set(Object.fromEntries(headers))
  ctx.body = Readable.fromWeb(body)
}

const api = new Router()
for (const limit of ['twice', 'own'])
  api.get(`/${limit}`, headgate(gate, { limit }), (ctx) => {
    ctx.body = 'ok'
  })
api.get('/end', (ctx) => reply(ctx, answerProbe(ctx.get('x-probe'))))
api.get('/outcome', async (ctx) =>
  reply(ctx, await answerScript(ctx.get('x-script'), (cost) => gate.settle(ctx, cost))),
)
api.get('/:name', headgate(gate), (ctx) => {
  ctx.body = {
    name: ctx.params.name,
    user: ctx.get('x-headgate-user') || null,
    roles: ctx.get('x-headgate-roles') || null,
  }
})

const pages = new Router()
pages.get(['/account', '/login'], (ctx) => {
  ctx.body = ctx.path
})

// With proxy on, Koa's own ctx.ip is whatever a client writes.
const app = new Koa({ proxy: true })
app.use(headgate(gate))
app.use(pages.routes())
app.use(mount('/api', api.routes()))

const shop = new Koa()
shop.use(
  headgate({
    identify: () => null,
    limits: { cart: { limit: 1, window: '1h' } },
    rules: [
      { path: '/shop/v1/cart', limit: 'cart' },
      { path: '/shop/v1/basket', rewrite: '/shop/v1/cart' },
      { path: '/shop/v1/exit', rewrite: '/account' },
      { path: '/', require: 'user' },
    ],
  }),
)
shop.use((ctx) => {
  ctx.body = ctx.url
})
app.use(mount('/shop', mount('/v1', shop)))

app.listen(Number(process.env.PORT), process.env.HOST)
