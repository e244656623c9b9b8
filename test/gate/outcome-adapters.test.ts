import type { RequestListener } from 'node:http'
import express from 'express'
import Fastify from 'fastify'
import * as v1 from 'h3'
import * as v2 from 'h3v2'
import { Hono } from 'hono'
import { beforeEach, describe, vi } from 'vitest'
import { headgate as forFastify } from '../../src/adapters/fastify/index.ts'
import { headgate as forH3 } from '../../src/adapters/h3/index.ts'
import { headgate as forHono } from '../../src/adapters/hono/index.ts'
import { headgate as forNode } from '../../src/adapters/node/index.ts'
import { createGate, type Gate } from '../../src/index.ts'
import { answerScript, outcomeLimits, outcomeRules } from '../apps/shared/outcome-probe.mjs'
import { fetchServer, writeTo } from '../support/fetch-server.ts'
import { listen } from '../support/net.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'

/** Takes the script, and the framework's own object for the request. */
type Answer = (script: unknown, own: object) => Promise<Response>

function h3v1App(gate: Gate, answer: Answer) {
  const handler = v1.eventHandler((event) => answer(event.headers.get('x-script'), event))
  return v1.createApp().use(forH3(gate)).use(handler)
}

function h3v2App(gate: Gate, answer: Answer) {
  return new v2.H3().use(forH3(gate)).get('/', (event) => answer(event.req.headers.get('x-script'), event))
}

const APPS: Record<string, (gate: Gate, answer: Answer) => RequestListener | Promise<RequestListener>> = {
  Express: (gate, answer) =>
    express()
      .use(forNode(gate))
      .get('/', async (req, res) => writeTo(res, await answer(req.get('x-script'), req))),
  async Fastify(gate, answer) {
    const app = Fastify().register(forFastify(gate))
    await app.get('/', (request) => answer(request.headers['x-script'], request)).ready()
    return app.routing
  },
  Hono: (gate, answer) =>
    fetchServer(new Hono().use(forHono(gate)).get('/', (c) => answer(c.req.header('x-script'), c)).fetch),
  'h3 1 on Node': (gate, answer) => v1.toNodeListener(h3v1App(gate, answer)),
  'h3 1 off Node'(gate, answer) {
    const handler = v1.toWebHandler(h3v1App(gate, answer))
    return fetchServer((request, { address }) => handler(request, { clientAddress: address }))
  },
  'h3 2 on Node': (gate, answer) => v2.toNodeHandler(h3v2App(gate, answer)) as RequestListener,
  'h3 2 off Node'(gate, answer) {
    const app = h3v2App(gate, answer)
    return fetchServer((request, { address }) => app.fetch(Object.assign(request, { ip: address })))
  },
  protect: (gate, answer) =>
    fetchServer(gate.protect((request) => answer(request.headers.get('x-script'), request))),
  'check and finish': (gate, answer) =>
    fetchServer(async (request, { address }) => {
      const verdict = await gate.check(request, { address })
      if (verdict.response) return verdict.response
      const response = await answer(request.headers.get('x-script'), verdict.request).catch(
        () => new Response('failed', { status: 500 }),
      )
      for (const [name, value] of verdict.headers) response.headers.set(name, value)
      return verdict.finish(response)
    }),
}

beforeEach(() => {
  const quiet = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => quiet.mockRestore()
})

describe.each(Object.entries(APPS))('%s', (_, appOf) =>
  outcomeSuite(async () => {
    const gate = createGate({ limits: outcomeLimits, rules: outcomeRules, onWarning() {} })
    return listen(
      await appOf(gate, (script, own) => answerScript(script as string, (cost) => gate.settle(own, cost))),
    )
  }),
)
