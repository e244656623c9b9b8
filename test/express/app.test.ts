import { buffer } from 'node:stream/consumers'
import { brotliDecompressSync, gunzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { buildApp, type RunningApp, startApp } from '../support/apps.ts'
import { base64, COMPLETION, clientOf, FIRST_EVENT, LAST_EVENTS, streamed } from '../support/outcome-suite.ts'

let app: RunningApp
let compressed: RunningApp
beforeAll(async () => {
  const built = await buildApp({ folders: ['express'] })
  app = await startApp(built, ['server.js'])
  compressed = await startApp(built, ['compressed.js'])
})
afterAll(() => Promise.all([app?.stop(), compressed?.stop()]))

sharedSuite(() => app.origin)

describe.each(['/compression-first', '/gate-first'])('with compression, at %s', (path) => {
  describe.each([
    ['gzip', gunzipSync],
    ['br', brotliDecompressSync],
  ])('in %s', (encoding, decode) => {
    const whole = { headers: { 'content-type': 'application/json' }, first: base64(COMPLETION) }

    test.each([
      ['a whole body', whole, COMPLETION],
      ['a stream', streamed('at-once'), FIRST_EVENT + LAST_EVENTS],
    ])('the usage in %s is settled', async (_, script, body) => {
      const { open, hasUsed } = clientOf(compressed.origin + path, 'tokens')
      const response = await open({ ...script, opens: 'at-once' }, { 'accept-encoding': encoding })
      expect(response.headers['content-encoding']).toBe(encoding)
      expect(String(decode(await buffer(response)))).toBe(body)
      await hasUsed(1234)
    })
  })

  test("a cost's header is read and removed", async () => {
    const { open, hasUsed } = clientOf(compressed.origin + path, 'priced')
    const response = await open({ headers: { 'x-cost': '730' } }, { 'accept-encoding': 'gzip' })
    expect(response.resume().headers['x-cost']).toBeUndefined()
    await hasUsed(730)
  })
})
