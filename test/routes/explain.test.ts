import { SignJWT } from 'jose'
import { describe, expect, test, vi } from 'vitest'
import { readCases } from '../../src/explain/cases.ts'
import { createExplainer } from '../../src/explain/explain.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { memoryStore } from '../../src/limits/memory/store.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { site } from './support.ts'

const POLICY = `store: \${COUNTS_URL}
jwt: { secret: '\${TOKEN_SECRET}' }
signIn: /login
rules:
  - { path: /api/**, limit: { name: api, limit: 2, window: 1m } }
  - { name: admins, path: /admin/**, require: { role: admin } }
  - { path: /admin/**, method: POST, csrf: true }
  - { path: /staff/:page, rewrite: /admin/:page }
`

const run = (args: string, files: Record<string, string> = {}) =>
  runCli(args.split(' '), { cwd: scratchFolder({ 'headgate.yaml': POLICY, ...files }) })

describe('headgate explain', () => {
  test('prints the rules with their lines, each stage and the verdict, and needs no secret', async () => {
    expect(await run('explain GET /admin/users --as editor --id 7')).toEqual({
      code: 0,
      stderr: '',
      stdout: `GET /admin/users
  path /admin/users, from 203.0.113.1, user 7 (role editor)

Rules
  • headgate.yaml:6  admins          require role admin
  - headgate.yaml:7  POST /admin/**  cross-site check on  (not met: method)

Stages
  ✓ request
  ✓ cross-site check
  ✓ preflight
  ✓ bans and limits by address
  ✓ identify                    user 7 (role editor)
  ✗ access                      the user lacks the right
  - rewrite                     not reached

Verdict
  403 forbidden by rule "admins" at headgate.yaml:6
  cache-control: no-store
  content-type: text/html; charset=utf-8
`,
    })
  })

  test('--identify verifies a real token', async () => {
    const secret = 's'.repeat(32)
    const claims = new SignJWT({ sub: 'ann', role: 'admin' }).setExpirationTime('1h')
    const token = await claims.setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret))
    const { stdout } = await runCli(
      ['explain', '/admin', '--identify', '--json', '-H', `Authorization: Bearer ${token}`],
      {
        cwd: scratchFolder({ 'headgate.yaml': POLICY }),
        env: { TOKEN_SECRET: secret, COUNTS_URL: 'memory' },
      },
    )
    expect(JSON.parse(stdout)).toMatchObject({
      request: { caller: 'user ann (role admin)' },
      verdict: { allowed: true },
    })
  })

  test('keeps control characters from the terminal', async () => {
    const { stdout } = await run('explain /staff/%1B%5B2J')
    expect(stdout).toContain('page = \\x1b[2J')
    expect(stdout).not.toContain('\x1b')
  })

  test.each([
    'explain GET',
    'explain /a -H oops',
    'explain /a --as guest,admin',
    'explain /a --times 0',
    'test',
  ])('%s is a wrong call', async (args) => expect(await run(args)).toMatchObject({ code: 2, stdout: '' }))
})

describe('headgate test', () => {
  const table = `tests:
  - { request: GET /admin, expect: { status: 307, location: /login?next=/admin } }
  - { request: /admin, headers: { accept: application/json }, expect: 401 }
  - { request: /staff/a, as: admin, expect: { rewrite: /admin/a } }
  - { request: /api/a, times: 3, expect: { limit: api } }
  - { request: /api/a, times: 2, expect: allowed }
`

  test('passes a table that holds, with fresh counts for each case', async () => {
    const { code, stdout } = await run('test', { 'headgate.test.yaml': table })
    expect([code, stdout.trim().split('\n').at(-1)]).toEqual([0, '5 passed, 0 failed'])
  })

  test('takes 200 for a request that reaches the app, and for no other', async () => {
    const rows = '[{ request: /, expect: 200 }, { request: /admin, expect: 200 }]'
    expect((await run('test', { 'headgate.test.yaml': `tests: ${rows}` })).stdout).toMatch(
      /✓ GET \/ .*1 passed, 1 failed/s,
    )
  })

  test('exits 1 on a difference, and says where and why', async () => {
    const wrong = `${table}  - { request: /staff/a, as: user, expect: { rewrite: /admin/a } }\n`
    const { code, stdout } = await run('test cases.yaml', { 'cases.yaml': wrong })
    expect(code).toBe(1)
    expect(stdout).toContain('✗ GET /staff/a as user  cases.yaml:7')
    expect(stdout).toContain('403 forbidden by rule "admins" at headgate.yaml:6')
  })

  test('--strict passes a policy whose app adds identify, when the cases name the users', async () => {
    const files = {
      'headgate.yaml': 'protect: all',
      'headgate.test.yaml': 'tests: [{ request: /, expect: 401 }, { request: /, as: user, expect: allowed }]',
    }
    expect(await run('test --strict', files)).toMatchObject({ code: 0, stderr: '' })
  })

  test('--strict fails on a warning, for a policy in code too', async () => {
    const files = {
      'a/headgate.config.ts': "export default { protect: 'all' as const }",
      'a/headgate.test.yaml': 'tests: [{ request: /, expect: 401 }]',
    }
    expect(await run('test --policy a/headgate.config.ts --strict', files)).toEqual({
      code: 1,
      stderr: expect.stringContaining('NO_IDENTIFY'),
      stdout: expect.stringContaining('1 passed, 0 failed, 1 warning'),
    })
  })

  test.each([
    [null, 'tests must'],
    [{ tests: [] }, 'tests must'],
    [{ tests: [{ request: '/a' }] }, 'tests[0].expect'],
    [{ tests: [{ request: '/a', expect: {} }] }, 'tests[0].expect'],
    [{ tests: [{ request: '/a', expect: { staus: 403 } }] }, 'Did you mean status?'],
    [{ tests: [{ request: 'GET', expect: 403 }] }, 'tests[0].request'],
    [{ tests: [{ request: '/a', as: null, expect: 403 }] }, 'tests[0].as'],
    [{ tests: [{ request: '/a', address: 'me', expect: 403 }] }, 'tests[0].address'],
  ])('refuses the table %j', (data, hint) => {
    expect(() => readCases(data)).toThrow(hint)
  })
})

describe('an explanation', () => {
  test("leaves the policy's own store and listeners alone", async () => {
    const store = memoryStore()
    const [decide, onEvent] = [vi.spyOn(store, 'decide'), vi.fn()]
    const { verdict } = await createExplainer({ limit: 1, window: '1m', store, onEvent }).explain(
      { url: '/' },
      2,
    )
    expect(verdict).toMatchObject({ status: 429, limit: 'default' })
    expect([decide.mock.calls, onEvent.mock.calls]).toEqual([[], []])
  })

  test('says when the spelling of a path costs it an exemption', async () => {
    const explainer = createExplainer({ protect: 'all', rules: [{ path: '/assets/**', skip: true }] })
    const { rules, verdict } = await explainer.explain({ url: '/assets//a' })
    expect(rules).toMatchObject([{ place: 'rules[0]', note: expect.stringContaining('cannot exempt') }])
    expect(verdict.reason).toBe('sign-in')
  })

  test('of a running gate reads its counts and bans, and changes nothing', async () => {
    const onEvent = vi.fn()
    const { gate, answer } = site({ limit: 1, window: '1m', ban: '1h', onEvent, clock: () => 0 })
    const reason = async (address = '203.0.113.7') =>
      (await explainLive(engineOf(gate), { url: '/', address })).verdict.reason
    expect([await reason(), await reason(), await answer('/'), await reason()]).toEqual([
      'ok',
      'ok',
      'pass',
      'banned',
    ])
    expect([await gate.bans(), onEvent.mock.calls]).toEqual([[], []])
    await gate.ban('203.0.113.9', '1m')
    expect(await reason('203.0.113.9')).toBe('banned')
  })
})
