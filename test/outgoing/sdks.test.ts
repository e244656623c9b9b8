import { text } from 'node:stream/consumers'
import Anthropic from '@anthropic-ai/sdk'
import OpenAI, { toFile } from 'openai'
import { describe, expect, test } from 'vitest'
import { createLimiter } from '../../src/index.ts'
import { limitedFetch } from '../../src/outgoing/index.ts'
import { standInProvider, WORDS } from '../llm/provider.ts'
import { listen } from '../support/net.ts'

const question = { model: 'm', max_tokens: 30, messages: [{ role: 'user' as const, content: 'Hello' }] }

const SDKS = {
  OpenAI: {
    connect: (origin, options) => new OpenAI({ apiKey: 'none', baseURL: `${origin}/v1`, ...options }),
    ask: async (client, options?) =>
      (await client.chat.completions.create(question, options)).choices[0].message.content,
    stream: (client) => client.chat.completions.create({ ...question, stream: true }),
    wordOf: (event) => event.choices[0]?.delta.content,
    errors: OpenAI,
  },
  Anthropic: {
    connect: (origin, options) => new Anthropic({ apiKey: 'none', baseURL: origin, ...options }),
    ask: async (client, options?) => (await client.messages.create(question, options)).content[0].text,
    stream: (client) => client.messages.create({ ...question, stream: true }),
    wordOf: (event) => event.delta?.text,
    errors: Anthropic,
  },
}

/** The stand-in answers with `status` for each of `refusals`, and then as a provider does. */
async function setUp(
  { connect },
  refusals: object[],
  { options = {}, limits = {}, client = {}, status = 429 } = {},
) {
  const { handler } = standInProvider()
  const arrivals: number[] = []
  const origin = await listen((request, response) => {
    arrivals.push(Date.now())
    const headers = refusals.shift()
    if (!headers) return handler(request, response)
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end('{"error":{}}')
  })
  const limiter = createLimiter({ limit: 100, window: '1h', ...limits })
  const fetch = limitedFetch(limiter, { key: 'llm', ...options })
  const used = async () => (await limiter.usage('llm'))[0].used
  return { client: connect(origin, { fetch, ...client }), limiter, arrivals, used }
}

describe.each(Object.entries(SDKS))('as the fetch of the %s SDK', (_, sdk) => {
  const { ask, errors } = sdk

  test('it charges what the body asks for', async () => {
    const cost = async (request: Request) => (await request.json()).max_tokens
    const { client, used } = await setUp(sdk, [], { options: { cost } })
    expect([await ask(client), await used()]).toEqual([WORDS.join(''), 30])
  })

  test('a streamed answer arrives whole, and frees its place for the next', async () => {
    const { client } = await setUp(sdk, [], { limits: { algorithm: 'concurrency', limit: 1 } })
    async function read() {
      let words = ''
      for await (const event of await sdk.stream(client)) words += sdk.wordOf(event) ?? ''
      return words
    }
    expect(await Promise.all([read(), read()])).toEqual(Array(2).fill(WORDS.join('')))
  })

  test("the SDK's retry waits for a reset header that the SDK does not read", async () => {
    const { client, arrivals, used } = await setUp(sdk, [{ 'x-ratelimit-reset-requests': '600ms' }])
    expect([await ask(client), await used()]).toEqual([WORDS.join(''), 2])
    expect(arrivals[1] - arrivals[0]).toBeGreaterThanOrEqual(600)
  })

  test("the SDK's retries are not multiplied", async () => {
    const { client, arrivals } = await setUp(sdk, Array(9).fill({ 'retry-after-ms': '1' }))
    await expect(client.models.list()).rejects.toBeInstanceOf(errors.RateLimitError)
    expect(arrivals).toHaveLength(3)
  })

  test('a huge Retry-After is an error at once, where the SDK would sleep for it', async () => {
    const { client, limiter } = await setUp(sdk, [{ 'retry-after': '86400' }])
    const error = await ask(client).catch((thrown) => thrown)
    expect(error).toBeInstanceOf(errors.RateLimitError)
    expect(error.headers.get('retry-after')).toBe('86400')
    expect((await limiter.bans())[0].remainingMs).toBeLessThanOrEqual(300_000)
  })

  test('nor does it sleep for one on another error, which pauses nobody', async () => {
    const { client, limiter } = await setUp(sdk, [{ 'retry-after': '86400' }], { status: 529 })
    await expect(ask(client)).rejects.toMatchObject({ status: 529 })
    expect(await limiter.bans()).toEqual([])
  })

  test('the SDK does not sleep for a senseless Retry-After', async () => {
    const { client } = await setUp(sdk, [{ 'retry-after': '86400 years' }], { options: { maxPause: 10 } })
    expect(await ask(client)).toBe(WORDS.join(''))
  })

  test("the SDK's timeout and the caller's signal end a wait, uncharged", async () => {
    const { client, limiter, arrivals, used } = await setUp(sdk, [], { client: { maxRetries: 0 } })
    await limiter.pause('llm', '1h')
    await expect(ask(client, { timeout: 20 })).rejects.toBeInstanceOf(errors.APIConnectionTimeoutError)
    const signal = AbortSignal.timeout(20)
    await expect(ask(client, { signal })).rejects.toBeInstanceOf(errors.APIUserAbortError)
    expect([arrivals, await used()]).toEqual([[], 0])
  })

  test("a call that can never pass is the cause of the SDK's error", async () => {
    const { client } = await setUp(sdk, [], { options: { cost: 101 }, client: { maxRetries: 0 } })
    await expect(ask(client)).rejects.toMatchObject({ cause: { code: 'CALL_REFUSED' } })
  })
})

test('an upload through the OpenAI SDK is charged once', async () => {
  const origin = await listen(async (request, response) => {
    response.setHeader('content-type', 'application/json').end(JSON.stringify({ id: await text(request) }))
  })
  const limiter = createLimiter({ limit: 1, window: '1h' })
  const client = SDKS.OpenAI.connect(origin, { fetch: limitedFetch(limiter, { key: 'llm' }) })
  const file = await toFile(Buffer.from('some rows'), 'rows.jsonl')
  expect((await client.files.create({ file, purpose: 'batch' })).id).toMatch(/rows\.jsonl.*some rows/s)
})
