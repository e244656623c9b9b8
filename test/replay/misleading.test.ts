// Logs with a field that looks like one that it is not.
import { describe, expect, test } from 'vitest'
import type { HeadgateError } from '../../src/base/errors.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { combined, readContent, START, stamp } from './support.ts'

const C = '203.0.113.7'
const T = stamp(START)
const Z = new Date(START).toISOString()
const logOf = (line: (n: number) => string) => Array.from({ length: 12 }, (_, n) => line(n)).join('\n')
const entry = (fields: object) => JSON.stringify({ time: Z, ip: C, path: '/a', ...fields })
const failureOf = (content: string, format?: string) =>
  readContent(content, { format }).then(
    () => expect.fail('It was read.'),
    (error: HeadgateError) => error,
  )

describe('quoted lines', () => {
  test.each([
    'failed with Authorization: Bearer hunter2',
    'failed with api_key=hunter2&page=2',
    '{"headers":{"X-Api-Key":["hunter2"]}}',
    String.raw`{"msg":"{\"token\":\"hunter2\"}"}`,
    'cannot reach redis://app:hunter2@cache',
    'ann,sk_hunter2,pro',
    'ann,0123456789abcdef0hunter2,pro',
    `${'- '.repeat(55)}hunter20123456789abcdef0123`,
  ])('hide the credential in %s', async (line) => {
    const { message } = await failureOf(`${line}\n${line}`)
    expect(message).toContain('***')
    expect(message).not.toContain('hunter2')
    const { file } = await readContent(`${combined(C, 0)}\n${line}`)
    expect(file.examples).toHaveLength(1)
    expect(JSON.stringify(file)).not.toContain('hunter2')
  })

  test('hide a key that was taken for another field', async () => {
    const { message } = await failureOf(`${C} sk_hunter2`, '$remote_addr $msec')
    expect(message).toContain('its time, "sk_***"')
  })

  test('hide a token in the examples of a choice', async () => {
    const { code, message } = await failureOf(entry({ path: '/a?token=hunter2', url: '/b' }))
    expect(code).toBe('LOG_AMBIGUOUS')
    expect(message).toContain('"/a?token=***"')
  })
})

test.each<[what: string, content: string, seen: RegExp]>([
  ['upstreams in text', logOf((n) => `[${T}] "GET /a HTTP/1.1" 200 5 10.0.0.${n % 3}:9443`), /private ones/],
  ['upstreams in JSON', logOf((n) => entry({ ip: undefined, via: `10.0.0.${n % 3}` })), /private ones/],
  ['upstreams in pairs', logOf((n) => `time=${Z} to=10.0.0.${n % 3} path=/a status=200`), /private ones/],
  ["pino's errors", logOf(() => entry({ level: 50 })), /an error log/],
  [
    'totals',
    `Time,IP,Path,Count\n${logOf((n) => `${Z},${C},/a,${n + 1}`)}`,
    /"Count" suggests that a row is a total/,
  ],
])('%s are refused, with the format that reads them all the same', async (_, content, seen) => {
  const { message } = await failureOf(content)
  expect(message).toMatch(seen)
  const format = /--format '(.*)'/.exec(message)?.[1]
  expect((await readContent(content, { format })).records).toHaveLength(12)
})

test("a program's file is no path", async () => {
  const { message } = await failureOf(entry({ path: undefined, exe: '/usr/sbin/sshd' }))
  expect(message).toMatch(/no path/)
})

test.each([entry({ ip: '10.0.0.1' }), `${Z} 10.0.0.1 GET /a 200`])(
  'a private address is the client in %s',
  async (line) => {
    expect((await readContent(line)).records).toMatchObject([{ address: '10.0.0.1', target: '/a' }])
  },
)

test("a proxy's field for its client is the client", async () => {
  const { records } = await readContent(entry({ ip: undefined, proxy: { clientIp: C, ip: '10.0.0.1' } }))
  expect(records[0].address).toBe(C)
})

test("a route's template is not the path", async () => {
  expect((await readContent(entry({ resourcePath: '/{name}' }))).records[0].target).toBe('/a')
})

test.each<[fields: object, user: string | undefined]>([
  [{ params: { userId: 'bob' }, user: 'ann' }, 'ann'],
  [{ order: { userId: 'bob' }, userId: 'ann' }, 'ann'],
  [{ 'enduser.id': 'ann' }, 'ann'],
  [{ db_user: 'app', kms_key_id: 'k1' }, undefined],
  [{ known_user: false, has_api_key: true }, undefined],
])('the caller in %j is %s', async (fields, user) => {
  const [record] = (await readContent(entry(fields))).records
  expect([record.user, record.apiKey]).toEqual([user, undefined])
})

test('a request with several entries counts once', async () => {
  const steps = [{ msg: 'start' }, { msg: 'auth' }, { msg: 'query' }, { status: 200 }]
  const { records, gaps } = await readContent(
    logOf((n) => steps.map((step) => entry({ path: `/${n}`, ...step })).join('\n')),
  )
  expect(records).toHaveLength(12)
  expect(gaps[0].leftOut).toMatchObject([{ lines: 36 }])
})

test("an error's status does not mark the end of a request", async () => {
  const { records } = await readContent(logOf((n) => entry(n % 2 ? { err: { status: 500 } } : {})))
  expect(records).toHaveLength(12)
})

test.each([
  ['EST', `2026-03-02 07:00:00 EST ${C} GET /a 200`],
  ['+01:00', `Time (UTC+01:00),IP,Path\n2026-03-02 13:00:00,${C},/a`],
  ['Europe/Paris', entry({ time: '2026-03-02 13:00:00', timezone: 'Europe/Paris' })],
])('says that the zone %s, apart from the time, is not applied', async (zone, content) => {
  expect((await readContent(content)).notes.join()).toContain(`The zone ${zone} stands apart`)
})

describe('the command', () => {
  const replay = (...flags: string[]) =>
    runCli(['replay', 'log', '--policy', 'plan.yaml', ...flags], {
      cwd: scratchFolder({
        log: logOf(() => entry({ user: 'ann' })),
        'plan.yaml':
          'limits: { plan: { by: user, limit: 5, window: day } }\nrules: [{ path: /a, limit: plan }]',
      }),
    })

  test('gives no verdict when --format misspells the path', async () => {
    const { code, stderr } = await replay(
      '--format',
      'json: client=ip time=time path=pth',
      '--fail-over',
      '0',
    )
    expect(stderr).toMatch(/"pth".*LOG_FIELD_NOT_FOUND/)
    expect(code).toBe(3)
  })

  test('says that everyone is a guest only where no user is read', async () => {
    expect((await replay()).stderr).not.toContain('NO_IDENTIFY')
    const { stderr } = await replay('--format', 'json: client=ip time=time path=path user=usr')
    expect(stderr).toMatch(/the field "usr".*NO_IDENTIFY/s)
  })

  test('shows the inferred layout beside a field that it lacks', async () => {
    expect((await replay('--user-field', 'apiKey=k')).stderr).toMatch(/Inferred.*LOG_FIELD_NOT_FOUND/s)
  })
})
