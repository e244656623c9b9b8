// What the resolvers of test/apps/nestjs must do. With ?by=user, its policy limits a request by user.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { send } from '../support/net.ts'
import { openWs } from '../websocket/support.ts'

/** `otherUrl` is not /graphql, and yet the app's router gives it to GraphQL. */
export function graphqlSuite(origin: () => string, otherUrl: string) {
  function client(path = '/graphql') {
    const from = newClient()
    return async (query: string, user?: string) => {
      const headers = { 'content-type': 'application/json', ...(user && { authorization: user }) }
      const reply = await send(origin(), path, {
        from,
        method: 'POST',
        headers,
        body: JSON.stringify({ query }),
      })
      return { ...reply, json: JSON.parse(reply.body) }
    }
  }

  describe('GraphQL', () => {
    test("charges the policy's limit once a request, also for one that runs no resolver", async () => {
      const ask = client()
      expect((await ask('{ a: hello b: hello }')).headers.ratelimit).toContain('"default";r=9')
      expect((await statusesOf(10, () => ask('{ __typename }'))).slice(-2)).toEqual([200, 429])
    })

    test("counts the request under the user of a resolver's guard, even behind a public field", async () => {
      const ask = client('/graphql?by=user')
      const user = randomUUID()
      expect(await statusesOf(2, () => ask('{ hello a: me b: me }', user))).toEqual([200, 200])
      expect(await ask('{ hello me }', user)).toMatchObject({
        status: 429,
        headers: { 'content-type': 'application/problem+json' },
        json: { 'violated-policies': ['member'] },
      })
      expect((await ask('{ hello me }', randomUUID())).json).toEqual({ data: { hello: 'hello', me: 'me' } })
    })

    test('applies its rules, and counts by user, at another URL that reaches the resolvers', async () => {
      expect((await client(`${otherUrl}?for=admins`)('{ hello }')).status).toBe(401)
      const user = randomUUID()
      expect(await statusesOf(3, () => client(`${otherUrl}?by=user`)('{ me }', user))).toEqual([
        200, 200, 429,
      ])
      const asGuest = client(`${otherUrl}?by=user`)
      expect(await statusesOf(3, () => asGuest('{ hello }'))).toEqual([200, 200, 429])
    })

    test('checks the request that opens a WebSocket', async () => {
      const from = newClient()
      expect(await openWs(`${origin()}/graphql?for=admins`, { from })).toMatchObject({ statusCode: 401 })
      await statusesOf(10, () => send(origin(), '/', { from }))
      expect(await openWs(`${origin()}/graphql`, { from })).toMatchObject({ statusCode: 429 })
    })

    test("counts each alias under a resolver's limit, and refuses with an error for that field", async () => {
      const ask = client()
      const { json, headers } = await ask('{ a: search b: search c: search hello }', randomUUID())
      expect(Object.values(json.data).sort()).toEqual(['found', 'found', 'hello', null])
      expect(json.errors).toMatchObject([
        {
          message: expect.stringContaining('Try again in'),
          extensions: {
            code: 'RATE_LIMIT',
            status: 429,
            limit: 'NotesResolver.search',
            retryAfterMs: expect.any(Number),
          },
        },
      ])
      expect(Number(headers['retry-after'])).toBeGreaterThan(3000)
      expect((await ask('{ search }', randomUUID())).json).toEqual({ data: { search: 'found' } })
    })

    test('counts failed sign-ins by the exception, also within one request', async () => {
      const calls = ['right', 'a', 'right', 'b', 'right'].map(
        (each, at) => `n${at}: signIn(password: "${each}")`,
      )
      const { json } = await client()(`mutation { ${calls.join(' ')} }`)
      expect(Object.values(json.data)).toEqual(['welcome', null, 'welcome', null, null])
      expect(json.errors).toMatchObject([
        { message: 'Unauthorized' },
        { message: 'Unauthorized' },
        { extensions: { code: 'RATE_LIMIT' } },
      ])
    })

    test('counts subscriptions by the address of their WebSocket', async () => {
      async function subscribe(localAddress: string) {
        const socket = new WebSocket(`${origin()}/graphql`, 'graphql-transport-ws', { localAddress })
        onTestFinished(() => socket.terminate())
        await once(socket, 'open')
        socket.send(JSON.stringify({ type: 'connection_init' }))
        await once(socket, 'message')
        socket.send(
          JSON.stringify({ id: '1', type: 'subscribe', payload: { query: 'subscription { ticks }' } }),
        )
        return String(await once(socket, 'message').then(([text]) => text))
      }
      const from = newClient()
      expect(await subscribe(from)).toContain('"ticks":"tick"')
      expect(await subscribe(from)).toContain('too many requests')
      expect(await subscribe(newClient())).toContain('"ticks":"tick"')
    })

    test('holds a place until the resolver returns', async () => {
      const ask = client()
      expect((await ask('{ a: slow b: slow }')).json.data).toEqual({ a: 'done', b: null })
      expect((await ask('{ slow }')).json.data).toEqual({ slow: 'done' })
    })
  })
}
