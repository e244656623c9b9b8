import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { installApp, newerNode, startApp } from '../support/apps.ts'
import { cacheRoot } from '../support/cache.mjs'
import { send } from '../support/net.ts'

const node = await newerNode()
const PATIENT = { timeout: 240_000, interval: 250 }

test.skipIf(!node)('the dev server follows added and removed actions', { timeout: 900_000 }, async () => {
  // Beside the installed packages, since hard links cannot cross from one disk to another.
  const folder = join(cacheRoot, `nuxt-dev-${process.pid}`)
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }))
  const installed = await installApp({ folders: ['nuxt', 'nuxt-4'], node }, folder)
  const args = ['node_modules/nuxt/bin/nuxt.mjs', 'dev', '--no-fork', '--host', '127.0.0.1']
  const app = await startApp(installed, args, { NODE_ENV: 'development', STORE_URL: 'memory' })
  onTestFinished(app.stop)
  const bodyOf = async (path: string) =>
    (await send(app.origin, `/api/_actions/${path}`, { method: 'POST' })).body
  const references = () => readFileSync(join(folder, '.nuxt/headgate/actions.js'), 'utf8')
  await expect.poll(() => bodyOf('ruled'), PATIENT).toBe('{"data":"done"}')

  const from = newClient()
  expect(await statusesOf(3, () => send(app.origin, '/api/limited', { from }))).toEqual([200, 200, 429])
  expect(app.log()).not.toMatch(/NO_CLIENT_ADDRESS|UNTRUSTED_FORWARDING/)

  const added = join(folder, 'server/actions/new/say-hello.ts')
  mkdirSync(join(added, '..'))
  writeFileSync(added, "export default defineAction({ handler: () => 'hello' })\n")
  await expect.poll(() => bodyOf('new/say-hello'), PATIENT).toBe('{"data":"hello"}')
  expect(references()).toContain('newSayHello')

  rmSync(added)
  await expect.poll(() => bodyOf('new/say-hello'), PATIENT).toContain('NOT_FOUND')
  expect(references()).not.toContain('newSayHello')
})
