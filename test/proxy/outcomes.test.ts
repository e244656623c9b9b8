import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { answerScript, outcomeLimits, outcomeRules } from '../apps/shared/outcome-probe.mjs'
import { statusesOf } from '../support/app-suite.ts'
import { cliPath, runCli, scratchFolder } from '../support/cli.ts'
import { serverFolder, startDaemon } from '../support/daemon.mjs'
import { writeTo } from '../support/fetch-server.ts'
import { freePort, send } from '../support/net.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'
import { startProxy } from './support.ts'

const policy = { limits: outcomeLimits, rules: outcomeRules }

const upstream = createServer(({ headers }, response) =>
  answerScript(headers['x-script'] as string).then(
    (answer) => writeTo(response, answer),
    () => response.writeHead(500).end(),
  ),
)
const originIn = (log: string) => /http:\/\/127\.0\.0\.1:\d+/.exec(log)?.[0]
let shared: Awaited<ReturnType<typeof startDaemon>>

beforeAll(async () => {
  await once(upstream.listen(0, '127.0.0.1'), 'listening')
  const upstreams = [`http://127.0.0.1:${(upstream.address() as AddressInfo).port}`]
  const folder = serverFolder()
  const file = join(folder.path, 'headgate.json')
  writeFileSync(file, JSON.stringify({ ...policy, proxy: { upstreams } }))
  const args = [cliPath, 'serve', '--listen', '127.0.0.1:0', '--policy', file]
  shared = await startDaemon(process.execPath, args, originIn, { folder })
})
afterAll(async () => {
  await shared?.stop()
  upstream.close()
})

outcomeSuite(() => originIn(shared.log()) as string, { canSettle: false })

test("the proxy's own 502 is a response too", async () => {
  const upstreams = [`http://127.0.0.1:${await freePort()}`]
  const { origin } = await startProxy({ ...policy, proxy: { upstreams } })
  expect(await statusesOf(2, () => send(origin, '/?limit=crashes'))).toEqual([502, 429])
})

test('forward auth refuses a rule whose limit needs the response, at start-up and on a reload', async () => {
  const proxy = { forwardAuth: true }
  const wrong = { limits: outcomeLimits, rules: [{ path: '/login', limit: 'held' }], proxy }
  const file = join(scratchFolder({ 'headgate.json': JSON.stringify(wrong) }), 'headgate.json')
  const { code, stderr } = await runCli(['serve', '--listen', '127.0.0.1:0', '--policy', file])
  expect(code).not.toBe(0)
  expect(stderr).toMatch(/The limit "held" .* Use upstreams/)

  const running = await startProxy({ limits: outcomeLimits, proxy })
  await running.reload(wrong)
  expect(running.said(/Kept the old policy.*"held"/)).toBe(1)
  expect((await send(running.origin, '/')).status).toBe(200)
})
