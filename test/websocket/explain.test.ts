import { expect, test } from 'vitest'
import type { SocketMessage } from '../../src/adapters/websocket/index.ts'
import { readCases } from '../../src/explain/cases.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { checkCase, runCase } from '../../src/explain/run-case.ts'
import { engineOf } from '../../src/gate/gate.ts'
import type { Policy } from '../../src/index.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { until } from '../support/until.mjs'
import { serve } from './support.ts'

const POLICY: Policy = {
  limit: 1,
  window: '1h',
  limits: {
    room: { limit: 2, window: '1h', by: 'param:room' },
    volume: { limit: 10, window: '1h', cost: ({ input }) => (input as SocketMessage).bytes },
  },
  rules: [{ path: '/rooms/:room', limit: 'default' }],
}

test("a table's messages meet their own limits alone, with the upgrade's parameters and their data", async () => {
  const { simulation } = createExplainer(POLICY)
  const cases = readCases({
    tests: [
      {
        message: 'room',
        steps: [
          { request: '/rooms/a', times: 2, expect: 'allowed' },
          { request: '/rooms/a', address: '192.0.2.9', expect: 429 },
          { request: '/rooms/b', expect: 'allowed' },
          { request: '/rooms/a', advance: '2h', expect: 'allowed' },
        ],
      },
      { request: '/chat', message: { limit: 'volume', data: 'hello' }, times: 2, expect: 'allowed' },
      { request: '/chat', message: { limit: 'volume', event: 'a', data: 'hello' }, times: 2, expect: 429 },
    ],
  })
  for (const each of cases)
    expect(await runCase(simulation, each), each.title).toMatchObject({ passed: true })
  const [wrong] = readCases({ tests: [{ request: '/chat', message: 'rom', expect: 429 }] })
  expect(() => checkCase(wrong, simulation.engine.policy)).toThrow(/tests\[0\]\.message.*room/)
})

test('a running gate explains the next message from its counts, and charges nothing', async () => {
  const { connect, gate, heard } = await serve('ws', POLICY, { limit: 'volume' })
  const ask = async (data: string) =>
    (await explainLive(engineOf(gate), { url: '/socket.io', message: { limit: 'volume', data } })).verdict
  const client = await connect()
  client.send('123456')
  await until(() => heard.length === 1)
  expect(await ask('12345')).toMatchObject({ status: 429, limit: 'volume' })
  for (const _ of [1, 2]) expect(await ask('1234')).toMatchObject({ allowed: true })
})

test('headgate explain takes --message', async () => {
  const cwd = scratchFolder({ 'headgate.yaml': 'limits: { chat: { limit: 2, window: 1m } }' })
  const { stdout } = await runCli(['explain', '/chat', '--message', 'chat', '--times', '3'], { cwd })
  expect(stdout).toMatch(/^MESSAGE \/chat.*429 limit \(chat\)/s)
})
