import { fileURLToPath } from 'node:url'
import { describe, expect, test, vi } from 'vitest'
import { createExplainer } from '../../src/explain/explain.ts'
import { explainLive } from '../../src/explain/live/explain-live.ts'
import type { Explanation, Question } from '../../src/explain/types.ts'
import { engineOf } from '../../src/gate/gate.ts'
import { memoryStore } from '../../src/index.ts'
import { readUserFields } from '../../src/page/user-fields.ts'
import { readPolicyFile } from '../../src/policy/file/load.ts'
import { testGate } from '../gate/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'

const cwd = fileURLToPath(new URL('tables', import.meta.url))
const policy = await readPolicyFile(`${cwd}/headgate.yaml`, { offline: true })
const ANN = { id: 'ann', org: 'acme', quota: 2, billingDay: 31 }

const notesOf = ({ stages, response }: Explanation) => [
  ...stages.flatMap(({ name, notes }) => (name === 'identify' ? [] : notes)),
  ...(response?.notes.map((note) => `${response.status}: ${note}`) ?? []),
]

describe('headgate test', () => {
  test('passes a table for each way to count, settle, key and ban', async () => {
    const { stdout, ...rest } = await runCli(['test', '--strict'], { cwd })
    expect({ ...rest, stdout: stdout.replace(/^✓.*\n/gm, '') }).toEqual({
      code: 0,
      stderr: '',
      stdout: '\n15 passed, 0 failed\n',
    })
  })

  test.each([
    ['request: /orders, as: user', 'cases.yaml:2: tests[0] cannot be run: limits.monthly.limit(user.quota)'],
    [
      'request: /job, app: { cost: { job: 1 } }',
      'cases.yaml:2: tests[0].app.cost.job is not a limit of the policy. Did you mean jobs?',
    ],
    ['request: /job, app: { cost: 1.5 }', 'cases.yaml:2: tests[0].app.cost must be a whole number'],
  ])('names the line of { %s }', async (fields, message) => {
    const folder = scratchFolder({ 'cases.yaml': `tests:\n  - { ${fields}, expect: 200 }` })
    const ran = await runCli(['test', `${folder}/cases.yaml`], { cwd })
    expect(ran).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(message) })
  })
})

describe('an explanation', () => {
  const { explain } = createExplainer(policy)
  const time = Date.UTC(2028, 1, 10)

  test.each<[Question, number, number, string[]]>([
    [
      { url: '/login' },
      401,
      2,
      [
        'logins by ip: 4 of 5 left',
        'logins charges later, and only if the status is 401 or 403',
        '401: logins counts it: 2 of 5 used',
      ],
    ],
    [
      { url: '/account' },
      200,
      1,
      [
        'logins by ip: 5 of 5 left',
        'logins charges later, and only if the status is 401 or 403',
        'a guest may not pass',
        '401: logins counts it: 1 of 5 used',
      ],
    ],
    [
      { url: '/pin' },
      200,
      9,
      [
        'guesses by ip: 4 of 5 left',
        'guesses charges at once, and refunds unless the status is 4xx',
        '200: guesses charges nothing for it: 0 of 5 used',
      ],
    ],
    [
      { url: '/files/a' },
      404,
      9,
      [
        'probes by ip: 1 of 2 left',
        'probes bans from the whole site once it is exceeded',
        'probes charges later, and only if the status is 404',
        'probes counts a path only once in its window',
        '404: probes counts it, unless its path is already counted: 1 of 2 used',
      ],
    ],
    [
      { url: '/print' },
      200,
      1,
      [
        'pages by ip: 90 of 100 left',
        'pages estimates a cost of 10, and takes the true one from the x-cost response header',
        '200: pages is given no true cost, so its estimate of 10 stands: 10 of 100 used',
      ],
    ],
    [
      { url: '/chat', user: { id: 1 } },
      500,
      1,
      [
        'tokens by user.org: 7000 of 9000 left',
        'tokens goes by the IP address, since this user has no org',
        "tokens estimates a cost of 2000, and takes the true one from the model's token usage",
        '500: tokens charges nothing for it: 0 of 9000 used',
      ],
    ],
    [
      { url: '/orders', user: ANN },
      200,
      1,
      [
        'monthly by user.org: 1 of 2 left',
        'monthly counts under the key acme',
        'monthly takes its size from user.quota, which is 2',
        'monthly takes its billing day from user.billingDay, which is 31',
        'monthly starts its next period at 2028-02-29 00:00 UTC',
        'monthly has a threshold event at 50% and 100%',
      ],
    ],
    [{ url: '/plan', user: { id: 1, tier: 'top' } }, 200, 9, ['plans by user: unlimited, and still counted']],
    [{ url: '/search?key=secret' }, 200, 1, ['keys by query: 0 of 1 left']],
    [
      { url: '/search?key=a&key=b' },
      200,
      1,
      ['keys cannot count the request, since the query has no single value for key'],
    ],
    [
      { url: '/network' },
      200,
      1,
      ['networks by network: 0 of 1 left', 'networks counts under the key 203.0.113.0/24'],
    ],
    [
      { url: '/country', headers: { 'x-forwarded-for': '192.0.2.1' } },
      200,
      1,
      [
        "countries cannot count the request, since the request's country is not known",
        'This request lacks the key that it is counted by.',
      ],
    ],
    [{ url: '/.env' }, 200, 1, ['the rule is a trap, which bans the IP address from the whole site for 1d']],
    [
      { url: '/wp-admin' },
      200,
      1,
      ['the rule is a trap, which bans the IP address from the whole site for good'],
    ],
    [
      { url: '/.env', headers: { origin: 'https://other.example' } },
      200,
      1,
      ["the rule is a trap, but another site's page made the request, so no ban starts"],
    ],
  ])(
    'of %j, answered %i and sent %i times, says how its limits treat it',
    async (question, status, times, notes) => {
      const headers = { 'x-forwarded-for': '203.0.113.1', ...question.headers }
      expect(
        notesOf(await explain({ ...question, headers }, times, { time, app: { status, headers: [] } })),
      ).toEqual(notes)
    },
  )

  test("takes the user's fields, the time and the cost from flags", async () => {
    const flags =
      'explain POST /chat --field org=acme --at 2028-01-31T23:59Z --cost tokens=5200 --status 201 --times 2'
    const { stdout } = await runCli(flags.split(' '), { cwd })
    expect(stdout).toContain('tokens counts under the key acme')
    expect(stdout).toContain('ratelimit: "tokens";r=1800;t=60\n')
    expect(stdout).toMatch(
      /\n\nIf the app answers 201\n {2}tokens settles at a cost of 5200: 10400 of 9000 used\n$/,
    )
  })

  test.each(['--field org', '--status 4xx', '--cost 1.5', '--at tomorrow'])(
    '%s is a wrong call',
    async (flag) => {
      const [name] = flag.split(' ')
      const ran = await runCli(['explain', '/', ...flag.split(' ')], { cwd })
      expect(ran).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(name) })
    },
  )

  test('reads typed fields as numbers, flags and text, and leaves prototypes alone', () => {
    const typed = ['a=1', 'user.b = 007', 'c=true', 'd=x=y', 'plan.quota=5', 'plan.name=', '__proto__.e=1']
    expect(JSON.stringify(readUserFields(typed, 'It'))).toBe(
      '{"a":1,"b":"007","c":true,"d":"x=y","plan":{"quota":5,"name":""},"__proto__":{"e":1}}',
    )
  })
})

describe('an explanation of a running gate', () => {
  function running() {
    const store = memoryStore()
    const tested = testGate({
      ...policy,
      trustProxy: undefined,
      limits: { ...policy.limits, countries: { limit: 1, window: '1m' } },
      store,
      identify: () => ANN,
    })
    const explain = (url: string, user: Question['user'] = ANN) =>
      explainLive(engineOf(tested.gate), { url, user, address: '203.0.113.7' })
    return { ...tested, store, explain }
  }

  test('only reads the store: no charge, ban, history or threshold event', async () => {
    const { gate, store, events, explain, visit, status } = running()
    for (const path of ['/files/a', '/files/b']) await (await visit(path)).finish({ status: 404 })
    const decide = vi.spyOn(store, 'decide')
    for (const { path } of policy.rules ?? [])
      for (const user of [ANN, ANN, null]) await explain(String(path).replace('**', 'c'), user)
    expect(
      new Set(decide.mock.calls.flatMap(([requests]) => requests.map(({ operation }) => operation))),
    ).toEqual(new Set(['peek']))
    expect([await gate.bans(), await gate.history('acme'), events]).toEqual([[], [], []])
    expect(await status('/orders')).toBe(200)
    expect(events).toMatchObject([{ type: 'threshold', share: 0.5, used: 1 }])
  })

  test('says that a request would start a ban from the site, or that one is running', async () => {
    const { explain, visit, time } = running()
    for (const path of ['/files/a', '/files/b']) await (await visit(path)).finish({ status: 404 })
    expect(notesOf(await explain('/files/c'))).toContain(
      'probes bans the IP address from the whole site for this request',
    )
    await visit('/files/c')
    time.now += 1000
    expect(notesOf(await explain('/.env'))).toEqual([
      'the rule is a trap, and the IP address is already banned from the whole site',
    ])
  })

  test('gives the end of the period that is being counted, after the billing day has changed', async () => {
    const { explain, visit } = running()
    await visit('/orders')
    const notes = notesOf(await explain('/orders', { ...ANN, billingDay: 5 } as typeof ANN))
    expect(notes).toContain('monthly starts its next period at 2027-01-31 00:00 UTC')
  })
})
