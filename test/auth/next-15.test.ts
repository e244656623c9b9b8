// Next.js 16 is covered by the portal example.
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startNext } from '../next/support.ts'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { buildApp, type RunningApp } from '../support/apps.ts'
import { send } from '../support/net.ts'
import { ADA, ORIGIN, SECRET } from './site.ts'

let app: RunningApp
let cookie: string

const post = (path: string, body: object, from: string) =>
  send(app.origin, `/api/auth${path}`, {
    method: 'POST',
    from,
    headers: { origin: ORIGIN, 'content-type': 'application/json', 'x-forwarded-for': newClient() },
    body: JSON.stringify(body),
  })

beforeAll(async () => {
  const env = { BETTER_AUTH_SECRET: SECRET, BETTER_AUTH_URL: ORIGIN }
  app = await startNext(await buildApp({ folders: ['next-15-auth'] }), env)
  const signedUp = await post('/sign-up/email', ADA, newClient())
  expect(signedUp.status, app.log()).toBe(200)
  cookie = String(signedUp.headers['set-cookie']).split(';')[0]
})
afterAll(() => app?.stop())

test.each([
  ['a rule', '/account'],
  ['requireSession alone', '/notes'],
])('%s sends a guest to sign in, and lets a user through', async (_, path) => {
  const asGuest = await send(app.origin, path, { headers: { accept: 'text/html' } })
  expect([asGuest.status, asGuest.headers.location]).toEqual([307, `/login?next=${path}`])
  expect((await send(app.origin, path, { headers: { cookie } })).body).toContain('<h1>Ada</h1>')
})

test("locks out the socket's address, whatever a client claims, and no other", async () => {
  const from = newClient()
  const guess = () => post('/sign-in/email', { ...ADA, password: 'wrong guess' }, from)
  expect(await statusesOf(6, guess)).toEqual([401, 401, 401, 401, 401, 429])
  expect((await post('/sign-in/email', ADA, newClient())).status).toBe(200)
})
