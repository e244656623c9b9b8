// What limits that follow the response must do in every adapter and the proxy. The app has the limits and rules of
// test/apps/shared/outcome-probe.mjs, and answers with its answerScript.
import { once } from 'node:events'
import { get, type IncomingMessage } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { gunzipSync, gzipSync } from 'node:zlib'
import { describe, expect, test, vi } from 'vitest'
import { newClient, statusesOf } from './app-suite.ts'
import { send } from './net.ts'

/** What the handler is to do, in this order. A latch makes one request wait until another opens it. */
export interface Script {
  opens?: string
  waitsAt?: string
  /** That latch opens by itself once this many wait at it. */
  together?: number
  throws?: boolean
  /** For `gate.settle`, at once or when the latch `settlesAt` opens. */
  cost?: number
  settlesAt?: string
  status?: number
  headers?: Record<string, string>
  /** The body in base64. Its last piece follows when the latch `pausesAt` opens. */
  first?: string
  last?: string
  pausesAt?: string
}

const SIZE = 10_000
const ESTIMATE = 100
const USAGE = { prompt_tokens: 1200, completion_tokens: 34, total_tokens: 1234 }

export const base64 = (bytes: string | Buffer) => Buffer.from(bytes).toString('base64')
const event = (data: object) => `data: ${JSON.stringify({ object: 'chat.completion.chunk', ...data })}\n\n`

export const COMPLETION = JSON.stringify({ object: 'chat.completion', choices: [], usage: USAGE })
export const FIRST_EVENT = event({ choices: [{ index: 0, delta: { content: 'Grüße' } }], usage: null })
export const LAST_EVENTS = `${event({ choices: [], usage: USAGE })}data: [DONE]\n\n`

export const streamed = (pausesAt: string): Script => ({
  headers: { 'content-type': 'text/event-stream' },
  first: base64(FIRST_EVENT),
  last: base64(LAST_EVENTS),
  pausesAt,
})

/** A client with a fresh budget under the named limit. */
export function clientOf(url: string, limit: string) {
  const { origin, pathname } = new URL(url)
  const from = newClient()
  const headersOf = (script: Script) => ({ 'x-script': JSON.stringify(script) })
  const target = `${pathname}?limit=${limit}`
  const ask = (script: Script = {}) => send(origin, target, { from, headers: headersOf(script) })
  /** Meets no limit. */
  const tell = (script: Script) => send(origin, pathname, { headers: headersOf(script) })

  function begin(script: Script, more = {}) {
    const headers = { ...headersOf(script), ...more }
    return get(origin + target, { localAddress: from, headers, agent: false }).on('error', () => {})
  }

  async function open(script: Script, more = {}) {
    const [response] = await once(begin(script, more), 'response')
    return (response as IncomingMessage).on('error', () => {})
  }

  /** The request that looks is charged the estimate, and then settles at nothing in whichever way its limit has. */
  async function used() {
    const free = limit === 'estimated' ? { cost: 0 } : { status: 418 }
    return SIZE - ESTIMATE - Number((await ask(free)).headers['x-ratelimit-remaining'])
  }

  /** Leaves while the handler waits, and only then lets it answer. */
  async function hangUp(script: Script) {
    const [arrived, left] = [crypto.randomUUID(), crypto.randomUUID()]
    const request = begin({ ...script, opens: arrived, waitsAt: left })
    await tell({ waitsAt: arrived })
    await new Promise((resolve) => request.on('close', resolve).destroy())
    await tell({})
    await tell({ opens: left })
  }

  const hasUsed = (total: number) =>
    vi.waitFor(async () => expect(await used()).toBe(total), { timeout: 20_000 })

  return { from, ask, tell, open, hangUp, hasUsed }
}

const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make)

/** `canSettle` is false where the handler has no gate, and `canEncode` where the host drops its Content-Encoding. */
export function outcomeSuite(
  urlOf: () => string | Promise<string>,
  { canSettle = true, canEncode = true } = {},
) {
  const client = async (limit: string) => clientOf(await urlOf(), limit)

  describe('a limit that counts by status', () => {
    test('counts each failure once, and no success', async () => {
      const { ask } = await client('failures')
      const statuses = await statusesOf(11, (index) => ask({ status: index % 2 ? 200 : 401 }))
      expect(statuses).toEqual([401, 200, 401, 200, 401, 200, 401, 200, 401, 429, 429])
    })

    test('lets 200 parallel good requests pass a limit of 5', async () => {
      const { ask, from } = await client('failures')
      const answers = await Promise.all(times(200, () => ask({ waitsAt: from, together: 200 })))
      expect(answers.map(({ status }) => status)).toEqual(times(200, () => 200))
    })

    test('with hold, lets 5 of 60 parallel wrong passwords reach the handler', async () => {
      const { ask, tell, from } = await client('held')
      const statuses: number[] = []
      const guesses = times(60, async () => statuses.push((await ask({ waitsAt: from, status: 401 })).status))
      await vi.waitFor(() => expect(statuses).toHaveLength(55), { timeout: 20_000 })
      await tell({ opens: from })
      await Promise.all(guesses)
      expect(statuses).toEqual([...times(55, () => 429), ...times(5, () => 401)])
      expect((await ask()).status).toBe(429)
    })

    test('with hold, refunds a success but not a hang-up', async () => {
      const { ask, hangUp } = await client('held')
      expect(await statusesOf(6, () => ask())).toEqual(times(6, () => 200))
      await hangUp({ status: 200 })
      expect(await statusesOf(5, () => ask({ status: 401 }))).toEqual([401, 401, 401, 401, 429])
    })

    test('takes a handler that throws for a 500', async () => {
      const { ask } = await client('crashes')
      expect(await statusesOf(3, (index) => ask({ throws: index === 1 }))).toEqual([200, 500, 429])
    })
  })

  describe('a cost is settled', () => {
    test('from a header, which the client does not get', async () => {
      const { ask, hasUsed } = await client('priced')
      const { headers, body } = await ask({ headers: { 'x-cost': '730', 'x-other': 'kept' } })
      expect([headers['x-cost'], headers['x-other'], body]).toEqual([undefined, 'kept', 'done'])
      await hasUsed(730)
    })

    test('from a stream, whose first piece arrives before its last is written', async () => {
      const { open, tell, hasUsed, from } = await client('tokens')
      const response = await open(streamed(from))
      await once(response, 'readable')
      await tell({ opens: from })
      expect(String(await buffer(response))).toBe(FIRST_EVENT + LAST_EVENTS)
      await hasUsed(1234)
    })

    test('from a whole body, which the host may compress', async () => {
      const { open, hasUsed } = await client('tokens')
      const script = { headers: { 'content-type': 'application/json' }, first: base64(COMPLETION) }
      const response = await open(script, { 'accept-encoding': 'gzip' })
      const bytes = await buffer(response)
      expect(String(response.headers['content-encoding'] ? gunzipSync(bytes) : bytes)).toBe(COMPLETION)
      await hasUsed(1234)
    })

    if (canEncode)
      test('from a gzipped body, whose bytes stay the same', async () => {
        const { open, hasUsed } = await client('tokens')
        const bytes = gzipSync(COMPLETION)
        const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' }
        const response = await open({ headers, first: base64(bytes) }, { 'accept-encoding': 'gzip' })
        expect(await buffer(response)).toEqual(bytes)
        await hasUsed(1234)
      })

    test('at its estimate when the client leaves a stream', async () => {
      const { open, tell, hasUsed, from } = await client('tokens')
      const response = await open(streamed(from))
      await once(response, 'readable')
      await new Promise((resolve) => response.on('close', resolve).destroy())
      await tell({})
      await tell({ opens: from })
      await hasUsed(ESTIMATE)
    })

    if (!canSettle) return

    test('by the handler', async () => {
      const { ask, hasUsed } = await client('estimated')
      await ask({ cost: 2500 })
      await hasUsed(2500)
    })

    test('by the handler after its response has ended', async () => {
      const { ask, tell, hasUsed, from } = await client('estimated')
      await ask({ cost: 2500, settlesAt: from })
      await hasUsed(ESTIMATE)
      await tell({ opens: from })
      await hasUsed(2500)
    })
  })
}
