import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { statusesOf } from '../support/app-suite.ts'
import { buildApp, startApp } from '../support/apps.ts'
import { projectRoot, runCli, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { send } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'

const FILES = {
  'next-16/next.config.mjs': `export default {
    output: 'standalone',
    outputFileTracingRoot: import.meta.dirname,
    experimental: { turbopackFileSystemCacheForBuild: false, turbopackSourceMaps: false },
  }`,
  'next-16/app/route.js': "export const GET = () => new Response('Hello')",
}

async function buildWithInit() {
  const cwd = join(scratchFolder(FILES), 'next-16')
  for (const name of ['package.json', 'package-lock.json'])
    cpSync(join(projectRoot, 'test/apps/next-16', name), join(cwd, name))
  expect(await runCli(['init'], { cwd })).toMatchObject({ code: 0 })
  const policy = join(cwd, 'headgate.config.mjs')
  const hinted = readFileSync(policy, 'utf8')
  expect(hinted).toContain('// store: process.env.REDIS_URL')
  writeFileSync(policy, hinted.replace('// store:', 'store:'))
  return buildApp({ folders: [cwd] })
}

test('what init writes runs standalone from another folder, on Redis', MAY_INSTALL, async ({ skip }) => {
  const redis = await startRedis()
  if (!redis) return skip()
  onTestFinished(redis.stop)
  const { folder, node } = await buildWithInit()
  const deployed = scratchFolder()
  cpSync(join(folder, '.next/standalone'), deployed, { recursive: true, verbatimSymlinks: true })
  const env = { HOSTNAME: '127.0.0.1', REDIS_URL: `${redis.url}?timeout=10s` }
  const servers = await Promise.all(
    [1, 2].map(() => startApp({ folder: deployed, node }, ['server.js'], env)),
  )
  for (const { stop } of servers) onTestFinished(stop)

  for (const [index, { origin }] of servers.entries()) {
    const answer = await send(origin, '/', { headers: { 'x-forwarded-for': `198.51.100.${index}` } })
    expect(answer).toMatchObject({ status: 200, body: 'Hello' })
    expect(answer.headers['x-ratelimit-remaining']).toBe(`${299 - index}`)
  }
  const { origin } = servers[0]
  const signIns = await statusesOf(31, () => send(origin, '/login', { method: 'POST', headers: { origin } }))
  expect(signIns.indexOf(429), `${signIns}`).toBe(30)
})
