import { json } from 'node:stream/consumers'
import express from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import Koa from 'koa'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createActionClient } from '../../src/actions/index.ts'
import { headgate as fastifyGate, guard } from '../../src/adapters/fastify/index.ts'
import { headgate as koaGate } from '../../src/adapters/koa/index.ts'
import { headgate } from '../../src/adapters/node/index.ts'
import { callOverHttp } from '../../src/client/vue/request.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { createGate, type LimitInput } from '../../src/index.ts'
import { listen, send } from '../support/net.ts'
import { testGate } from './support.ts'

const items: LimitInput = {
  limit: 10,
  window: '1m',
  cost: async ({ request }) => (await request.json()).length,
}
const post = (origin: string, path: string, body: string, type = 'application/json') =>
  send(origin, path, { method: 'POST', body, headers: { 'content-type': type } })

describe('a function that reads the body', () => {
  test.each([
    ['Express 5', express],
    ['Express 4', express4],
  ])('in %s gets the parsed body, or an error with the fix', async (_, make) => {
    const gate = createGate({
      limits: {
        items,
        again: { ...items, cost: async ({ request }) => (await request.clone().json()).length },
        form: { ...items, cost: async ({ request }) => (await request.formData()).getAll('to').length },
        text: { ...items, cost: async ({ request }) => (await request.text()).length },
      },
    })
    const answer = (request, response) =>
      response.json({ body: request.body, left: gate.info(request).limits.map(({ remaining }) => remaining) })
    const app = make()
      .post('/json', make.json(), headgate(gate, { limit: ['items', 'again'] }), answer)
      .post('/form', make.urlencoded({ extended: true }), headgate(gate, { limit: 'form' }), answer)
      .post('/text', make.text(), headgate(gate, { limit: 'text' }), answer)
      .post('/early', headgate(gate, { limit: 'items' }), make.json(), answer)
      .use((error, _request, response, _next) => response.status(500).send(`${error.code}: ${error.message}`))
    const origin = await listen(app)
    const sent = async (...args: [string, string, string?]) => JSON.parse((await post(origin, ...args)).body)
    expect(await sent('/json', '[1,2,3]')).toEqual({ body: [1, 2, 3], left: [7, 7] })
    expect((await sent('/form', 'to=a&to=b', 'application/x-www-form-urlencoded')).left).toEqual([8])
    expect((await sent('/text', 'four', 'text/plain')).left).toEqual([6])
    // A type that no parser takes must not pass for an empty body, which would cost nothing.
    for (const failed of [
      await post(origin, '/early', '[1]'),
      await post(origin, '/json', '[1]', 'text/plain'),
    ])
      expect(failed).toMatchObject({
        status: 500,
        body: expect.stringMatching(/^BODY_NOT_PARSED: .*express\.json\(\)/),
      })
  })

  test('in Fastify gets it in a guard, which the error of the plugin names', async () => {
    const gate = createGate({ limit: 100, window: '1m', limits: { items } })
    const app = Fastify()
    onTestFinished(() => app.close())
    await app.register(fastifyGate(gate))
    app.post('/late', { preHandler: guard(gate, { limit: 'items' }) }, async ({ body }) => body)
    app.post('/early', { config: { headgate: { limit: 'items' } } }, async ({ body }) => body)
    const sent = (url: string) => app.inject({ method: 'POST', url, payload: [1, 2, 3, 4, 5, 6] })
    const first = await sent('/late')
    expect([first.json().length, first.headers.ratelimit]).toEqual([
      6,
      expect.stringMatching(/"default";r=99.*"items";r=4/),
    ])
    expect((await sent('/late')).statusCode).toBe(429)
    expect((await sent('/early')).json()).toMatchObject({
      code: 'BODY_NOT_PARSED',
      message: expect.stringContaining('preHandler: guard('),
    })
  })

  test("in Koa gets the request's body, and not the response's", async () => {
    const app = new Koa()
      .use(async (context, next) => {
        // Koa has no parser of its own, and its parsers leave the body here.
        Object.assign(context.request, { body: await json(context.req) })
        context.body = 'Not this'
        await next()
      })
      .use(koaGate(items))
    expect((await post(await listen(app.callback()), '/', '[1,2]')).headers['x-ratelimit-remaining']).toBe(
      '8',
    )
  })
})

describe('a full concurrency limit', () => {
  const SENTENCE = 'Too many requests are in progress. Try again when one has finished.'
  const one = { algorithm: 'concurrency', limit: 1, window: '10m' } as const

  test('says that too many are in progress, in the page, the problem document and the Vue hook', async () => {
    const { visit } = testGate(one)
    await visit()
    expect(await (await visit('/', { headers: { accept: 'text/html' } })).response.text()).toContain(
      `<p>${SENTENCE}</p>`,
    )
    expect(await (await visit()).response.json()).toMatchObject({ detail: SENTENCE, inProgress: true })
    const call = { url: '/', method: 'POST', isAction: true, headers: undefined } as const
    expect((await callOverHttp(async () => (await visit()).response, call, undefined)).error).toMatchObject({
      message: SENTENCE,
      retryAfterMs: 1000,
    })
  })

  test('says so to an action, whose hooks then count down a second and not the lease', async () => {
    const action = createActionClient({ gate: {} })
      .limit(one)
      .action(async () => (await inner()).error)
    const inner = () => action()
    expect((await action()).data).toEqual({
      code: 'RATE_LIMIT',
      status: 429,
      message: SENTENCE,
      retryAfterMs: 1000,
    })
  })

  test('says so in explain', async () => {
    const { stages } = await createExplainer(one).explain({ url: '/' }, 2)
    expect(stages.flatMap(({ notes }) => notes)).toEqual([
      'default by ip: refuses until a request in progress has finished',
    ])
  })

  test('leaves the wait to a count beside it that refuses for longer, and the words to a refusal of its own', async () => {
    const detailOf = async (policy) => {
      const { visit } = testGate(policy)
      await visit()
      return (await (await visit()).response.json()).detail
    }
    expect(await detailOf({ limits: [one, { limit: 1, window: '1h', algorithm: 'fixed-window' }] })).toBe(
      'You have sent too many requests. Try again in 60 minutes.',
    )
    expect(await detailOf({ limits: [one, { limit: 9, window: '1h' }] })).toBe(SENTENCE)
    expect(await detailOf({ ...one, refusal: { message: 'One export at a time.' } })).toBe(
      'One export at a time.',
    )
  })
})
