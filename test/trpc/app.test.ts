import { afterAll, beforeAll, expect, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { buildApp, type InstalledApp, type RunningApp, startApp } from '../support/apps.ts'
import { runProgram } from '../support/cli.ts'
import { send } from '../support/net.ts'

let built: InstalledApp
let app: RunningApp
beforeAll(async () => {
  built = await buildApp({ folders: ['servers'] })
  app = await startApp(built, ['trpc.js'])
})
afterAll(() => app?.stop())

test("counts each call that tRPC's client batches, and tells it how long to wait", async () => {
  const { stdout } = await runProgram(process.execPath, ['trpc-client.js', app.origin], { cwd: built.folder })
  expect(JSON.parse(stdout)).toMatchObject([
    'found',
    'found',
    {
      code: 'TOO_MANY_REQUESTS',
      httpStatus: 429,
      refusal: { limit: 'small', retryAfterMs: expect.any(Number) },
    },
  ])
})

test('limits each client apart, and ignores forged addresses', async () => {
  const from = newClient()
  const search = (index: number) =>
    send(app.origin, '/search', { from, headers: { 'x-forwarded-for': `198.51.100.${index}` } })
  expect(await statusesOf(3, search)).toEqual([200, 200, 429])
  expect((await search(4)).headers).toMatchObject({
    'retry-after': expect.stringMatching(/^\d+$/),
    'x-ratelimit-remaining': '0',
  })
  expect((await send(app.origin, '/search', { from: newClient() })).headers['x-ratelimit-remaining']).toBe(
    '1',
  )
})

test('believes a trusted proxy', async () => {
  const through = (client: string) =>
    send(app.origin, '/search', { from: '127.0.0.2', headers: { 'x-forwarded-for': client } })
  expect(await statusesOf(3, () => through('203.0.113.7'))).toEqual([200, 200, 429])
  expect((await through('203.0.113.8')).status).toBe(200)
})

test('checks roles, and never redirects a call', async () => {
  const purge = (index: number) =>
    send(app.origin, '/purge', {
      method: 'POST',
      headers: {
        accept: 'text/html',
        'content-type': 'application/json',
        cookie: `session=${['', 'max', 'ada'][index]}`,
      },
      body: '{}',
    })
  expect(await statusesOf(3, purge)).toEqual([401, 403, 200])
})
