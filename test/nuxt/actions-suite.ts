import { describe, expect, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import type { SendOptions } from '../support/net.ts'
import { ADMIN, MEMBER, type Site } from './support.ts'

const JSON_TYPE = { 'content-type': 'application/json' }
const FORM_TYPE = { 'content-type': 'application/x-www-form-urlencoded' }

export function actionsSuite(site: Site) {
  async function call(path: string, input?: unknown, options: SendOptions = {}) {
    const reply = await site.send(`/api/_actions/${path}`, {
      method: 'POST',
      from: newClient(),
      body: JSON.stringify(input),
      ...options,
      headers: { ...JSON_TYPE, accept: 'application/json', ...options.headers },
    })
    return { ...reply, result: JSON.parse(reply.body) }
  }

  describe('action routes', () => {
    test('answer with the result and its status', async () => {
      expect(await call('notes/create', { title: 'A note' })).toMatchObject({
        status: 200,
        headers: { 'cache-control': 'no-store', 'x-ratelimit-remaining': '2' },
        result: { data: { title: 'A note', savedAt: '1970-01-01T00:00:00.000Z' } },
      })
      expect(await call('notes/create', { title: '' })).toMatchObject({
        status: 400,
        result: { validationErrors: { title: ['Too short'] } },
      })
      expect(await call('notes/create', { title: 'taken' })).toMatchObject({
        status: 409,
        result: { error: { code: 'CONFLICT', message: 'That title is taken.' } },
      })
    })

    test('keep an unexpected error on the server, and report it once', async () => {
      const { status, body } = await call('notes/create', { title: 'crash' })
      expect(status).toBe(500)
      expect(body).not.toContain('secret')
      await expect
        .poll(() => site.log().match(/Error: a-secret-of-the-server/g), { timeout: 30_000 })
        .toHaveLength(1)
    })

    test("let h3's own errors through", async () => {
      const reply = await call('notes/create', { title: 'missing' })
      expect(reply).toMatchObject({ status: 404, result: { statusMessage: 'No such note' } })
    })

    test('take the method from the name of the file', async () => {
      for (const method of ['PUT', 'PATCH', 'DELETE']) {
        const reply = await call('notes', [1], { method, headers: { 'content-length': '3' } })
        expect(reply.result).toEqual({ data: { method, input: [1] } })
      }
      expect(await call('notes')).toMatchObject({ status: 405, headers: { allow: 'DELETE, PATCH, PUT' } })
      expect((await call('notes/create', undefined, { method: 'GET' })).status).toBe(405)
      expect((await call('constructor')).status).toBe(404)
    })

    test('read a GET from its query, and a form from its body', async () => {
      for (const query of ['page=2', `_input=${encodeURIComponent('{"page":2}')}`]) {
        expect((await call(`notes/find?${query}`, undefined, { method: 'GET' })).result).toEqual({
          data: { page: 2 },
        })
      }
      const form = await call('echo', undefined, { body: 'a.b=1&c=2&c=3', headers: FORM_TYPE })
      expect(form.result).toEqual({ data: { a: { b: '1' }, c: ['2', '3'] } })
    })

    test('read a body that middleware has read before', async () => {
      expect((await call('echo', { a: 1 }, { headers: { 'x-read-first': '1' } })).result).toEqual({
        data: { a: 1 },
      })
    })

    test('check access with the identify of the policy', async () => {
      expect((await call('purge')).status).toBe(401)
      expect((await call('purge', undefined, { headers: MEMBER })).status).toBe(403)
      expect((await call('purge', undefined, { headers: ADMIN })).result).toEqual({
        data: { by: 'ada', role: 'admin' },
      })
    })

    test('refuse a call from another site', async () => {
      for (const headers of [{ 'sec-fetch-site': 'cross-site' }, { origin: 'https://other.example' }]) {
        expect(await call('echo', 1, { headers })).toMatchObject({
          status: 403,
          result: { error: { code: 'FORBIDDEN' } },
        })
      }
      expect((await call('echo', 1, { headers: { origin: site.origin } })).status).toBe(200)
    })

    test('draw on one budget with a route that names the same limit, and with a direct call', async () => {
      const from = newClient()
      expect((await site.send('/api/mail', { from })).status).toBe(200)
      expect(JSON.parse((await site.send('/api/direct', { from })).body)).toEqual({ data: 'sent' })
      expect(await statusesOf(1, () => call('send-mail', undefined, { from }))).toEqual([200])
      const { status, headers, result } = await call('send-mail', undefined, { from })
      expect([status, result.error.code]).toEqual([429, 'RATE_LIMIT'])
      expect(Number(headers['retry-after'])).toBe(Math.ceil(result.error.retryAfterMs / 1000))
      expect((await site.send('/api/mail', { from })).status).toBe(429)
    })

    const large = JSON.stringify('x'.repeat(1_100_000))
    // Without it the server closes the connection at once, under a client that is still sending.
    const open = { connection: 'keep-alive' }

    test.each<[string, number, SendOptions]>([
      ['broken JSON', 400, { body: '{"a":' }],
      ['another type of body', 400, { body: '{}', headers: { 'content-type': 'text/plain' } }],
      [
        'a broken multipart form',
        400,
        { body: 'x', headers: { 'content-type': 'multipart/form-data; boundary=a' } },
      ],
      ['deep nesting', 400, { body: '['.repeat(100_000) + ']'.repeat(100_000) }],
      ['__proto__ in JSON', 400, { body: '{"__proto__":{"admin":true}}' }],
      ['__proto__ in a form', 400, { body: '__proto__.admin=1', headers: FORM_TYPE }],
      ['a huge index', 400, { body: 'a[999999999]=1', headers: FORM_TYPE }],
      ['a large body', 413, { body: large, headers: open }],
      [
        'a large body of no stated length',
        413,
        { body: large, headers: { ...open, 'transfer-encoding': 'chunked' } },
      ],
      ['a large body that is yet to come', 413, { headers: { 'content-length': '5000000000' } }],
    ])('%s gets %i, and the handler never runs', async (_, status, options) => {
      const runs = async () => (await site.send('/api/runs')).body
      const before = await runs()
      expect(await call('echo', undefined, options)).toMatchObject({ status, result: { error: { status } } })
      expect(await runs()).toBe(before)
      await call('echo', 1)
      expect(await runs()).not.toBe(before)
    })

    test('broken JSON in a query gets 400', async () => {
      expect((await call('notes/find?_input=%7B', undefined, { method: 'GET' })).result.error.code).toBe(
        'BAD_INPUT',
      )
    })
  })
}
