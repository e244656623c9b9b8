// What the SvelteKit, Astro and React Router apps must all do. Each runs test/apps/hooks/hook-policy.mjs, and serves:
//   /NAME       a page whose heading is NAME, and whose body gets the id "ready" once its script has run
//   /static     a prerendered page
//   /api/info   gate.info, with gate.user as `same`
import { readdirSync, readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { newClient, sharedSuite, statusesOf } from './app-suite.ts'
import { buildApp, type InstalledApp, type RunningApp, startApp } from './apps.ts'
import { launchBrowser } from './browser.ts'
import { projectRoot, runProgram } from './cli.ts'
import { endSuite } from './end-suite.ts'
import { sendAndHangUp } from './hang-up.ts'
import { freePort, type SendOptions, send } from './net.ts'
import { outcomeSuite } from './outcome-suite.ts'

export interface HookApp {
  name: string
  /** Node's arguments for the production server. */
  server: string[]
  /** The folder of what the browser is sent. */
  client: string
  env?(port: number): Record<string, string>
}

export const TOO_MANY = /You have sent too many requests\. Try again in \d+ minutes\./

/** Builds and starts the app, runs the shared suites on it, and returns the means for its own tests. */
export function hookSuite({ name, server, client, env }: HookApp) {
  let built: InstalledApp
  let app: RunningApp
  let firstStatuses: number[]
  const get = (path: string, options?: SendOptions) => send(app.origin, path, options)
  const forged = (index: number) => ({ 'x-forwarded-for': `198.51.100.${index + 1}` })

  beforeAll(async () => {
    built = await buildApp({ folders: ['hooks', name] })
    const port = await freePort()
    app = await startApp(built, server, { RECORD_ENDS: '1', PORT: `${port}`, ...env?.(port) })
    const from = newClient()
    const first = [0, 1, 2, 3].map((index) => get('/api/limited', { from, headers: forged(index) }))
    firstStatuses = (await Promise.all(first)).map(({ status }) => status)
  })
  afterAll(() => app?.stop())

  sharedSuite(() => app.origin)
  endSuite(() => app)
  outcomeSuite(() => `${app.origin}/api/outcome`)

  describe('the client', () => {
    test('is known for the first requests, which may come before the gate has loaded', () => {
      expect(firstStatuses.sort()).toEqual([200, 200, 429, 429])
    })

    test("cannot name another's socket", async () => {
      const from = newClient()
      const headers = { 'x-headgate-socket': 'a.b/1' }
      expect(JSON.parse((await get('/api/info', { from, headers })).body).address).toBe(from)
    })

    test('is known for each of several requests that are sent at once on one connection', async () => {
      const port = Number(new URL(app.origin).port)
      const socket = connect({ port, host: '127.0.0.1', localAddress: newClient() })
      for (const [index, connection] of ['keep-alive', 'keep-alive', 'close'].entries()) {
        const headers = `Host: 127.0.0.1:${port}\r\nX-Forwarded-For: 198.51.100.${index}\r\nConnection: ${connection}`
        socket.write(`GET /api/limited HTTP/1.1\r\n${headers}\r\n\r\n`)
      }
      expect((await text(socket)).match(/(?<=HTTP\/1\.1 )\d+/g)?.sort()).toEqual(['200', '200', '429'])
    })

    test('may hang up at once, and no fault is logged', async () => {
      for (let count = 0; count < 10; count++) await sendAndHangUp(app.origin, '/api/open?limit=estimated')
      expect((await get('/api/open')).status).toBe(200)
      expect(app.log()).not.toContain('NO_CLIENT_ADDRESS')
    })
  })

  describe('the app', () => {
    test('learns the address, the user, the locale and the limits', async () => {
      const from = newClient()
      const headers = { cookie: 'session=max', 'accept-language': 'de' }
      expect(JSON.parse((await get('/api/info?counted', { from, headers })).body)).toMatchObject({
        address: from,
        user: { id: 'max' },
        same: { id: 'max' },
        locale: 'de',
        limits: [{ name: 'small', remaining: 1 }],
      })
    })

    test.each(['/api/open?busy', '/api/alias?busy', '/other?busy'])(
      'frees the place that %s held',
      async (path) => {
        const from = newClient()
        expect(await statusesOf(3, () => get(path, { from }))).toEqual([200, 200, 200])
      },
    )

    test('was prerendered without the gate, which never sees that page', async () => {
      const { headers } = await get('/static')
      expect((await get(headers.location ?? '/static')).body).toContain('<h1>static</h1>')
    })

    test("compiles against the framework's own types", async () => {
      const tsc = join(projectRoot, 'node_modules/.bin/tsc')
      const result = await runProgram(tsc, ['-p', join(built.folder, 'tsconfig.types.json')])
      expect(result).toMatchObject({ stdout: '', code: 0 })
    })

    test('sends none of the gate to the browser', () => {
      const folder = join(built.folder, client)
      const files = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      const scripts = files
        .filter((file) => file.endsWith('.js'))
        .map((file) => readFileSync(join(folder, file), 'utf8'))
      expect(scripts.length).toBeGreaterThan(0)
      expect(scripts.filter((script) => /HeadgateError|127\.0\.0\.2/.test(script))).toHaveLength(0)
    })
  })

  /** A form from the app's own page. */
  function post(path: string, { headers, ...options }: SendOptions = {}) {
    const form = { origin: app.origin, 'content-type': 'application/x-www-form-urlencoded' }
    return get(path, { method: 'POST', body: 'a=1', headers: { ...form, ...headers }, ...options })
  }

  /** Its client is 127.0.0.1, which no other test charges to the limit "small". */
  async function openBrowser() {
    const browser = await launchBrowser()
    onTestFinished(() => browser.close())
    const page = await browser.newPage()
    async function visit(path: string) {
      await page.goto(app.origin + path)
      await page.waitForSelector('#ready', { state: 'attached' })
    }
    return { page, visit }
  }

  return { get, post, openBrowser, folder: () => built.folder, log: () => app.log() }
}
