import { join } from 'node:path'
import { createGate } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { describe, expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { readCases } from '../../src/explain/cases.ts'
import { runCase } from '../../src/explain/run-case.ts'
import { Simulation } from '../../src/explain/simulation.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { provideSqlite } from '../support/sqlite.ts'

const LIMITS = `
limits:
  api: { limit: 2, window: 1h, by: user }
  pages: { limit: 2, window: 1h }
rules:
  - { path: /api/**, limit: api }
  - { path: /page, limit: pages }
`
const NOT_APPLIED = /live overrides, bans and maintenance switch.*not applied/s
/** Neither variable is set, so a command that read them would fail. */
const FLEET = `store: \${NO_SUCH_STORE}\nfleet: { name: "\${NO_SUCH_NAME}" }${LIMITS}`

async function failuresOf(table: string) {
  const simulation = new Simulation(parse(LIMITS))
  const failures = []
  for (const testCase of readCases(parse(table))) {
    const result = await runCase(simulation, testCase)
    if (!result.passed) failures.push(result)
  }
  return failures
}

describe('the givens of a table', () => {
  test('hold for the table, a case or a step, end on time, and leave the next case alone', async () => {
    const table = `
given:
  bans: [{ key: 192.0.0.0/8 }]
tests:
  - request: GET /api/x
    as: { id: 7 }
    given:
      overrides: [{ key: 7, limit: api, size: 5, duration: 10m }]
    steps:
      - { times: 4, expect: { allowed: true, headers: { x-ratelimit-limit: 5 } } }
      - { advance: 10m, expect: { status: 429, limit: api } }
  - { request: GET /api/x, as: { id: 7 }, times: 3, expect: 429 }
  - { request: GET /, address: 192.0.2.9, expect: { reason: banned } }
  - request: GET /page
    steps:
      - given: { maintenance: { duration: 30m, except: /status } }
      - expect: { status: 503, headers: { retry-after: 1800 } }
      - { request: GET /status, expect: allowed }
      - { given: { maintenance: false, bans: [{ key: 203.0.113.1, limit: pages, duration: 1m }] }, expect: 429 }
      - { advance: 1m, expect: allowed }
`
    expect(await failuresOf(table)).toEqual([])
  })

  test.each([
    ['overrides: [{ key: ann, limit: apu, size: 5 }]', /given\.overrides\[0\] cannot be set: limit .*api/],
    ['overrides: [{ key: ann, limit: pages, size: 5 }]', /can never be a key of limit "pages"/],
    ['overrides: [{ key: ann, limit: api }]', /size is missing/],
    ['bans: [{ key: 198.51.100 }]', /given\.bans\[0\] cannot be set: key must be one address/],
    ['bans: [{ key: 198.51.100.7, duration: 60 }]', /duration must be a duration such as 15m/],
    ['maintenance: soon', /given\.maintenance must be true, false/],
    ['ban: []', /bans/],
  ])('are refused for %s', async (given, message) => {
    await expect(failuresOf(`tests: [{ request: /, expect: 200, given: { ${given} } }]`)).rejects.toThrow(
      message,
    )
  })
})

test('explain, test and replay open no store for a fleet and say so, and replay takes overrides', async () => {
  const line = '203.0.113.7 - - [31/Jan/2027:12:00:00 +0000] "GET /page HTTP/1.1" 200 1\n'
  const row = { key: '203.0.113.7', limit: 'pages', size: 4, remainingMs: 1, endsAt: 1, actor: 'mia' }
  const cwd = scratchFolder({
    'headgate.yaml': FLEET,
    'headgate.test.yaml': 'tests: [{ request: /, expect: allowed }]',
    'access.log': line.repeat(5),
    'overrides.json': JSON.stringify([row]),
    'wrong.json': JSON.stringify([row, { ...row, limit: 'gone' }], null, 1),
  })
  const replay = ['replay', 'access.log', '--json', '--overrides']
  const [explained, tested, replayed, wrong] = await Promise.all(
    [
      ['explain', '/page'],
      ['test'],
      [...replay, 'overrides.json', '--compare', 'headgate.yaml'],
      [...replay, 'wrong.json'],
    ].map((args) => runCli(args, { cwd })),
  )
  for (const ran of [explained, tested])
    expect(ran).toMatchObject({ code: 0, stderr: expect.stringMatching(NOT_APPLIED) })
  expect(replayed.stdout).toMatch(NOT_APPLIED)
  expect(JSON.parse(replayed.stdout)).toMatchObject({
    policy: 'headgate.yaml with overrides.json',
    refused: 1,
    comparison: { refused: 3 },
  })
  expect(wrong).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/wrong\.json:10: overrides\[1\] cannot be set/),
  })
})

test('explain gives the same live answer from the store as from a server', async ({ skip }) => {
  const sqlite = await provideSqlite()
  if (!sqlite) return skip()
  const cwd = scratchFolder({
    'headgate.yaml': `store: sqlite:limits.db\nfleet: true${LIMITS}`,
    'memory.yaml': LIMITS,
  })
  const store = `sqlite:${join(cwd, 'limits.db')}`
  const gate = createGate({ ...parse(LIMITS), store, fleet: true, identify: () => ({ id: 'ann' }) })
  onTestFinished(() => gate.close())
  await gate.override('ann', { limit: 'api', size: 7, actor: 'mia', reason: 'trial \u001b[31m' })
  await gate.check(new Request('https://shop.example/api/x'), { address: '203.0.113.7' })
  const token = 'a-token-for-the-tests'
  const dashboard = createDashboard({ gate, token })
  onTestFinished(() => dashboard.close())
  const admin = await listen(dashboard.node)
  const explain = (...flags: string[]) =>
    runCli(['explain', '/api/x', '--client', 'user:ann', ...flags], {
      cwd,
      env: { ...sqlite.env, HEADGATE_ADMIN_TOKEN: token },
    })
  const [fromStore, fromServer, inMemory, offline] = await Promise.all([
    explain('--live'),
    explain('--admin', admin),
    explain('--live', '--policy', 'memory.yaml'),
    explain(),
  ])
  for (const { stdout } of [fromStore, fromServer]) {
    expect(stdout).toMatch(
      /^For the customer\n {2}This request would go through\. It would leave 5 of your allowance of 7/,
    )
    expect(stdout).toMatch(/\/api\/\*\* {2}limit api\n/)
    expect(stdout).toMatch(/set by mia at .*, with no end; reason: trial \\x1b\[31m/)
  }
  expect(await gate.usage('ann', { limit: 'api' })).toMatchObject([{ used: 1 }])
  expect(inMemory).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('in memory, which this command cannot see'),
  })
  expect(offline).toMatchObject({ code: 2, stderr: expect.stringContaining('--client goes with --live') })
})

test('every command ends although the policy holds a connection of its own, and loses no output', async () => {
  const { port } = new URL(await listen(() => {}))
  const cwd = scratchFolder({
    'headgate.config.mjs': `import { connect } from 'node:net'
      connect(${port}, '127.0.0.1')
      export default { limit: 1, window: '1h' }`,
    'headgate.test.yaml': 'tests: [{ request: GET /, expect: 429 }]',
    'access.log': Array.from({ length: 30_001 }, (_, line) => `${line + 1} A 50000\n`).join(''),
  })
  const [tested, explained, replayed] = await Promise.all(
    [['test'], ['explain', '/'], ['replay', 'access.log', '--rejected']].map((args) => runCli(args, { cwd })),
  )
  expect([tested.code, explained.code, replayed.code]).toEqual([1, 0, 0])
  expect(replayed.stdout.trim().split('\n')).toHaveLength(30_000)
})
