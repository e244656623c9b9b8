import { Readable } from 'node:stream'
import express from 'express'
import Koa from 'koa'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { headgate } from '../../src/adapters/koa/index.ts'
import { headgate as forNode } from '../../src/adapters/node/index.ts'
import { createGate } from '../../src/index.ts'
import { newClient, sharedSuite, statusesOf } from '../support/app-suite.ts'
import { buildApp, type RunningApp, startApp } from '../support/apps.ts'
import { endSuite } from '../support/end-suite.ts'
import { listen, send } from '../support/net.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'
import { until } from '../support/until.mjs'

describe('the packed package', () => {
  let app: RunningApp
  beforeAll(async () => {
    app = await startApp(await buildApp({ folders: ['servers'] }), ['koa.js'], { RECORD_ENDS: '1' })
  })
  afterAll(() => app?.stop())

  sharedSuite(() => app.origin)
  endSuite(() => app)
  outcomeSuite(() => `${app.origin}/api/outcome`)

  test('inside koa-mount, matches and rewrites whole paths', async () => {
    const from = newClient()
    const get = (path: string) => send(app.origin, path, { from })
    expect(await get('/shop/v1/basket?a=1')).toMatchObject({ status: 200, body: '/cart?a=1' })
    expect((await get('/shop/v1/cart')).status).toBe(429)
    expect(await get('/shop/v1')).toMatchObject({ status: 200, body: '/' })
    expect((await get('/shop/v1/exit')).status).toBe(500)
    await until(() => app.log().includes('rewrites to a path outside /shop/v1'))
  })
})

async function serve(...middleware: Koa.Middleware[]) {
  const app = new Koa({ proxy: true })
  const errors: Error[] = []
  for (const each of middleware) app.use(each)
  const origin = await listen(app.on('error', (error) => errors.push(error)).callback())
  return { errors, get: (path = '/', headers = {}) => send(origin, path, { headers }) }
}

const ok: Koa.Middleware = (ctx) => {
  ctx.body = 'ok'
}

test('middleware further up sees a refusal as a response, and keeps its headers on it', async () => {
  const seen: number[] = []
  const { get, errors } = await serve(
    async (ctx, next) => {
      ctx.set('x-early', '1')
      await next()
      seen.push(ctx.status)
    },
    headgate({ limit: 1, window: '1h' }),
    ok,
  )
  await get()
  expect((await get()).headers['x-early']).toBe('1')
  expect([seen, errors]).toEqual([[200, 429], []])
})

test("an error that is thrown keeps the gate's headers and its own, and counts by its status", async () => {
  const { get } = await serve(
    headgate({ limit: 2, window: '1h', count: { status: 401, hold: true } }),
    (ctx) => ctx.throw(401, 'No.', { headers: { 'www-authenticate': 'Basic' } }),
  )
  expect((await get()).headers).toMatchObject({ 'x-ratelimit-remaining': '1', 'www-authenticate': 'Basic' })
  expect(await statusesOf(2, () => get())).toEqual([401, 429])
})

test("an error object that is thrown twice keeps none of the first request's headers", async () => {
  const error = Object.assign(new Error('No.'), { status: 401, expose: true, headers: { 'x-own': '1' } })
  const { get } = await serve(
    headgate({ rules: [{ path: '/a', responseHeaders: { 'set-cookie': 'first=1' } }] }),
    () => Promise.reject(error),
  )
  expect((await get('/a')).headers['set-cookie']).toEqual(['first=1'])
  const { headers } = await get('/b')
  expect([headers['set-cookie'], headers['x-own']]).toEqual([undefined, '1'])
})

test('a stream holds its place under a concurrency limit until it ends or fails', async () => {
  const stream = new Readable({ read() {} })
  let isStreaming = false
  const { get } = await serve(headgate({ algorithm: 'concurrency', limit: 1, window: '1h' }), (ctx) => {
    isStreaming = true
    ctx.body = ctx.path === '/stream' ? stream : 'ok'
  })
  stream.push('first')
  const streamed = get('/stream').catch(() => 'cut')
  await until(() => isStreaming)
  expect((await get()).status).toBe(429)
  stream.destroy(new Error('The source failed.'))
  expect(await streamed).toBe('cut')
  await until(async () => (await get()).status === 200)
})

test('a path that earlier middleware has rewritten meets the guards of both', async () => {
  const { get } = await serve(
    (ctx, next) => {
      ctx.path = ctx.path.replace(/^\/v1/, '')
      return next()
    },
    headgate({ identify: () => null, rules: [{ path: '/admin', require: 'user' }] }),
    ok,
  )
  expect([(await get('/v1/admin')).status, (await get('/v1/open')).status]).toEqual([401, 200])
})

test('identify gets ctx, and the gate knows the request by it', async () => {
  const gate = createGate({ identify: (_, ctx) => (ctx as Koa.Context).state.user })
  const { get } = await serve(
    (ctx, next) => {
      ctx.state.user = { id: 'ann' }
      return next()
    },
    headgate(gate, { require: 'user' }),
    (ctx) => {
      ctx.body = [gate.user(ctx)?.id, gate.info(ctx).address, ctx.ip]
    },
  )
  const { body } = await get('/', { 'x-forwarded-for': '198.51.100.1' })
  expect(JSON.parse(body)).toEqual(['ann', '127.0.0.1', '198.51.100.1'])
})

test("a limit's function that throws nothing still gets an answer", async () => {
  const { get } = await serve(headgate({ limit: 1, window: '1h', cost: () => Promise.reject() }), ok)
  expect((await get()).status).toBe(500)
})

test('a wrong hook-up fails the first request, with the fix', async () => {
  for (const [middleware, fix] of [
    [headgate, 'app.use(headgate(policy))'],
    [forNode({}), 'headgate/koa'],
  ] as const) {
    const { get, errors } = await serve(middleware as never, ok)
    expect((await get()).status).toBe(500)
    expect(errors).toMatchObject([{ code: 'WRONG_SETUP', message: expect.stringContaining(fix) }])
  }
  const { body } = await send(await listen(express().use(headgate({}) as never)), '/')
  expect(body).toContain('use headgate/node')
})
