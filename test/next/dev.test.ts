import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { installApp, startApp } from '../support/apps.ts'
import { cacheRoot } from '../support/cache.mjs'
import { send } from '../support/net.ts'
import { BASE, NEXT } from './support.ts'

test('in development, the first request has an address, and counts survive a hot reload', {
  timeout: 600_000,
}, async () => {
  mkdirSync(cacheRoot, { recursive: true })
  const folder = mkdtempSync(join(cacheRoot, 'next-dev-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  const installed = await installApp({ folders: ['next', 'next-16'] }, folder)
  // Without the middleware and the pages, there is little to compile.
  for (const unused of ['proxy.js', 'pages']) rmSync(join(folder, unused), { recursive: true })
  const app = await startApp(installed, [NEXT, 'dev', '-H', '127.0.0.1'], { NODE_ENV: 'development' })
  onTestFinished(app.stop)
  const get = (path: string, options = {}) => send(app.origin, BASE + path, options)
  const edit = (file: string, from: string, to: string) =>
    writeFileSync(join(folder, file), readFileSync(join(folder, file), 'utf8').replace(from, to))

  const first = await get('/solo/a')
  expect(first.status, first.body.slice(0, 300) + app.log()).toBe(200)
  expect(first.headers.ratelimit).toMatch(/"twice";r=3;.*"route-\w+";r=1;/)
  edit('shared-policy.mjs', "id: 'max'", "id: 'reloaded'")
  let other = 0
  const seenAs = async () => {
    const options = { from: `127.2.0.${++other}`, headers: { cookie: 'session=max' } }
    return (await get('/solo/private', options)).body
  }
  await expect.poll(seenAs, { timeout: 120_000, interval: 500 }).toContain('reloaded')
  expect((await get('/solo/a')).headers.ratelimit).toMatch(/"twice";r=2;.*"route-\w+";r=0;/)
})
