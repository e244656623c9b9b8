import { once } from 'node:events'
import { type IncomingMessage, request } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { generateText } from 'ai'
import express from 'express'
import { describe, expect, it, onTestFinished } from 'vitest'
import { headgate } from '../../src/adapters/node/index.ts'
import { createGate, type Gate, type Policy } from '../../src/index.ts'
import { startProxy, until } from '../proxy/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { type Connection, openai, STREAMED, streamChat, textOf, vercel, WHOLE } from './clients.ts'
import { standInProvider, WORDS } from './provider.ts'

const ESTIMATE = 1000
const ENCODINGS = ['', 'gzip', 'deflate', 'br']
const sqlite = await provideSqlite()

const tokens = {
  limit: 1_000_000,
  window: '30d',
  by: 'header:x-customer',
  cost: ESTIMATE,
  settle: 'llm',
} as const

const policyWith = (limit: object = {}) => ({
  limits: { tokens: { ...tokens, ...limit } },
  rules: [{ path: '/v1/**', method: 'POST', limit: 'tokens' }],
})

interface Host extends Omit<Connection, 'headers'> {
  gate: Gate
  /** Resolves once this many responses have ended with their estimate standing. */
  leftUnsettled(count: number, cause: 'aborted' | 'missing'): Promise<unknown>
}

function inProcess(policy: object): Pick<Host, 'gate' | 'leftUnsettled'> {
  const gate = createGate({ ...(policy as Policy), onWarning() {} })
  const causes: string[] = []
  gate.on((event) => void (event.type === 'unsettled' && causes.push(event.cause)))
  return {
    gate,
    leftUnsettled: (count, cause) => until(() => expect(causes).toEqual(Array(count).fill(cause))),
  }
}

type Handler = ReturnType<typeof standInProvider>['handler']

const HOSTS = {
  async 'the proxy'(handler: Handler, policy: object): Promise<Host> {
    const shared = { ...policy, store: `sqlite:${scratchFolder()}/usage.db` }
    const proxy = await startProxy({ ...shared, proxy: { upstreams: [await listen(handler)] } })
    const gate = createGate(shared as Policy)
    onTestFinished(() => gate.close())
    async function leftUnsettled(_: number, cause: string) {
      await proxy.says(cause === 'aborted' ? /cut short/ : /held no cost/)
      // It finishes what is under way before it exits.
      await proxy.stop('SIGTERM')
    }
    return { origin: proxy.origin, gate, leftUnsettled }
  },
  async 'an Express app'(handler: Handler, policy: object): Promise<Host> {
    const host = inProcess(policy)
    return { ...host, origin: await listen(express().use(headgate(host.gate), handler)) }
  },
  async 'a fetch handler that relays'(handler: Handler, policy: object): Promise<Host> {
    const host = inProcess(policy)
    const relay = host.gate.protect((request) => fetch(request))
    return { ...host, origin: await listen(handler), fetch: async (...args) => relay(new Request(...args)) }
  },
}

async function start(name: keyof typeof HOSTS, limit?: object) {
  const { handler, sent } = standInProvider()
  const host = await HOSTS[name](handler, policyWith(limit))
  const as = (customer: string, headers = {}): Connection => ({
    ...host,
    headers: { 'x-customer': customer, ...headers },
  })
  const used = async (customer: string) => (await host.gate.usage(customer, { limit: 'tokens' }))[0].used
  const records = (customer: string, total: number) =>
    until(async () => expect(await used(customer), customer).toBe(total))
  return { ...host, sent, as, used, records }
}

/** Notes the status of each attempt, and the advice on retrying that came with it. */
function watched(connection: Connection) {
  const attempts: { status: number; shouldRetry: string | null; afterMs: string | null }[] = []
  const fetch: typeof globalThis.fetch = async (...args) => {
    const response = await (connection.fetch ?? globalThis.fetch)(...args)
    const { status, headers } = response
    attempts.push({
      status,
      shouldRetry: headers.get('x-should-retry'),
      afterMs: headers.get('retry-after-ms'),
    })
    return response
  }
  return { ...connection, fetch, attempts }
}

for (const name of Object.keys(HOSTS) as (keyof typeof HOSTS)[]) {
  describe.skipIf(name === 'the proxy' && !sqlite)(`the SDKs through ${name}`, () => {
    it('are charged their true tokens: whole or streamed, compressed or not', async () => {
      const { as, records } = await start(name)
      for (const encoding of ENCODINGS) {
        for (const [call, { ask, tokens }] of Object.entries({ ...WHOLE, ...STREAMED })) {
          const customer = `${call} ${encoding || 'plain'}`
          expect(await textOf(ask(as(customer, { 'x-encoding': encoding }))), customer).toBe(WORDS.join(''))
          await records(customer, tokens)
        }
        const client = openai(as(`embeddings-${encoding}`, { 'x-encoding': encoding }))
        expect(
          (await client.embeddings.create({ model: 'stand-in', input: 'Hello' })).data[0].embedding,
        ).toEqual([0.5])
        await records(`embeddings-${encoding}`, 8)
      }
    })

    it('get each word at once, and pay the estimate when they hang up', async () => {
      const { as, used, leftUnsettled } = await start(name)
      const customers = []
      for (const encoding of ['', 'gzip']) {
        for (const [call, { ask }] of Object.entries(STREAMED)) {
          customers.push(`${call} ${encoding || 'plain'}`)
          const words = ask(as(customers.at(-1) as string, { 'x-encoding': encoding, 'x-stall': '1' }))
          expect((await words.next()).value).toBe(WORDS[0])
          await words.return(undefined)
        }
      }
      await leftUnsettled(customers.length, 'aborted')
      for (const customer of customers) expect(await used(customer), customer).toBe(ESTIMATE)
    })

    it('pay nothing for an error, and the estimate for a stream without include_usage', async () => {
      const { as, used, records, leftUnsettled } = await start(name)
      await expect(textOf(streamChat(as('failed', { 'x-status': '400' })))).rejects.toMatchObject({
        status: 400,
      })
      await records('failed', 0)
      expect(await textOf(streamChat(as('silent'), false))).toBe(WORDS.join(''))
      await leftUnsettled(1, 'missing')
      expect(await used('silent')).toBe(ESTIMATE)
    })

    it('of OpenAI and Anthropic make one attempt once a long-term budget is spent', async () => {
      const { as, records } = await start(name, { limit: 100, cost: 10 })
      await textOf(streamChat(as('spent')))
      await records('spent', 150)
      for (const { ask } of [WHOLE['openai chat'], WHOLE.anthropic]) {
        const connection = watched(as('spent'))
        await expect(textOf(ask(connection))).rejects.toMatchObject({ status: 429 })
        expect(connection.attempts).toEqual([{ status: 429, shouldRetry: 'false', afterMs: null }])
      }
    })

    it.runIf(name !== 'a fetch handler that relays')('get the very bytes that were sent', async () => {
      const { origin, as, sent, records } = await start(name)
      for (const encoding of ENCODINGS) {
        for (const stream of [false, true]) {
          const customer = `${encoding}-${stream}`
          const { headers } = as(customer, { 'x-encoding': encoding })
          const outgoing = request(`${origin}/v1/messages`, { method: 'POST', headers }).end(
            JSON.stringify({ stream }),
          )
          const [response] = (await once(outgoing, 'response')) as [IncomingMessage]
          expect(await buffer(response)).toEqual(Buffer.concat(sent.get(customer) ?? []))
          expect(response.headers['content-encoding'] ?? '').toBe(encoding)
          await records(customer, 361)
        }
      }
    })
  })
}

describe('a refused call', () => {
  async function spent(limit: object, clock?: () => number) {
    const { gate } = inProcess({ ...policyWith({ limit: 100, cost: 10, ...limit }), clock })
    const origin = await listen(express().use(headgate(gate), standInProvider().handler))
    const connection = { origin, headers: { 'x-customer': 'spent' } }
    await textOf(streamChat(connection))
    await until(async () => expect((await gate.usage('spent', { limit: 'tokens' }))[0].used).toBe(150))
    return watched(connection)
  }

  it.each(['openai chat', 'anthropic', 'ai'] as const)(
    'is repeated by %s after a short wait, and then passes',
    async (call) => {
      let now = 0
      const connection = await spent({ window: '1m', algorithm: 'fixed-window' }, () => now)
      now = 59_950
      const fetch: typeof globalThis.fetch = (...args) =>
        connection.fetch(...args).finally(() => {
          now += 50
        })
      expect(await textOf(WHOLE[call].ask({ ...connection, fetch }))).toBe(WORDS.join(''))
      expect(connection.attempts).toMatchObject([
        { status: 429, shouldRetry: null, afterMs: '50' },
        { status: 200 },
      ])
    },
  )

  it('is repeated by the ai package although x-should-retry is false', async () => {
    const connection = await spent({})
    const asked = generateText({ model: vercel(connection)('stand-in'), prompt: 'Hello', maxRetries: 1 })
    await expect(asked).rejects.toMatchObject({ reason: 'maxRetriesExceeded' })
    expect(connection.attempts).toEqual(Array(2).fill({ status: 429, shouldRetry: 'false', afterMs: null }))
  })

  it.each(['openai chat', 'anthropic', 'ai'] as const)(
    'is not repeated by %s when its status is 402',
    async (call) => {
      const connection = await spent({ refusal: { status: 402 } })
      await expect(textOf(WHOLE[call].ask(connection))).rejects.toThrow()
      expect(connection.attempts).toMatchObject([{ status: 402 }])
    },
  )
})
