import { createRequire } from 'node:module'
import { join } from 'node:path'
import { build } from 'esbuild'
import express from 'express'
import { expect, test, vi } from 'vitest'
import { statusesOf } from '../support/app-suite.ts'
import { projectRoot, scratchFolder } from '../support/cli.ts'
import { npmTool } from '../support/install.mjs'
import { listen, send } from '../support/net.ts'
import { readProjectFile } from '../support/sources.ts'

const tool = await npmTool('next-api-decorators')

test.skipIf(!tool)("the docs' decorator charges once, and runs no refused method", async () => {
  const [, recipe] =
    /## next-api-decorators.*?```ts\n(.*?)```/s.exec(readProjectFile('docs/migrating.md').text) ?? []
  const folder = scratchFolder({ 'request-meta.js': 'exports.NEXT_REQUEST_META = Symbol()' })
  const counting = `${recipe.replace("return 'Welcome'", 'return ++runs.count')}\nexport const runs = { count: 0 }`
  await build({
    stdin: { contents: counting, loader: 'ts', resolveDir: projectRoot },
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
    nodePaths: [join(tool as string, 'node_modules')],
    alias: { 'next/dist/server/request-meta': join(folder, 'request-meta.js') },
    conditions: ['workerd'],
    platform: 'node',
    bundle: true,
    outfile: join(folder, 'handler.cjs'),
    logLevel: 'error',
  })
  const { default: handler, runs } = createRequire(import.meta.url)(join(folder, 'handler.cjs'))
  let settled = 0
  const origin = await listen(
    express().use((request, response) => handler(request, response).then(() => settled++)),
  )

  const statuses = await statusesOf(7, () => send(origin, '/api/session', { method: 'POST' }))
  expect(statuses).toEqual([200, 200, 200, 200, 200, 429, 429])
  await vi.waitUntil(() => settled === 7, 30_000)
  expect(runs.count).toBe(5)
  expect(await send(origin, '/api/session')).toMatchObject({
    body: 'Hello',
    headers: { 'x-ratelimit-remaining': '94' },
  })
})
