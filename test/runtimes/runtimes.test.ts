import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { newClient, sharedSuite, statusesOf } from '../support/app-suite.ts'
import { buildApp, newerNode, type RunningApp, startApp } from '../support/apps.ts'
import { scratchFolder } from '../support/cli.ts'
import { npmTool, unavailable } from '../support/install.mjs'
import { send } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { startWorkerd } from '../support/workerd.ts'

const EACH_ALLOWS_TWO = {
  'sliding-log': 2,
  'sliding-window': 2,
  'fixed-window': 2,
  'token-bucket': 2,
  concurrency: 2,
}

async function runtime(path: string) {
  const program = join((await npmTool('runtimes')) ?? '', 'node_modules', path)
  return existsSync(program) ? program : unavailable(path, 'It needs Linux on x64.')
}

const { folder } = await buildApp({ folders: ['servers'] })
const redis = await startRedis()
afterAll(() => redis?.stop())

const runtimes = [
  { name: 'Bun', program: await runtime('@oven/bun-linux-x64-baseline/bin/bun'), args: ['--no-install'] },
  {
    name: 'Deno',
    program: await runtime('@deno/linux-x64-glibc/deno'),
    args: ['run', '-A', '--no-lock', '--cached-only'],
  },
  { name: 'current Node', program: await newerNode(), args: [] },
]

for (const { name, program, args } of runtimes) {
  describe.skipIf(!program)(name, () => {
    let hono: RunningApp
    let plain: RunningApp
    beforeAll(async () => {
      const start = (script: string) =>
        startApp({ folder, node: program as string }, [...args, script], { DENO_NO_UPDATE_CHECK: '1' })
      hono = await start('hono.js')
      plain = await start('protect.js')
    })
    afterAll(() => Promise.all([hono?.stop(), plain?.stop()]))
    const json = async (path: string) => JSON.parse((await send(plain.origin, path)).body)
    const onStore = (url: string) => json(`/store?${new URLSearchParams({ url, address: newClient() })}`)

    sharedSuite(() => hono.origin)

    test('keeps the body of a request that is rewritten', async () => {
      const { body } = await send(hono.origin, '/api/alias', { method: 'POST', body: 'hello' })
      expect(JSON.parse(body)).toEqual({ name: 'open', body: 'hello' })
    })

    test('sets the user on a request that may be upgraded, which cannot be copied', async () => {
      const headers = { upgrade: 'other', cookie: 'session=max', 'x-headgate-user': 'ada' }
      expect(JSON.parse((await send(hono.origin, '/api/me', { headers })).body).user).toBe('max')
    })

    test('runs the limiter', async () => {
      expect(await json('/limiter')).toEqual(EACH_ALLOWS_TWO)
    })

    // Node has no fetch server of its own, and so no address that protect could find.
    test.runIf(name !== 'current Node')('protects a fetch handler by the address of the socket', async () => {
      const from = newClient()
      expect(await statusesOf(3, () => send(plain.origin, '/api/limited', { from }))).toEqual([200, 200, 429])
      expect((await send(plain.origin, '/api/limited', { from: newClient() })).status).toBe(200)
    })

    test.runIf(redis)('opens Redis from a URL', async () => {
      expect(await onStore(`redis://${redis?.host}:${redis?.port}`)).toEqual([200, 200, 429])
    })

    test('opens SQLite from a URL', async () => {
      expect(await onStore(`sqlite:${scratchFolder()}/counts.db`)).toEqual([200, 200, 429])
    })
  })
}

const workerd = await startWorkerd(join(folder, 'worker.js'))
afterAll(() => workerd?.stop())

describe.skipIf(!workerd)('workerd', () => {
  const get = (handler: string, path: string, headers = {}) =>
    send(workerd?.origin as string, path, {
      headers: { 'x-handler': handler, 'cf-connecting-ip': '203.0.113.7', ...headers },
    })

  test.each(['hono', 'protect'])("limits %s by Cloudflare's address", async (handler) => {
    expect(await statusesOf(3, () => get(handler, '/api/limited'))).toEqual([200, 200, 429])
    expect((await get(handler, '/api/limited', { 'cf-connecting-ip': '203.0.113.8' })).status).toBe(200)
  })

  test.each(['hono', 'protect'])('rewrites, checks roles and sets the user for %s', async (handler) => {
    expect((await get(handler, '/api/back-door', { cookie: 'session=max' })).status).toBe(403)
    const { body } = await get(handler, '/api/back-door', { cookie: 'session=ada', 'x-headgate-user': 'eve' })
    expect(JSON.parse(body).user).toBe('ada')
    expect(body).toContain('admin')
  })

  test('runs the limiter', async () => {
    expect(JSON.parse((await get('protect', '/limiter')).body)).toEqual(EACH_ALLOWS_TWO)
  })

  test('says that a store URL cannot work, and that Hono has no address without trustProxy', async () => {
    expect((await get('protect', '/store?url=sqlite:counts.db')).body).toBe('"STORE_URL_UNSUPPORTED"')
    expect((await get('no-address', '/api/limited')).body).toBe('NO_CLIENT_ADDRESS')
  })
})
