import { existsSync, writeFileSync } from 'node:fs'
import { userInfo } from 'node:os'
import { join } from 'node:path'
import { createGate } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { loadPolicy } from 'headgate/policy'
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { runCli, scratchFolder } from '../support/cli.ts'
import { freePort, listen } from '../support/net.ts'
import { startRedis } from '../support/redis.mjs'
import { provideSqlite } from '../support/sqlite.ts'
import { type CallOptions, call } from './support.ts'

const TOKEN = 'a-token-for-the-tests'
const API_KEY = 'sk_live_0123456789abcdef'
const ESCAPE = '\u001b[2J'
const unset = (name: string) => `\${HEADGATE_UNSET_${name}}`

const LIMITS = {
  api: { limit: 2, window: '1h' },
  keyed: {
    by: 'header:x-api-key',
    limits: [
      { limit: 5, window: '1h' },
      { limit: 9, window: '2h' },
    ],
  },
  monthly: { by: 'user.org', limit: 2, window: 'month', history: '40d' },
  login: { limit: 1, window: '1h', ban: '2h', banScope: 'site' },
  all: { by: 'global', limit: 9, window: '1h' },
}
const RULES = Object.keys(LIMITS).map((limit) => ({ path: `/${limit}/**`, limit }))

const [redis, sqlite] = await Promise.all([startRedis(), provideSqlite()])
afterAll(() => redis?.stop())
beforeEach(() => void vi.stubEnv('HEADGATE_ADMIN_TOKEN', TOKEN))

let stores = 0
const newStore = () => `${redis?.url}?prefix=t${++stores}`

function policyFile(policy: object): string {
  return join(
    scratchFolder({ 'p.json': JSON.stringify({ limits: LIMITS, rules: RULES, ...policy }) }),
    'p.json',
  )
}

/** A running server, and the command as it reaches that server by `way`. */
async function site(way: string, more: object = {}) {
  const store = newStore()
  const policy = JSON.stringify({ store, fleet: true, limits: LIMITS, rules: RULES, ...more })
  const identify = `(request) => request.headers.get('x-api-key') === '${API_KEY}' ? { id: 'ann', org: 'acme' } : null`
  const folder = scratchFolder({ 'p.mjs': `export default { ...${policy}, identify: ${identify} }` })
  const file = join(folder, 'p.mjs')
  const gate = createGate(await loadPolicy(file))
  onTestFinished(() => gate.close())
  const dashboard = createDashboard({ gate, token: TOKEN })
  const admin = await listen(dashboard.node)
  const places: Record<string, string[]> = {
    '--policy': ['--policy', file],
    '--admin': ['--admin', admin],
    '--store': ['--store', store],
  }
  const run = (line: string | string[], options?: CallOptions, by = way) =>
    call([...(typeof line === 'string' ? line.split(' ') : line), ...places[by]], options)
  async function visit(path: string, address = '203.0.113.7', times = 1, headers = {}) {
    let status = 200
    for (let sent = 0; sent < times; sent++) {
      const request = new Request(`http://app.example${path}`, {
        headers: { 'x-api-key': API_KEY, ...headers },
      })
      status = (await gate.check(request, { address })).response?.status ?? 200
    }
    return status
  }
  const json = async (line: string, by = way) => JSON.parse((await run(`${line} --json`, {}, by)).stdout)
  const answers = (status: number, path: string, address?: string) =>
    expect.poll(() => visit(path, address), { timeout: 30_000 }).toBe(status)
  return { gate, dashboard, run, json, visit, answers, places }
}

const said = (stdout: string | RegExp, code = 0) => ({
  code,
  stdout: typeof stdout === 'string' ? stdout : expect.stringMatching(stdout),
})
const refused = (code: number, message: string) => ({
  code,
  stdout: '',
  stderr: expect.stringContaining(message),
})

describe.skipIf(!redis).each(['--policy', '--admin'])('with %s', (way) => {
  test('an override is set, obeyed, listed, cleared and audited', async () => {
    const { run, json, visit, answers } = await site(way)
    expect(await visit('/monthly', undefined, 3)).toBe(429)
    expect(
      await run('override acme --limit monthly --size 50000 --duration 7d --reason trial'),
    ).toMatchObject(said(/acme went from 2 per month to 50,000 per month/))
    await answers(200, '/monthly')
    expect((await run('overrides')).stdout).toMatch(/^KEY .*\nacme +monthly +50,000 +7 days +.+ trial\n$/)
    expect(await run('override acme --limit monthly --clear --actor bob')).toMatchObject({ code: 0 })
    expect(await run('override acme --limit monthly --clear')).toMatchObject(
      said('Nothing was changed.\n', 1),
    )
    expect(await json('overrides')).toEqual([])
    // A token does not prove who holds it.
    const by = way === '--admin' ? 'admin token: ' : ''
    expect(await json('audit acme')).toMatchObject([
      { action: 'clear-override', actor: `${by}bob` },
      { action: 'override', actor: by + userInfo().username, reason: 'trial' },
    ])
    expect((await run('audit --count 1')).stderr).toContain('the latest 1 of 2')
  })

  test('a quota is reset only once that is confirmed, and a reset of nothing fails', async () => {
    const { run, json, visit, answers } = await site(way)
    await visit('/monthly', undefined, 2)
    expect(await run('reset acme')).toMatchObject(refused(2, 'Add --yes'))
    expect(await run('reset acme --dry-run --yes')).toMatchObject(
      said(/^Plan:\n.*from 2 per month.*dry run/s),
    )
    for (const input of ['\n', 'no\n', '']) {
      expect(await run('reset acme', { terminal: true, input })).toMatchObject(
        said('Nothing was changed.\n', 1),
      )
    }
    expect((await json('inspect acme')).limits[0].windows[0].used).toBe(2)
    expect(await run('reset acme', { terminal: true, input: 'y\n' })).toMatchObject({
      ...said(/is reset from 2 per month to 0/),
      stderr: expect.stringMatching(/is a quota.*Go ahead\?/s),
    })
    expect(await run('reset acme --yes')).toMatchObject(said('Nothing was changed.\n', 1))
    await answers(200, '/monthly')
  })

  test('a range is banned, a very wide one only with --yes, and a site ban is listed once', async () => {
    const { run, json, visit, answers } = await site(way)
    await visit('/login', '192.0.2.9', 2)
    expect(await run('ban 198.51.100.7/24 1d --reason crawler')).toMatchObject(
      said(/^Banned 198.51.100.7\/24 from every route for 1 day.\n198.51.100.0\/24 is banned/),
    )
    await answers(429, '/', '198.51.100.200')
    const unconfirmed = await run('ban 10.0.0.0/8 1m --json')
    expect([unconfirmed.code, JSON.parse(unconfirmed.stdout)]).toEqual([
      2,
      { plan: expect.objectContaining({ confirm: [expect.objectContaining({ code: 'wide-range' })] }) },
    ])
    expect((await run('bans')).stdout).toMatch(
      /^KEY.*\n198.51.100.0\/24 .* crawler\n192.0.2.9 +login \(every route\) .*\n$/,
    )
    expect((await json('ban 10.0.0.0/8 1m --yes')).outcome.status).toBe('done')
    expect(await json('bans --search 10.1.2.3')).toMatchObject([{ key: '10.0.0.0/8', range: true }])
    expect(await run('unban 198.51.100.4')).toEqual({
      ...said('198.51.100.4 was not banned.\n'),
      stderr: expect.stringMatching(/^.*still the ban on 198.51.100.0\/24.*\n$/),
    })
    expect(await run('unban 198.51.100.0/24')).toMatchObject(said(/^Unbanned 198.51.100.0\/24.\n/))
    await answers(200, '/', '198.51.100.200')
  })

  test('a script shortens a ban, or bans a global key, without --yes, and a person is asked', async () => {
    const { run, json } = await site(way)
    await run('ban 203.0.113.7 forever')
    expect(await run('ban 203.0.113.7 1h', { terminal: true, input: 'n\n' })).toMatchObject({ code: 1 })
    expect(await json('bans')).toMatchObject([{ remainingMs: null }])
    expect(await run('ban 203.0.113.7 1h')).toMatchObject(
      said(/^Banned 203.0.113.7 from every route for 1 hour.\n/),
    )
    expect((await json('bans'))[0].remainingMs).toBeGreaterThan(0)
    expect(await run('ban global 1h --limit all')).toMatchObject(
      said('Banned global from the routes of all for 1 hour.\n'),
    )
  })

  test('maintenance closes the site, shows its state and opens it again', async () => {
    const { run, visit, answers } = await site(way)
    expect(await run('maintenance on')).toMatchObject(refused(2, 'Add --yes'))
    expect(await run('maintenance')).toMatchObject(said('Maintenance is off.\n'))
    await run('maintenance on --yes --duration 30m --except /health --except /ready --message Soon')
    await answers(503, '/')
    expect(await visit('/health')).toBe(200)
    expect(await run('maintenance')).toMatchObject(
      said(/^Maintenance is on for another .*\n {2}Message: Soon\n {2}Still open: \/health, \/ready\n/),
    )
    expect(await run('maintenance off')).toMatchObject({ code: 0 })
    await answers(200, '/')
  })

  test('an API key from standard input finds its owner, and is never printed', async () => {
    const { run, visit } = await site(way)
    await visit('/keyed', undefined, 3)
    const input = `${API_KEY}\n`
    const results = [
      await run('inspect -', { input }),
      await run('inspect -', { input, terminal: true }),
      await run('override - --limit keyed --size 7/unlimited', { input }),
      await run('ban - 1h --limit keyed', { input }),
      await run('unban -', { input }),
      await run('reset - --limit keyed', { input }),
      await run('ban - 1h', { input }),
      await run('reset - --limit api', { input }),
      await run('overrides'),
      await run('audit'),
    ]
    expect(results.map(({ code }) => code)).toEqual([0, 0, 0, 0, 0, 0, 2, 2, 0, 0])
    expect(results[0].stdout).toMatch(/^Key user:ann\n.*keyed +1 hour +3 +5 +2 /s)
    expect(results[8].stdout).toContain('7/unlimited')
    expect(JSON.stringify(results)).not.toContain(API_KEY.slice(-8))
  })

  test('mistakes are named, and change nothing', async () => {
    const { run, json } = await site(way)
    for (const [line, message] of [
      ['override acme --limit montly --size 1', 'Did you mean monthly?'],
      ['override bob --limit api --size 1', 'can never be a key of limit "api"'],
      ['override acme --limit monthly --size 1/2', '--size'],
      ['ban 198.51.100 1h', 'one address'],
      ['inspect acme --limit none', '--limit'],
      [`reset acme --reason ${'x'.repeat(301)}`, '--reason has 301 characters'],
      ['maintenance on --yes --except health', '--except'],
    ])
      expect(await run(line), line).toMatchObject(refused(2, message))
    expect(await json('audit')).toEqual([])
  })

  test('without fleet, what other servers would miss is refused', async () => {
    const { run } = await site(way, { fleet: false })
    for (const line of ['override acme --limit monthly --size 9', 'maintenance on --yes'])
      expect(await run(line), line).toMatchObject(refused(1, 'fleet: true'))
  })
})

describe.skipIf(!redis)('on a fleet', () => {
  test('both ways print the same, in 80 columns and as text, and the command is no server', async () => {
    const { run, json, visit, dashboard } = await site('--policy')
    const long = `${ESCAPE} ${'a long text '.repeat(12)}`
    for (let host = 1; host <= 6; host++)
      await visit(`/api/${host}`, `198.51.100.${host}`, 3, {
        'user-agent': `Crawly\u009b ${'and so on '.repeat(9)}`,
      })
    const why = ['--reason', long, '--actor', ESCAPE]
    await run(['ban', '198.51.100.1', 'forever', ...why])
    await run(['override', API_KEY, '--limit', 'keyed', '--size', '70000', ...why])
    await run(['override', `acme${ESCAPE}`, '--limit', 'monthly', '--mode', 'shadow', ...why])
    await run(['maintenance', 'on', '--yes', '--message', long, ...why])
    await expect.poll(async () => (await json('top --range 1h')).requests, { timeout: 30_000 }).toBe(18)

    const lines = ['top --range 1h', 'inspect 198.51.100.1', 'bans', 'overrides', 'audit', 'maintenance']
    for (const line of [...lines, 'reset 198.51.100.2 --dry-run']) {
      const [direct, served] = [
        await run(line, { terminal: true }),
        await run(line, { terminal: true }, '--admin'),
      ]
      const timeless = ({ stdout }: typeof direct) => stdout.replace(/(?:1 hour|\d+ minutes)$/gm, '')
      expect(timeless(served), line).toBe(timeless(direct))
      expect(direct.stdout, line).toMatch(/^(?:[ -~]{0,80}\n)+$/)
    }
    expect((await run('top agents --range 1h')).stdout).toMatch(
      /^18 requests in the last hour on 1 server, 6 refused.\n\n.*\n +18 +100% +6 +Crawly\\x9b .*\[6 addresses; top: 198.51.100.0\/24, \/api\/:id\]\n$/,
    )
    expect((await run('audit --json')).stdout).not.toContain(ESCAPE)
    const request = new Request('http://admin.example/api/live', {
      headers: { authorization: `Bearer ${TOKEN}` },
    })
    expect((await (await dashboard.fetch(request)).json()).fleet.servers).toHaveLength(1)
  })

  test('with only --store, it says what it cannot check, and refuses what might do nothing', async () => {
    const { run, json, visit, answers } = await site('--store')
    await visit('/api', undefined, 2)
    for (const line of [
      'reset 203.0.113.7',
      'override * --limit default --size 1 --yes',
      'ban bob 1h --limit keyed',
    ])
      expect(await run(line), line).toMatchObject(refused(2, '[POLICY_REQUIRED]'))
    expect(await run('ban 192.0.2.1 1h')).toEqual({
      ...said('Banned 192.0.2.1 from every route for 1 hour.\n'),
      stderr: '',
    })
    expect((await run('ban 198.51.100.0/24 1h')).stderr).toContain('Only servers with fleet: true')
    await answers(429, '/', '192.0.2.1')
    await answers(429, '/', '198.51.100.9')
    expect((await run('bans')).stderr).toContain('Without a policy')
    expect(await json('inspect 203.0.113.7')).toMatchObject({
      limits: [],
      notes: [expect.stringContaining('No use')],
    })
  })

  test('a limit in memory is left out, and variables that only servers have are not needed', async () => {
    const limits = { ...LIMITS, api: { ...LIMITS.api, store: 'memory' } }
    const secrets = {
      identify: { url: unset('URL'), headers: 'authorization' },
      fleet: { name: unset('NAME') },
    }
    const place = ['--policy', policyFile({ store: newStore(), limits, ...secrets })]
    const run = (line: string) => call([...line.split(' '), ...place])
    expect(await run('reset 203.0.113.7 --limit api')).toMatchObject(refused(2, '[STORE_REQUIRED]'))
    expect((await run('reset 203.0.113.7')).stderr).toContain('"api" counts in each server\'s memory')
    expect((await run('inspect 203.0.113.7')).stdout).not.toMatch(/^ +api /m)
    expect((await run('inspect acme')).stdout).toContain('the owner of an API key cannot be found')
    expect(await run('override acme --limit monthly --size 1')).toMatchObject({ code: 0 })
  })

  test('the built command reads a key from a pipe, and ends', async () => {
    const { places, visit } = await site('--policy')
    await visit('/monthly')
    expect(await runCli(['inspect', '-', ...places['--policy']], { input: API_KEY })).toMatchObject(
      said(/monthly +month +1 +2 +1 /),
    )
  })
})

test('a server on the memory store is reached only with --admin', async () => {
  const { run, visit, json } = await site('--admin', { store: 'memory', fleet: false })
  expect(await run('ban 198.51.100.0/24 1h', {}, '--policy')).toMatchObject(refused(2, '--admin URL'))
  await run('ban 198.51.100.0/24 1h')
  expect(await visit('/', '198.51.100.1')).toBe(429)
  expect(await json('top')).toMatchObject({ scope: 'process', refused: 1 })
})

test('a list longer than a page of the admin API is printed whole', async () => {
  const { gate, json } = await site('--admin', { store: 'memory' })
  for (let index = 0; index < 1001; index++) {
    await gate.ban(`10.0.${index >> 8}.${index & 255}`, 'forever')
    await gate.override(`org${index}`, { limit: 'monthly', size: 1 })
  }
  const keysOf = async (line: string) =>
    new Set((await json(line)).map(({ key }: { key: string }) => key)).size
  expect([await keysOf('bans'), await keysOf('overrides'), await keysOf('audit --count 1500')]).toEqual([
    1001, 1001, 1500,
  ])
})

test('no order is sent to a server that lacks the routes, which would ignore a dry run', async () => {
  const methods: unknown[] = []
  const older = await listen((request, response) => {
    methods.push(request.method)
    response.writeHead(404).end('{"detail":"The dashboard has no such route."}')
  })
  expect(await call(['ban', '203.0.113.7', '1h', '--dry-run', '--admin', older])).toMatchObject(
    refused(1, '[ADMIN_FAILED]'),
  )
  expect(methods).toEqual(['GET'])
})

test('a store that is down fails every command, and nothing is reported as done', async () => {
  const down = policyFile({ store: `redis://127.0.0.1:${await freePort()}?timeout=50ms`, fleet: true })
  for (const line of [
    'reset acme --yes',
    'ban 192.0.2.1 1h',
    'unban 192.0.2.1',
    'maintenance',
    'audit',
    'overrides',
    'top',
  ])
    expect(await call([...line.split(' '), '--policy', down]), line).toMatchObject(refused(1, '[STORE_'))
  expect(await call(['inspect', 'acme', '--policy', down])).toMatchObject(said(/did not answer/, 1))
})

test.each(['inspect acme', 'unban 192.0.2.1', 'usage acme'])(
  'headgate %s names the fault of a store that is down once, and does not speak of onStoreFailure deciding',
  async (line) => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    const down = join(scratchFolder(), 'headgate.json')
    const store = `redis://127.0.0.1:${await freePort()}?timeout=50ms`
    writeFileSync(down, JSON.stringify({ store, limit: 5, window: '1m', by: 'header:x-api-key' }))
    const { stderr } = await call([...line.split(' '), '--policy', down])
    expect(stderr.match(/Redis at 127\.0\.0\.1/g), stderr).toHaveLength(1)
    expect(stderr).not.toContain('onStoreFailure')
    expect(warn).not.toHaveBeenCalled()
  },
)

test.skipIf(!sqlite)('a SQLite file that is missing is not created', async () => {
  const file = join(scratchFolder(), 'counts.db')
  const elsewhere = policyFile({ store: `sqlite:${file}`, fleet: true })
  expect(await call(['maintenance', 'on', '--yes', '--policy', elsewhere])).toMatchObject(
    refused(1, 'does not exist'),
  )
  expect(existsSync(file)).toBe(false)
})

test.each([
  ['override acme --size 1', '--limit'],
  ['override acme --limit a', '--size or --mode'],
  ['override acme --limit a --size 50,000', '--size is "50,000"'],
  ['override acme --limit a --size 1 --duration 7', '--duration is "7"'],
  ['override acme --limit a --size 1 --clear', 'cannot be used with'],
  ['maintenance --yes', 'Say on or off'],
  ['maintenance off --duration 1h', 'go with headgate maintenance on'],
  ['top --count 0', '--count is "0"'],
  ['top ips', 'clients, users'],
  ['inspect -', 'has none'],
  ['audit -', 'inspect -'],
  ['audit --admin 1 --store memory', 'cannot be used with'],
])('headgate %s is a wrong call', async (line, message) => {
  expect(await call(line.split(' '))).toMatchObject(refused(2, message))
})
