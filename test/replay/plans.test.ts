import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createGate } from '../../src/index.ts'
import type { Policy } from '../../src/policy/types.ts'
import type { UserField } from '../../src/replay/users/fields.ts'
import { digestOfKey, readUserList } from '../../src/replay/users/list.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { seededRandom } from '../support/random.ts'
import { replayed, START, stamp } from './support.ts'

const DAY_MS = 86_400_000
const FIELDS: UserField[] = [
  { name: 'org' },
  { name: 'tier' },
  { name: 'billingDay', sets: 'anchor' },
  { name: 'plan.quota', sets: 'limit' },
]
const QUIET = { onWarning() {} }

const line = (user: string, time: number, status = 200, path = '/v1/a') =>
  `10.0.0.1 - ${user} [${stamp(time)}] "GET ${path} HTTP/1.1" ${status} 12 "-" "curl/8"`
const listOf = (content: string | Uint8Array) =>
  readUserList(join(scratchFolder({ users: content }), 'users'), FIELDS)
const withUsers = async (policy: Policy, lines: string[], csv: string, format?: string) =>
  replayed({ ...QUIET, ...policy }, lines, format, { users: { list: await listOf(csv) } })

test('a quota with tiers and anchors replays to the refusals, totals and days of a live gate', async () => {
  const users = [
    { id: 'ann', org: 'acme', tier: 'pro', billingDay: 15 },
    { id: 'al', org: 'acme', tier: 'pro', billingDay: 15 },
    { id: 'bob', org: 'globex', tier: 'free', billingDay: 31 },
    { id: 'cy', org: 'initech', tier: 'max', billingDay: 1 },
  ]
  const monthly = {
    by: 'user.org',
    limit: 40,
    cost: 3,
    window: 'month',
    timeZone: 'Europe/Paris',
    anchor: 'user.billingDay',
    tiers: { free: 1, pro: 4, max: Infinity },
    history: '400d',
  } as const
  const policy: Policy = {
    limits: { monthly, pace: { by: 'user', limit: 1, window: '12h' } },
    rules: [{ path: '/v1/**', require: 'user', limit: ['monthly', 'pace'] }],
  }
  const random = seededRandom(7)
  let now = START
  let user: (typeof users)[0] | null
  const gate = createGate({ ...policy, clock: () => now, identify: () => user })
  const lines: string[] = []
  const firstRefusals = new Map<string, string>()
  let refused = 0
  for (let count = 0; count < 500; count++) {
    now += random.int(1, 18_000) * 1000
    user = random.pick([...users, null])
    lines.push(line(user?.id ?? '-', now))
    const { allowed } = await gate.check(new Request('http://api.example/v1/a'), { address: '10.0.0.1' })
    if (allowed) continue
    refused++
    const [{ remaining }] = user ? await gate.usage(user.org, { limit: 'monthly', user }) : [{ remaining: 9 }]
    if (remaining < 3 && !firstRefusals.has(user.org))
      firstRefusals.set(user.org, new Date(now).toISOString())
  }
  const csv = ['id,org,tier,billingDay', ...users.map((each) => Object.values(each).join())].join('\n')
  const report = await withUsers(policy, lines, csv)
  expect(report).toMatchObject({ refused, undecided: [] })
  const [usage] = report.usage
  expect(usage).toMatchObject({ limit: 'monthly', keys: 3, keysRanOut: firstRefusals.size })
  expect(firstRefusals.size).toBeGreaterThan(0)
  for (const org of ['acme', 'globex', 'initech']) {
    const rows = usage.rows.filter(({ key }) => key === org)
    const periods = rows.map(({ from, to, used }) => ({ from: Date.parse(from), to: Date.parse(to), used }))
    expect(periods.sort((a, b) => b.from - a.from)).toEqual(await gate.history(org, { limit: 'monthly' }))
    expect(rows[0].ranOutAt ?? undefined).toBe(firstRefusals.get(org))
  }
})

test('a customer who spends exactly the allowance has run out, and each calendar window has its rows', async () => {
  const limits = [
    { limit: 2, window: 'day' },
    { limit: 3, window: 'month' },
  ]
  const lines = [0, 1, 2, DAY_MS / 1000].map((second) => line('ann', START + second * 1000))
  const { usage } = await replayed({ ...QUIET, rules: [{ limit: { by: 'user', limits } }] }, lines)
  expect(usage).toMatchObject([
    {
      window: 'day',
      rows: [
        { key: 'user:ann', used: 2, refused: 1, ranOutAt: '2026-03-02T12:00:01.000Z' },
        { from: '2026-03-03T00:00:00.000Z', used: 1, ranOutAt: null },
      ],
    },
    { window: 'month', rows: [{ requests: 4, used: 3, refused: 0, ranOutAt: '2026-03-03T12:00:00.000Z' }] },
  ])
})

test('units are the settled costs, and a shadow quota says who would run out', async () => {
  const tokens = { by: 'user', limit: 100, window: 'month', cost: 5, settle: 'header:x-cost', mode: 'shadow' }
  const lines = [70, 60, 9].map((cost, second) => `${START / 1000 + second}.000 10.0.0.1 ann 200 ${cost}`)
  const format = '$msec $remote_addr $remote_user $status $sent_http_x_cost'
  const report = await replayed({ ...QUIET, rules: [{ limit: tokens }] } as Policy, lines, format)
  expect(report).toMatchObject({
    refused: 0,
    usage: [{ isShadow: true, rows: [{ used: 130, refused: 1, unitsRefused: 5 }] }],
  })
})

describe('what is not known of a user', () => {
  const lines = ['ann', 'bob', 'bob', 'cy', '-'].map((user) => line(user, START))
  const byOrg: Policy = { limit: 1, window: 'month', by: 'user.org', tiers: true }

  test('is undecided where nothing gives the field', async () => {
    const { undecided } = await replayed({ ...QUIET, ...byOrg }, lines)
    expect(undecided.map(({ needs }) => needs)).toEqual(['user.org', "a user's tier"])
  })

  test('is counted where only some users lack it', async () => {
    const all = [...lines, line('ann', START, 401)]
    expect((await withUsers(byOrg, all, 'id,org,tier\nann,a,Pro\ncy,c,')).users).toEqual({
      guests: 2,
      byKeyAlone: 0,
      unlisted: { requests: 2, firstUser: 'bob' },
      missingFields: [
        { field: 'org', requests: 2, firstUser: 'bob' },
        { field: 'tier', requests: 3, firstUser: 'bob' },
      ],
      unknownTiers: [{ tier: 'Pro', requests: 1, firstUser: 'ann' }],
    })
  })

  test('stops the replay where it is the size of a limit', async () => {
    const policy: Policy = { limit: 'user.plan.quota', window: 'month', by: 'user' }
    await expect(withUsers(policy, lines, 'id,plan.quota\nann,5')).rejects.toThrow(
      /line 2 .*plan\.quota.*bob/s,
    )
  })

  test('leaves out require unless users are listed, and a role unless they have roles', async () => {
    const policy: Policy = {
      rules: [
        { path: '/v1/**', require: 'user' },
        { path: '/v1/**', method: 'GET', require: { role: 'admin' } },
      ],
    }
    expect(await replayed({ ...QUIET, ...policy }, lines)).toMatchObject({ refused: 0, undecided: [{}, {}] })
    expect(await withUsers(policy, lines, 'id\nann')).toMatchObject({
      refused: 1,
      undecided: [{ needs: 'user.role' }],
    })
    expect(await withUsers(policy, lines, 'id,roles\nann,"x, admin"')).toMatchObject({
      refused: 4,
      undecided: [],
    })
  })
})

describe('the list of users', () => {
  const ann = { id: 'ann', tier: 'pro', billingDay: 15, 'plan.quota': 10_000 }

  test.each<[string, string | Uint8Array]>([
    ['plain', 'id,tier,billingDay,plan.quota\nann,pro,15,10000'],
    ['grouped digits', 'id,tier,billingDay,plan.quota\n"ann", pro ,15.0,"10,000"\n,,,\n'],
    [
      'a title and semicolons',
      'sep=;\r\nOur users\r\n\r\nUser ID;Tier;Billing day;Plan quota;\r\nann;pro;15;10.000,00;',
    ],
    [
      'UTF-16 and tabs',
      Buffer.from('\ufeffuser\ttier\tbilling_day\tuser.plan.quota\nann\tpro\t15\t1E+04', 'utf16le'),
    ],
    ['JSON', '[{ "id": "ann", "tier": "pro", "billingDay": 15, "plan": { "quota": 10000 }, "org": null }]'],
  ])('is read with %s', async (_, content) => {
    expect(Object.fromEntries((await listOf(content)).byId.get('ann'))).toEqual(ann)
  })

  test.each([
    ['ann,pro\nbob,free', /no header/],
    ['id,tier', /lists no user/],
    ['id,user\n1,ann', /both "id" and "user"/],
    ['id;plan.quota\nann;10.000', /plan\.quota on line 2 must be a whole number.*"10\.000"/],
    ['id,billingDay\n\nann,32', /billingDay on line 3 must be a day/],
    ['id,tier\nann,pro\nann,free', /line 2 and line 3 say different things/],
    ['id,tier\n,pro', /line 2 has neither/],
    ['id,tier\nann,"pro\nbob,free', /quote on line 2/],
    ['id,plan.quota\nann,10,000', /line 2 has more cells/],
    ['id,plan.quota\nann,hunter2-hunter2-hunter2', /or unlimited\.$/],
    ['[{ "apiKey": hunter2 }]', /not valid JSON\.$/],
    ['{ "ann": { "tier": "pro" } }', /must be a list/],
  ])('is refused as %j', async (content, message) => {
    await expect(listOf(content)).rejects.toMatchObject({
      code: 'INVALID_USER_LIST',
      message: expect.stringMatching(message),
    })
  })
})

describe('the command', () => {
  const [first, second] = ['hunter2-of-ann', 'hunter2-of-nobody']
  const entry = (key: string, at: number) =>
    JSON.stringify({
      ts: START / 1000 + at,
      status: 200,
      plan: 'plus',
      request: { remote_ip: '10.0.0.1', method: 'GET', uri: '/', headers: { 'X-Api-Key': [key] } },
    })
  const files = {
    log: `${[0, 1, 2].flatMap((at) => [entry(first, at), entry(second, at)]).join('\n')}\n{"key":"${first}`,
    'plain.log': line('-', START),
    'users.csv': `apiKey,id,tier\n${first},ann,pro`,
    'headgate.yaml':
      '{ name: daily, by: "header:x-api-key", limit: 1, window: day, timeZone: Asia/Tokyo, tiers: true }',
  }

  test('takes plans from the list, then the log, then --assume, and shows no API key anywhere', async () => {
    const cwd = scratchFolder(files)
    const args = [
      'replay',
      'log',
      '--users',
      'users.csv',
      '--user-field',
      'tier=plan',
      '--assume',
      'tier=free',
    ]
    const [summary, json] = await Promise.all([
      runCli([...args, '--usage', 'usage.csv', '--html', 'page.html'], { cwd }),
      runCli([...args, '--json'], { cwd }),
    ])
    const [csv, page] = ['usage.csv', 'page.html'].map((name) => readFileSync(join(cwd, name), 'utf8'))
    expect(summary.stdout).toContain(
      '2 customers would have used 5 units, and 1 would have run out, the first on 2026-03-02.',
    )
    const period = '2026-03-02T00:00:00+09:00,2026-03-03T00:00:00+09:00'
    const [listed, other] = [first, second].map(digestOfKey)
    expect(csv.split('\r\n').slice(1, -1).sort()).toEqual(
      [
        `headgate.yaml,daily,day,${listed},ann,pro,${period},3,3,5,0,0,`,
        `headgate.yaml,daily,day,${other},${other},plus,${period},3,2,2,1,1,2026-03-02T21:00:01+09:00`,
      ].sort(),
    )
    expect(JSON.parse(json.stdout)).toMatchObject({ refused: 1, malformed: 1 })
    expect(JSON.stringify([summary, json, csv, page])).not.toContain('hunter2')
  })

  test.each([
    [['plain.log', '--users', 'users.csv'], 1, /names a user or an API key.*--user-field id=/],
    [['log', '--user-field', 'tier=absent'], 1, /has the field "absent"/],
    [['log', '--assume', 'pro'], 2, /such as tier=pro/],
    [['log', '--usage', 'users.csv'], 2, /would overwrite/],
    [['log', '--limit', '1/1m', '--usage', 'usage.csv'], 2, /needs a limit by user/],
  ])('refuses %j', async (args, code, message) => {
    const result = await runCli(['replay', ...args], { cwd: scratchFolder(files) })
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) })
  })
})
