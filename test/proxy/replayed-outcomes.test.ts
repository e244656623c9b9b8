import { readFileSync } from 'node:fs'
import { Agent, get, type RequestListener } from 'node:http'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { runCli, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { send } from '../support/net.ts'
import { startPostgres } from '../support/postgres.mjs'
import { seededRandom } from '../support/random.ts'
import { startRedis } from '../support/redis.mjs'
import { proxyTo } from './support.ts'

const REQUESTS = 600
const SERVERS = { memory: async () => ({}), Redis: startRedis, Postgres: startPostgres }

// Windows this short make each verdict hang on what had been settled by its millisecond.
const POLICY = {
  trustProxy: 'loopback',
  limits: {
    priced: { limit: 30, window: '300ms', cost: 10, settle: 'header:x-cost' },
    tokens: { limit: 60, window: '400ms', algorithm: 'token-bucket', by: 'global', cost: 10, settle: 'llm' },
    logins: { limit: 2, window: '200ms', by: 'global', count: { status: 401, hold: true } },
    probes: {
      limit: 2,
      window: '500ms',
      count: { status: 404, distinct: 'path' },
      ban: '60ms',
      banScope: 'site',
    },
  },
  rules: [
    { path: '/priced', limit: 'priced' },
    { path: '/chat', limit: 'tokens' },
    { path: '/login', limit: 'logins' },
    { path: '/old/**', limit: 'probes' },
    { path: '/.env', ban: '40ms' },
  ],
}

/** Answers as the query says, and streams the body for a while after the head. */
const app: RequestListener = (request, response) => {
  const { status, cost, wait } = Object.fromEntries(new URL(request.url as string, 'http://app').searchParams)
  const usage = { prompt_tokens: Number(cost), completion_tokens: 0 }
  const event = (fields: object) =>
    `data: ${JSON.stringify({ object: 'chat.completion.chunk', choices: [], ...fields })}\n\n`
  setTimeout(() => {
    response.writeHead(Number(status), {
      'content-type': 'text/event-stream',
      ...(cost && { 'x-cost': cost }),
    })
    response.write(event({}))
    setTimeout(() => response.end(`${cost ? event({ usage }) : ''}data: [DONE]\n\n`), Number(wait))
  }, Number(wait))
}

test.for([
  [1, 'memory'],
  [2, 'memory'],
  [1, 'Redis'],
  [1, 'Postgres'],
] as const)(
  "the proxy's log of overlapping streams, held counts and bans replays to the same refusals, with %i workers on %s",
  MAY_INSTALL,
  async ([workers, store], { skip }) => {
    const server = (await SERVERS[store]()) ?? skip()
    onTestFinished(() => server.stop?.())
    const accessLog = join(scratchFolder(), 'access.log')
    const proxy = await proxyTo(
      app,
      { accessLog, workers },
      { ...POLICY, store: server.url && `${server.url}?timeout=30s` },
    )
    const agent = new Agent({ keepAlive: true, maxSockets: 16 })
    onTestFinished(() => agent.destroy())
    const random = seededRandom(workers)
    const ask = () =>
      new Promise((resolve) => {
        const usual = random.pick(['/priced', '/chat', '/login', `/old/${random.int(0, 3)}`])
        const path = random.next() < 0.03 ? '/.env' : usual
        const status = random.pick([200, 200, 401, 404])
        const query = `status=${status}&cost=${random.pick(['', '0', '2', '10', '25', '-1'])}&wait=${random.int(0, 20)}`
        const headers = {
          'X-Forwarded-For': `203.0.113.${random.int(1, 4)}`,
          'Sec-Fetch-Site': random.pick(['none', 'cross-site']),
        }
        const leaves = random.next() < 0.05
        get(`${proxy.origin}${path}?${query}`, { agent, headers }, (response) =>
          leaves ? response.destroy() : response.resume(),
        )
          .on('error', () => {})
          .on('close', resolve)
      })
    await Promise.all(Array.from({ length: REQUESTS }, ask))
    agent.destroy()
    await proxy.stop('SIGTERM')

    const text = readFileSync(accessLog, 'utf8')
    const lines = text.trimEnd().split('\n')
    expect(lines).toHaveLength(REQUESTS)
    for (const part of [
      'settled.priced=',
      'settled.tokens=',
      'settled.logins=',
      'settled.probes=',
      '=estimate',
      'site-ban=',
      'trap=no-ban',
      'reason=limit',
    ])
      expect(text).toContain(part)
    const { stdout, stderr } = await runCli(['replay', accessLog, '--policy', proxy.file, '--rejected'])
    const replayed = stdout
      .trimEnd()
      .split('\n')
      .map(Number)
      .sort((a, b) => a - b)
    expect(replayed).toEqual(
      lines.flatMap((line, index) => (line.includes(' reason=ok ') ? [] : [index + 1])),
    )
    expect(stderr).not.toMatch(/(?:limit|rule) .* needs/)
  },
)

test('a line holds the settled cost and its moment, and a line under no such limit holds nothing more', async () => {
  const accessLog = join(scratchFolder(), 'access.log')
  const proxy = await proxyTo(app, { accessLog }, POLICY)
  await send(proxy.origin, '/priced?status=200&cost=7')
  await send(proxy.origin, '/?status=200&cost=7')
  await proxy.stop('SIGTERM')
  expect(readFileSync(accessLog, 'utf8').trimEnd().split('\n')).toEqual([
    expect.stringMatching(/ seq=1 .* upstream="[^"]+" cost\.priced=7 settled\.priced=\d{13}\/2$/),
    expect.stringMatching(/ upstream="[^"]+"$/),
  ])
})
