import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { createGate } from 'headgate'
import type { AlertBody } from 'headgate/insight'
import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest'
import { stringify } from 'yaml'
import { BEARER, TOKEN, watchedGate } from '../dashboard/support.ts'
import { startProxy, until } from '../proxy/support.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { provideSqlite } from '../support/sqlite.ts'

const [sqlite, redis] = await Promise.all([provideSqlite(), startRedis()])
afterAll(() => redis?.stop())

const POLICY = {
  limits: {
    monthly: { by: 'user.org', window: 'month', anchor: 'user.day', limit: 'user.quota', history: '400d' },
  },
  rules: [{ path: '/**', limit: 'monthly' }],
}

const today = new Date()
/** The command goes by the real time, so the usage is put in months before this one. */
const monthsAgo = (months: number, day = 1) =>
  new Date(Date.UTC(today.getUTCFullYear(), today.getUTCMonth() - months, day))
const dayOf = (date: Date) => date.toISOString().slice(0, 10)
const MONTH = dayOf(monthsAgo(3)).slice(0, 7)

async function fill(store: string) {
  let now = monthsAgo(3, 20).getTime()
  let user = {}
  const gate = createGate({
    ...POLICY,
    store,
    clock: () => now,
    identify: () => ({ id: 1, ...user }),
  } as never)
  async function use(times: number, who: object) {
    user = who
    for (let sent = 0; sent < times; sent++) await gate.check(new Request('http://app.example/'))
  }
  await use(3, { org: 'acme', day: 1, quota: 1000 })
  await use(2, { org: '=cmd\u001b[2J', day: 15, quota: Infinity })
  now = Date.now()
  await use(4, { org: 'acme', day: 1, quota: 2000 })
  await gate.close()
}

function commandIn(policy: object) {
  // Whoever bills has the store's address, and none of the other secrets.
  const identify = { url: ['$', '{UNSET_IDENTIFY_URL}'].join(''), headers: ['authorization'] }
  const cwd = scratchFolder({ 'headgate.yaml': stringify({ ...POLICY, identify, ...policy }) })
  return (...args: string[]) => runCli(['usage', ...args], { cwd })
}

const failure = (code: number, error: string) => ({
  code,
  stdout: '',
  stderr: expect.stringContaining(error),
})

describe('headgate usage', () => {
  it.for([
    ['SQLite', () => sqlite && `sqlite:${join(scratchFolder(), 'limits.db')}?timeout=20s`],
    ['Redis', () => redis && `${redis.url}?timeout=20s`],
  ] as const)('bills from %s', async ([, urlOf], { skip }) => {
    const store = urlOf() ?? skip()
    await fill(store)
    const usage = commandIn({ store })
    const [csv, one, all] = await Promise.all([
      usage('--period', MONTH, '--csv'),
      usage('acme'),
      usage('--json'),
    ])
    const period = (day: number) => [3, 2].map((ago) => `${dayOf(monthsAgo(ago, day))}T00:00:00Z`)
    expect(csv).toMatchObject({ code: 0, stderr: '' })
    expect(csv.stdout.split('\r\n')).toEqual([
      '\ufefflimit,key,digest,from,to,running,used,size',
      `monthly,acme,false,${period(1)},false,3,1000`,
      `monthly,'=cmd\\x1b[2J,false,${period(15)},false,2,unlimited`,
      '',
    ])
    expect(one.stdout.replace(/ +/g, ' ').split('\n')).toEqual([
      'LIMIT KEY WINDOW USED SIZE REMAINING RESETS IN',
      expect.stringMatching(/^monthly acme month 4 2,000 1,996 \d+ \w+$/),
      '',
      'LIMIT KEY FROM TO USED SIZE STATE',
      `monthly acme ${dayOf(monthsAgo(0))} ${dayOf(monthsAgo(-1))} 4 2,000 running`,
      `monthly acme ${dayOf(monthsAgo(3))} ${dayOf(monthsAgo(2))} 3 1,000 ended`,
      '',
      'Each period runs up to, but not including, its TO day (UTC).',
      '',
    ])
    expect(JSON.parse(all.stdout).windows).toMatchObject([{ key: 'acme', used: 4, size: 2000 }])
  })

  it.skipIf(!redis || !sqlite)('prints no table where it cannot know the answer', async () => {
    const usage = commandIn({})
    const results = await Promise.all([
      usage(),
      usage('--store', 'sqlite:mistyped.db'),
      usage('--store', `${redis?.url}`, '--period', '2020-01', '--csv'),
      usage('--store', `${redis?.url}`, '--period', 'January'),
    ])
    expect(results).toEqual([
      failure(2, '--admin URL. [STORE_REQUIRED]'),
      failure(1, 'mistyped.db does not exist'),
      failure(1, '[PERIOD_NOT_KEPT]'),
      failure(2, '--period must be a month such as 2027-01'),
    ])
    redis?.freeze()
    onTestFinished(() => redis?.thaw())
    const frozen = await Promise.all([
      usage('--store', `${redis?.url}`),
      usage('acme', '--store', `${redis?.url}`),
    ])
    expect(frozen).toEqual([failure(1, '[STORE_'), failure(1, '[STORE_')])
  })

  it("asks an app's dashboard, and says why when it cannot", async () => {
    const { dashboard, visit } = watchedGate(undefined, { basePath: '/ops' })
    await visit('203.0.113.1', '/api/items', 2)
    const [origin, other] = [await listen(dashboard.node), await listen((_, response) => response.end('{}'))]
    const ask = (token: string, ...args: string[]) =>
      runCli(['usage', '--admin', ...args], { env: { HEADGATE_ADMIN_TOKEN: token } })
    const [good, ...bad] = await Promise.all([
      ask(TOKEN, `${origin}/ops/`, '--limit', 'api'),
      ask('not-the-token', `${origin}/ops`),
      ask(TOKEN, `${origin}/ops`, '--limit', 'api', '--period', 'all'),
      ask(TOKEN, other),
    ])
    expect(good.stdout).toMatch(/\napi +203\.0\.113\.1 +1 hour +2 +2 +0 /)
    expect(bad).toEqual([
      failure(1, '401: That is not the admin token. [ADMIN_FAILED]'),
      failure(1, '[NO_HISTORY]'),
      failure(1, 'answered 200 and no usage report'),
    ])
  })
})

it('a proxy with workers reports every threshold, its settled units and its usage', async () => {
  vi.stubEnv('HEADGATE_ADMIN_TOKEN', TOKEN)
  const alerts: AlertBody[] = []
  const url = await listen(async (request, response) => {
    alerts.push((await json(request)) as AlertBody)
    response.end()
  })
  const upstream = await listen((request, response) =>
    response.writeHead(200, request.url?.endsWith('/silent') ? {} : { 'x-cost': '10' }).end(),
  )
  const tokens = { by: 'param:org', limit: 10, window: 'month', settle: 'header:x-cost', history: '40d' }
  const proxy = await startProxy(
    {
      limits: { tokens: { ...tokens, warnAt: [0.5, 1] } },
      rules: [{ path: '/:org/**', limit: 'tokens' }],
      proxy: { upstreams: [upstream], alerts: { url, secret: false, thresholds: { unsettled: 1 } } },
    },
    ...['--admin', '127.0.0.1:0', '--workers', '2'],
  )
  const admin = await until(() => (/dashboard is at (\S+)/.exec(proxy.output.stdout) as RegExpExecArray)[1])
  const orgs = Array.from({ length: 120 }, (_, index) => `org${index}`)
  await Promise.all(
    [...orgs.map((org) => `/${org}/chat`), '/quiet/silent'].map((path) => send(proxy.origin, path)),
  )
  await until(() => expect(alerts).toHaveLength(241))
  const reached = alerts.filter(({ type }) => type === 'headgate.threshold').map(({ data }) => data.event)
  expect(reached.map(({ key, share, used, size }) => `${key} ${share} ${used}/${size}`).sort()).toEqual(
    orgs.flatMap((org) => [`param:${org} 0.5 10/10`, `param:${org} 1 10/10`]).sort(),
  )
  const metrics = (await send(admin, '/metrics', { headers: BEARER })).body
  expect(metrics).toContain('headgate_limit_settled_units_total{limit="tokens"} 1200\n')
  expect(metrics).toContain('headgate_limit_unsettled_total{limit="tokens",cause="missing"} 1\n')
  expect(metrics).toContain('headgate_limit_thresholds_total{limit="tokens",share="0.5"} 120\n')
  const { stdout, stderr } = await runCli([
    'usage',
    '--admin',
    new URL(admin).host,
    '--period',
    'current',
    '--json',
  ])
  expect(JSON.parse(stdout).periods.map(({ used }: { used: number }) => used)).toEqual([
    ...orgs.map(() => 10),
    1,
  ])
  expect(stderr).toContain('Counts in memory hold nothing from before the server started')
})
