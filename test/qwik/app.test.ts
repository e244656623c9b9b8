import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { newClient, sharedSuite, statusesOf } from '../support/app-suite.ts'
import { buildApp, type InstalledApp, type RunningApp, startApp } from '../support/apps.ts'
import { chromiumPath, launchBrowser } from '../support/browser.ts'
import { projectRoot, runProgram } from '../support/cli.ts'
import { endSuite } from '../support/end-suite.ts'
import { sendAndHangUp } from '../support/hang-up.ts'
import { type SendOptions, send } from '../support/net.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'

let built: InstalledApp
let app: RunningApp
beforeAll(async () => {
  built = await buildApp({ folders: ['qwik'] })
  app = await startApp(built, ['server/entry.node-server.js'])
})
afterAll(() => app?.stop())

const get = (path: string, options?: SendOptions) => send(app.origin, path, options)

sharedSuite(() => app.origin)

describe('with a plugin of the gate', () => {
  let recording: RunningApp
  beforeAll(async () => {
    recording = await startApp(built, ['server/entry.node-server.js'], { RECORD_ENDS: '1' })
  })
  afterAll(() => recording?.stop())

  endSuite(() => recording)
  outcomeSuite(() => `${recording.origin}/api/outcome/`)
  sharedSuite(() => recording.origin)
})

describe('the plugin', () => {
  test('logs no fault for clients that hang up at once', async () => {
    for (let count = 0; count < 10; count++) await sendAndHangUp(app.origin, '/api/limited')
    expect((await get('/api/open')).status).toBe(200)
    expect(app.log()).not.toContain('ADDRESS')
  })

  test('counts a page and its data as one route, and refuses data with a page', async () => {
    const from = newClient()
    expect((await get('/login?counted', { from })).status).toBe(200)
    expect((await get('/login/q-data.json?counted', { from })).status).toBe(200)
    expect(await get('/login/q-data.json?counted', { from })).toMatchObject({
      status: 429,
      headers: { 'content-type': 'text/html; charset=utf-8' },
    })
  })

  test("sends a guest's data request to the data of the sign-in page", async () => {
    expect(await get('/account/q-data.json')).toMatchObject({
      status: 307,
      headers: { location: '/login/q-data.json?next=/account' },
    })
    expect((await get('/api/admin/q-data.json', { headers: { cookie: 'session=max' } })).status).toBe(403)
  })

  test.each(['/api/busy', '/api/busy-alias'])('frees the place that %s held', async (path) => {
    const from = newClient()
    expect(await statusesOf(3, () => get(path, { from }))).toEqual([200, 200, 200])
  })
})

describe('a guard', () => {
  test('fails a loader with 429, and charges once for two loaders', async () => {
    const from = newClient()
    expect(await get('/report', { from })).toMatchObject({
      status: 200,
      body: expect.stringContaining('3 rows'),
    })
    expect((await get('/report/q-data.json', { from })).status).toBe(200)
    expect(await get('/report', { from })).toMatchObject({
      status: 429,
      headers: { 'retry-after': expect.stringMatching(/^\d+$/), 'cache-control': 'no-store' },
      body: expect.stringContaining('You have sent too many requests.'),
    })
    const headers = { origin: 'https://other.example', 'access-control-request-method': 'GET' }
    expect((await get('/report', { from, method: 'OPTIONS', headers })).status).toBe(429)
  })

  test('fails an action with 429', async () => {
    const from = newClient()
    const [query] = /\?qaction=[\w-]+/.exec((await get('/contact')).body) ?? []
    const headers = { origin: app.origin, 'content-type': 'application/x-www-form-urlencoded' }
    const post = (path: string) => get(path + query, { from, method: 'POST', headers, body: 'a=1' })
    expect(await post('/contact')).toMatchObject({ status: 200, body: expect.stringContaining('Sent') })
    expect(await post('/contact/q-data.json')).toMatchObject({
      status: 429,
      body: expect.stringContaining('"retryAfterMs"'),
    })
  })
})

describe('the app', () => {
  test.skipIf(!chromiumPath)(
    'shows a refusal and follows a link to sign-in, under a nonce',
    async () => {
      const browser = await launchBrowser()
      onTestFinished(() => browser.close())
      const page = await browser.newPage()
      const loads = []
      page.on('load', () => loads.push(page.url()))
      await page.goto(`${app.origin}/contact`, { waitUntil: 'networkidle' })
      for (const answer of ['Sent', 'You have sent too many requests.']) {
        await page.getByRole('button').click()
        await page.getByText(answer).waitFor()
      }
      await page.getByRole('link').click()
      await page.getByRole('heading', { name: 'Sign in' }).waitFor()
      expect([page.url(), loads.length]).toEqual([`${app.origin}/login?next=/account`, 1])
    },
    180_000,
  )

  test("compiles against Qwik's own types", async () => {
    const tsc = join(projectRoot, 'node_modules/.bin/tsc')
    expect(await runProgram(tsc, ['-p', built.folder])).toMatchObject({ stdout: '', code: 0 })
  })

  test('sends none of the gate to the browser', () => {
    const folder = join(built.folder, 'dist/build')
    const scripts = readdirSync(folder).map((file) => readFileSync(join(folder, file), 'utf8'))
    expect(scripts.length).toBeGreaterThan(0)
    expect(scripts.filter((script) => /HeadgateError|127\.0\.0\.2/.test(script))).toHaveLength(0)
  })
})
