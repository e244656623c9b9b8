import { SignJWT } from 'jose'
import { describe, expect, test, vi } from 'vitest'
import { parse } from 'yaml'
import { readCases } from '../../src/explain/cases.ts'
import { checkCase, runCase } from '../../src/explain/run-case.ts'
import { Simulation } from '../../src/explain/simulation.ts'
import { readTime } from '../../src/explain/time.ts'
import type { Policy } from '../../src/index.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen } from '../support/net.ts'

/** Runs a table in this process, and returns the result of each case. */
async function resultsOf(policy: string | Policy, table: string) {
  const simulation = new Simulation(typeof policy === 'string' ? parse(policy) : policy)
  const results = []
  for (const testCase of readCases(parse(table))) {
    checkCase(testCase, simulation.engine.policy)
    results.push(await runCase(simulation, testCase))
  }
  return results
}

async function expectToHold(policy: string | Policy, table: string) {
  expect((await resultsOf(policy, table)).filter(({ passed }) => !passed)).toEqual([])
}

const runTable = (policy: string, table: string, flags: string[] = [], env = {}) =>
  runCli(['test', ...flags], {
    cwd: scratchFolder({ 'headgate.yaml': policy, 'headgate.test.yaml': table }),
    env,
  })

const ONE_A_MINUTE = '{ limit: 1, window: 1m }'

describe('the steps of a case', () => {
  test('share their counts and a clock, which the next case does not inherit', () =>
    expectToHold(
      '{ limit: 2, window: 1m, ban: 1h }',
      `tests:
        - request: GET /
          steps:
            - { times: 3, expect: { reason: banned } }
            - advance: 59m
            - { expect: { status: 429, headers: { retry-after: 60 } } }
            - { address: 203.0.113.9, expect: allowed }
            - { advance: 1m, expect: { allowed: true, usage: { default: 1 } } }
            - times: 2
        - { request: GET /, times: 2, expect: allowed }`,
    ))

  test("cross the end of a month in the limit's time zone, from the table's start or the case's", () =>
    expectToHold(
      '{ limit: 1, window: month, timeZone: Europe/Paris }',
      `
      start: 2027-01-31
      tests:
        - request: /
          steps:
            - { times: 2, expect: { headers: { retry-after: 82800 } } }
            - { advance: 2027-01-31T23:59:59+01:00, expect: 429 }
            - { advance: 2027-01-31T23:00Z, expect: allowed }
        - { start: 2027-03-31 21:59 UTC, request: /, times: 2, expect: { headers: { retry-after: 60 } } }`,
    ))

  test("start at the policy's clock where the table names no time", () =>
    expectToHold(
      { limit: 1, window: 'day', clock: () => 400_000 },
      'tests: [{ request: /, times: 2, expect: { headers: { retry-after: 86000 } } }]',
    ))

  test('take what they leave out from their case, and add to its headers', () =>
    expectToHold(
      'rules: [{ header: { a: 1, b: 2 }, require: { role: admin } }]',
      `tests:
        - request: /
          as: editor
          headers: { A: 1, b: 1 }
          app: 204
          steps:
            - { expect: { allowed: true, status: 204 } }
            - { headers: { B: 2 }, expect: 403 }
            - { headers: { b: 2 }, as: admin, app: 201, expect: 201 }
            - { headers: { b: 2 }, as: guest, expect: { status: 401, user: guest } }`,
    ))

  test('hold their concurrency leases until the step ends', () =>
    expectToHold(
      '{ limit: 2, window: 1m, algorithm: concurrency }',
      'tests: [{ request: /, steps: [{ times: 3, expect: 429 }, { times: 2, expect: allowed }] }]',
    ))

  test('stop at the first that fails', async () => {
    const table = 'tests: [{ request: /, steps: [{ expect: 200 }, { expect: 200 }, { expect: 429 }] }]'
    expect(await resultsOf(ONE_A_MINUTE, table)).toMatchObject([{ passed: false, stepIndex: 1 }])
  })

  test("call no plugin's onResponse", async () => {
    const onResponse = vi.fn()
    await expectToHold(
      { plugins: [{ name: 'audit', onResponse }] },
      'tests: [{ request: /, app: 500, expect: 500 }]',
    )
    expect(onResponse).not.toHaveBeenCalled()
  })
})

test.each([
  ['{ headers: { X-RateLimit-Remaining: 4, x-app: a, x-frame-options: SAMEORIGIN } }', true],
  ['{ headers: { ratelimit: true, retry-after: false } }', true],
  ['{ headers: { x-flag: "true" } }', true],
  ['{ headers: { x-app: "true" } }', false],
  ['{ headers: { x-app: A } }', false],
  ['{ headers: { x-app: false } }', false],
  ['{ headers: { retry-after: true } }', false],
  ['{ headers: { retry-after: "" } }', false],
  ['{ usage: { default: [1, "1"] } }', true],
  ['{ usage: { default: 1 } }', false],
  ['{ usage: { default: [1, 2] } }', false],
  ['{ status: 404, allowed: true }', true],
  ['200', false],
  ['{ user: 7 }', true],
  ['{ user: guest }', false],
])('the expectation %s is met: %s', async (expectation, passed) => {
  const policy =
    '{ limits: [{ limit: 5, window: 1m }, { limit: 9, window: day }], securityHeaders: true, rules: [{ identify: true }] }'
  const app = '{ status: 404, headers: { X-App: a, x-flag: true, x-frame-options: SAMEORIGIN } }'
  const table = `tests: [{ request: /, as: { id: 7 }, app: ${app}, expect: ${expectation} }]`
  expect(await resultsOf(policy, table)).toMatchObject([{ passed }])
})

describe('identify in a table', () => {
  test('runs only for a case that asks, and "as: identify" is still a role', async () => {
    const identify = vi.fn(() => ({ id: 'ann' }))
    await expectToHold(
      { identify, rules: [{ require: { role: 'identify' } }] },
      `tests:
        - { request: /, expect: 401 }
        - { request: /, as: identify, expect: allowed }
        - request: /
          identify: true
          steps: [{ expect: { status: 403, user: ann } }, { as: identify, expect: allowed }, { identify: false, expect: 401 }]`,
    )
    expect(identify).toHaveBeenCalledOnce()
  })

  test("lets a token expire by the table's clock", async () => {
    const secret = 's'.repeat(32)
    const claims = new SignJWT({ sub: 'ann' }).setExpirationTime(new Date('2020-01-01T01:00Z'))
    const token = await claims.setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret))
    await expectToHold(
      { jwt: { secret }, protect: 'all' },
      `tests:
        - start: 2020-01-01
          request: /
          identify: true
          headers: { authorization: Bearer ${token} }
          steps: [{ expect: { user: ann } }, { advance: 61m, expect: 401 }]`,
    )
  })

  test("calls the policy's URL and needs its variable only when asked, and never the store's", async () => {
    const keys: unknown[] = []
    const origin = await listen(({ headers }, response) => {
      keys.push(headers['x-key'])
      response.end('{"id":"ann"}')
    })
    const policy = `store: \${COUNTS_URL}\nidentify: { url: "\${WHOAMI_URL}", headers: x-key }\nidentifyTimeout: 1m\nprotect: all`
    const table = 'tests:\n  - { request: /, headers: { x-key: a }, expect: 401 }\n'
    expect(await runTable(policy, table)).toMatchObject({ code: 0, stderr: '' })
    const asking = `${table}  - { request: /, headers: { x-key: b }, identify: true, expect: { user: ann } }`
    expect(await runTable(policy, asking, [], { WHOAMI_URL: origin })).toMatchObject({ code: 0, stderr: '' })
    expect(keys).toEqual(['b'])
  })
})

describe('the report', () => {
  const policy = 'rules:\n  - { path: /api/**, limit: { name: api, limit: 1500, window: day, cost: 1000 } }'
  const table = `start: 2027-01-31T23:00Z
tests:
  - { request: /missing, app: 404, expect: 404 }
  - name: the day ends
    request: POST /api/a
    steps: [{ times: 2, expect: 429 }, { advance: 1h, expect: allowed }]
  - name: too early
    request: POST /api/a
    steps:
      - expect: allowed
      - advance: 59m
        expect: { allowed: true, headers: { retry-after: false, x-plan: true }, usage: { api: 2000 } }
  - { request: /, app: 500, expect: { status: 200, user: ann, usage: { api: 1 } } }
`

  test('says which step failed and when, what was expected and what happened', async () => {
    expect(await runTable(policy, table)).toEqual({
      code: 1,
      stderr: '',
      stdout: `✓ GET /missing  allowed, and the app answers 404
✓ the day ends  2 steps
✗ too early  headgate.test.yaml:11
    step 2    POST /api/a, at 2027-01-31 23:59:00 UTC
    expected  allowed
              no header retry-after
              header x-plan with any value
              2,000 used of api
    got       429 limit (api) by rule "/api/**" at headgate.yaml:2
              header retry-after: 60
              no header x-plan
              1,000 used of api
✗ GET /  headgate.test.yaml:13
    expected  status 200
              user ann
              1 used of api
    got       allowed, and the app answers 500
              nobody was identified
              api did not apply

2 passed, 2 failed
`,
    })
  })

  test('gives the same as JSON', async () => {
    expect(JSON.parse((await runTable(policy, table, ['--json'])).stdout).results[2]).toMatchObject({
      name: 'too early',
      place: 'headgate.test.yaml:11',
      passed: false,
      step: 2,
      verdict: { status: 429, limit: 'api' },
      found: { status: 429, headers: { 'retry-after': '60', 'x-plan': null }, usage: { api: 1000 } },
    })
  })

  test.each([
    ['advance: soon', 'headgate.test.yaml:5: tests[0].steps[1].advance must be a duration'],
    [
      'expect: { usage: { apj: 1 } }',
      'headgate.test.yaml:5: tests[0].steps[1].expect.usage.apj is not a limit',
    ],
  ])('names the file and line of the mistake in %s, and runs nothing', async (step, message) => {
    const wrong = `tests:\n  - request: /\n    steps:\n      - expect: 200\n      - ${step}\n`
    expect(await runTable(policy, wrong)).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(message),
    })
  })
})

test.each([
  ['request: /, advance: 1m, expect: 200', "tests[0].advance belongs in one of a case's steps"],
  ['request: /, expect: 200, steps: [{ expect: 200 }]', 'tests[0].expect belongs in one of the steps'],
  ['request: /, steps: { expect: 200 }', 'tests[0].steps must be a list'],
  ['request: /, steps: []', 'tests nothing'],
  ['request: /, steps: [{ times: 2 }, { advance: 1m }]', 'tests nothing'],
  ['request: /, steps: [GET /]', 'tests[0].steps[0] must be an object'],
  ['request: /, steps: [{ advnace: 1m }]', 'Did you mean advance?'],
  ['steps: [{ expect: 200 }]', 'tests[0].steps[0].request must be'],
  ['request: nowhere, steps: [{ expect: 200 }]', 'tests[0].request must be'],
  ['address: me, steps: [{ request: /, expect: 200 }]', 'tests[0].address must be'],
  ['request: /, steps: [{ expect: 200 }, { expect: }]', 'tests[0].steps[1].expect must be'],
  ['request: /, steps: [{ advance: 60, expect: 200 }]', 'must be a duration such as 90s'],
  ['request: /, steps: [{ advance: -1m, expect: 200 }]', 'must be a duration such as 90s'],
  ['request: /, steps: [{ advance: 1 month, expect: 200 }]', 'or a time such as'],
  ['request: /, steps: [{ advance: 2027-02-01, expect: 200 }]', 'needs a start'],
  [
    'start: 2027-02-01, request: /, steps: [{ advance: 2d }, { advance: 2027-02-02, expect: 200 }]',
    'already stands at 2027-02-03',
  ],
  ['start: 2027-02-01 12:00, request: /, expect: 200', 'needs a time zone'],
  ['start: 2027-02-29, request: /, expect: 200', 'a time that exists'],
  ['start: 2027-13-01, request: /, expect: 200', 'a time that exists'],
  ['start: 01/02/2027, request: /, expect: 200', 'a time such as 2027-01-31T23:59:00Z'],
  ['request: /, as: admin, identify: true, expect: 200', 'cannot stand beside as'],
  ['request: /, identify: true, expect: 200', 'needs a policy with identify or jwt'],
  ['request: /, identify: yes, expect: 200', 'true or false'],
  ['request: /, app: ok, expect: 200', 'tests[0].app must be a status'],
  ['request: /, app: { status: 4xx }, expect: 200', 'tests[0].app.status must be a status'],
  ['request: /, app: { header: {} }, expect: 200', 'Did you mean headers?'],
  ['request: /, expect: { headers: {} }', 'at least one field'],
  ['request: /, expect: { headers: { a: } }', 'true for present or false for absent'],
  ['request: /, expect: { headers: { a b: 1 } }', 'a header name'],
  ['request: /, expect: { usage: { default: -1 } }', 'a whole number'],
])('refuses the case { %s }', async (fields, hint) => {
  await expect(resultsOf(ONE_A_MINUTE, `tests: [{ ${fields} }]`)).rejects.toThrow(hint)
})

test.each([
  '2027-01-31T23:00Z',
  '2027-01-31 23:00:00 UTC',
  '2027-01-31t23:00:00.000z',
  '2027-02-01T00:00:00+01:00',
  '2027-01-31 17:30:00 -0530',
  new Date(Date.UTC(2027, 0, 31, 23)),
])('reads the time %s', (text) => expect(readTime(text, [])).toBe(Date.UTC(2027, 0, 31, 23)))
