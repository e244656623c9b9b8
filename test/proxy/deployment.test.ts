import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { projectRoot, runProgram } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { startCluster } from '../support/redis.mjs'
import { echo, startProxy } from './support.ts'

test('several proxies over a Redis Cluster keep one count', async ({ skip }) => {
  const cluster = (await startCluster()) ?? skip()
  onTestFinished(cluster.stop)
  const seeds = cluster.nodes.map(({ port }) => `127.0.0.1:${port}`).join(',')
  const store = `redis-cluster://${seeds}?timeout=30s`
  const policy = { limit: 10, window: '1h', store, proxy: { upstreams: await listen(echo) } }
  const proxies = await Promise.all([startProxy(policy), startProxy(policy, '--workers', '2')])
  const clients = ['127.0.0.2', '127.0.0.3', '127.0.0.4']
  for (const from of clients) {
    const asked = Array.from({ length: 30 }, (_, index) => send(proxies[index % 2].origin, '/', { from }))
    const statuses = (await Promise.all(asked)).map(({ status }) => status)
    expect(statuses.sort()).toEqual([...Array(10).fill(200), ...Array(20).fill(429)])
  }
  expect(await Promise.all(proxies.map(({ stop }) => stop('SIGTERM')))).toEqual([0, 0])
}, 300_000)

test("the Dockerfile's health check tells a serving proxy from a stopped one", async () => {
  const dockerfile = readFileSync(join(projectRoot, 'deploy/Dockerfile'), 'utf8')
  const [, ...args] = JSON.parse(/^ +CMD (.*)$/m.exec(dockerfile)?.[1] ?? '') as string[]
  const { origin, stop } = await startProxy(undefined, '--limit', '0/1m', '--upstream', await listen(echo))
  const aimed = args.map((arg) => arg.replace('http://127.0.0.1:8080', origin))
  expect(aimed).not.toEqual(args)
  expect((await runProgram(process.execPath, aimed)).code).toBe(0)
  await stop('SIGTERM')
  expect((await runProgram(process.execPath, aimed)).code).toBe(1)
})
