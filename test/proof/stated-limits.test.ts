import { appendFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { scratchFolder } from '../support/cli.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { capped } from './capped.ts'

const MIB = 2 ** 20
const sqlite = await provideSqlite()

describe('the caps', () => {
  test('end work that takes too much memory or time', async () => {
    const hoard = () => Array.from({ length: 1e6 }, (_, n) => [n, `key ${n}`, {}]).length
    await expect(capped(hoard, { heapMb: 16 })).rejects.toThrow(/heap/)
    await expect(capped(() => Buffer.alloc(2 ** 28, 1).length)).rejects.toThrow(/peak memory/)
    const spin = () => {
      for (const end = Date.now() + 50_000; Date.now() < end; );
    }
    await expect(capped(spin, { cpuSeconds: 1 })).rejects.toThrow(/processor time/)
  })
})

describe('just under and far over each stated limit', () => {
  test('a key of 200 bytes is kept, and keys of megabytes are digested and let go', async () => {
    const result = await capped(
      async (load) => {
        const limiter = (await load('headgate')).createLimiter({ limit: 1, window: '1h' })
        const vast = (n) => String(n).padStart(2 ** 20, 'k')
        let passed = 0
        for (let n = 0; n < 25; n++) passed += limiter.limitSync(vast(n % 24)).allowed
        for (const key of ['k'.repeat(200), vast(0)]) await limiter.ban(key, '1h')
        return { passed, lengths: (await limiter.bans()).map(({ key }) => key.length) }
      },
      { heapMb: 20 },
    )
    expect(result).toEqual({ passed: 24, lengths: expect.arrayContaining([200, 'sha256:'.length + 64]) })
  })

  /** Floods a store that holds 1,000 banned or spent clients, and looks at it after each count of keys. */
  async function flood(load, { maxKeys, counts }) {
    const { createLimiter, memoryStore } = await load('headgate')
    const limiter = createLimiter({ limit: 2, window: '1h', clock: () => 0, store: memoryStore({ maxKeys }) })
    const clients = Array.from({ length: 1000 }, (_, n) => `client ${n}`)
    for (const [n, key] of clients.entries())
      await (n % 2 ? limiter.ban(key, '1h') : limiter.limit(key, { cost: 2 }))
    const looks = []
    let sent = 0
    for (const count of counts) {
      for (; sent < count; sent++) limiter.limitSync(`key${sent}`)
      globalThis.gc()
      const bytes = process.memoryUsage().heapUsed
      let forgotten = 0
      for (let n = 0; n < count; n += 997) forgotten += (await limiter.peek(`key${n}`)).remaining - 1
      looks.push({ bytes, forgotten })
    }
    return { looks, freed: clients.filter((key) => limiter.limitSync(key).allowed) }
  }

  test('memory holds a million keys by default, and drops some past that', async () => {
    const { looks, freed } = await capped(flood, { input: { counts: [999_000, 1_100_000] }, heapMb: 200 })
    expect([looks[0].forgotten, looks[1].forgotten > 0, freed]).toEqual([0, true, []])
  }, 240_000)

  test('a flood of 50 times maxKeys leaves memory at its cap and frees no banned or spent client', async () => {
    const input = { maxKeys: 20_000, counts: [60_000, 1_000_000] }
    const { looks, freed } = await capped(flood, { input, heapMb: 24 })
    expect(looks[1].bytes - looks[0].bytes).toBeLessThan(MIB)
    expect(freed).toEqual([])
  }, 240_000)

  test('the 32nd hop is read, and a million more are ignored', async () => {
    const clients = await capped(async (load) => {
      const gate = (await load('headgate')).createGate({ limit: 9, window: '1m', trustProxy: ['10.0.0.0/8'] })
      const clientBehind = async (proxies) => {
        const headers = { 'x-forwarded-for': `192.0.2.1${',10.0.0.2'.repeat(proxies)}` }
        const request = new Request('http://app.test/', { headers })
        return (await gate.check(request, { address: '10.0.0.1' })).client
      }
      return [await clientBehind(31), await clientBehind(32), await clientBehind(1_000_000)]
    })
    expect(clients).toEqual(['192.0.2.1', '10.0.0.2', '10.0.0.2'])
  })

  test('a path of 8 KiB is decided however it is spelled, and one of 4 MiB gets 414', async () => {
    const statuses = await capped(async (load) => {
      const rules = ['/**/a/*.b', '/:a/:rest*', '/a/**'].map((path) => ({ path, limit: 'api' }))
      const gate = (await load('headgate')).createGate({ limits: { api: { limit: 0, window: '1m' } }, rules })
      const statuses = []
      for (const length of [8192, 8193, 2 ** 22]) {
        const seen = new Set()
        for (const piece of ['a', '/', 'a/', ';a/', '%2f', '%2f..', '%252e', '%3f;', '%c3%a9']) {
          const path = `/a/${piece.repeat((length - 3) / piece.length)}`.padEnd(length, 'a')
          const verdict = await gate.check(new Request(`http://app.test${path}`), { address: '192.0.2.1' })
          seen.add(verdict.response?.status)
        }
        statuses.push([...seen])
      }
      return statuses
    })
    expect(statuses).toEqual([[429], [414], [414]])
  })

  test('a log line of 1 MiB is a request, and one of 400 MiB is malformed without being held', async () => {
    const start = '192.0.2.1 - - [01/Mar/2026:10:00:01 +0000] "GET / HTTP/1.1" 200 17 "-" "'
    const line = (length) => `${start.padEnd(length - 1, 'a')}"\n`
    const file = join(scratchFolder({ 'access.log': line(100) + line(MIB) + start }), 'access.log')
    truncateSync(file, 400 * MIB)
    appendFileSync(file, `"\n${line(100)}`)
    const report = await capped(
      async (load, file) => {
        let printed = ''
        const { write } = process.stdout
        process.stdout.write = (text, done) => {
          printed += text
          if (typeof done === 'function') done()
          return true
        }
        process.argv = [process.execPath, 'headgate', 'replay', file, '--limit', '1/1m', '--json']
        const idle = new Promise((resolve) => process.once('beforeExit', resolve))
        await load('./dist/cli/main.js')
        await idle
        process.stdout.write = write
        return JSON.parse(printed)
      },
      { input: file },
    )
    expect(report).toMatchObject({ requests: 3, malformed: 1 })
  })

  test("an action's input of 1 MiB and 64 levels passes, and far more is refused unread", async () => {
    const result = await capped(async (load) => {
      const action = (await load('headgate/actions')).createActionClient().action(() => 'ok')
      const { readBody } = await load('./dist/actions/body.js')
      const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
      const post = (chunks, type = 'application/json') =>
        readBody((name) => (name === 'content-type' ? type : undefined), chunks, 2 ** 20)
          .then(action)
          .then(
            ({ error }) => error?.status ?? 200,
            ({ status }) => status,
          )
      function* endless() {
        for (;;) yield Buffer.alloc(2 ** 16, ' ')
      }
      return {
        sizes: [await post([Buffer.from(JSON.stringify('a'.repeat(2 ** 20 - 2)))]), await post(endless())],
        depths: [await post([Buffer.from(nested(64))]), await post([Buffer.from(nested(2 ** 18))])],
        fields: await post([Buffer.from('a=&'.repeat(100_000))], 'application/x-www-form-urlencoded'),
      }
    })
    expect(result).toEqual({ sizes: [200, 413], depths: [200, 400], fields: 413 })
  })

  test('a beacon of 4 KiB is taken, and one that never ends gets 413', async (context) => {
    const { env } = sqlite ?? context.skip()
    const statuses = await capped(
      async (load, database) => {
        const gate = (await load('headgate')).createGate({ limit: 9, window: '1m' })
        const analytics = (await load('headgate/analytics')).createAnalytics({ gate, database })
        const endless = new ReadableStream({ pull: (stream) => stream.enqueue(Buffer.alloc(2 ** 16)) })
        const statuses = []
        for (const body of ['{"path":"/"}'.padEnd(4096), '['.repeat(2048) + ']'.repeat(2048), endless]) {
          const request = new Request('http://app.test/', { method: 'POST', body, duplex: 'half' })
          statuses.push((await analytics.beacon(request, { address: '192.0.2.1' })).status)
        }
        await analytics.close()
        return statuses
      },
      { input: `sqlite:${join(scratchFolder(), 'analytics.db')}`, env },
    )
    expect(statuses).toEqual([204, 400, 413])
  })
})

// In quadratic time, each of these would take minutes.
test('long runs in a duration, a pattern, a forwarded header or a field name are read within the caps', async () => {
  const outcomes = await capped(
    async (load) => {
      const [{ createGate }, { createActionClient }] = [
        await load('headgate'),
        await load('headgate/actions'),
      ]
      const action = createActionClient().action(() => {})
      const forwarded = ['x-forwarded-for', 'forwarded'].map((header) => {
        const gate = createGate({ limit: 99, window: '1m', trustProxy: { header, hops: 2 } })
        return (text) => {
          const request = new Request('http://app.test/', { headers: { [header]: text } })
          return gate.check(request, { address: '10.0.0.1' })
        }
      })
      const readers = [
        (text) => createGate({ limit: 1, window: text }),
        (text) => createGate({ rules: [{ path: `/${text}`, skip: true }] }),
        (text) => createGate({ rules: [{ path: `/${text.slice(0, 8191)}`, skip: true }] }),
        (text) => action(new URLSearchParams([[text, '']])),
        ...forwarded,
      ]
      const outcomes = new Set()
      for (const piece of ['1', ' ', '1.', ':', '[', '*', ',', ';', '"', '%41', '; for=', 'a/']) {
        for (const read of readers) {
          try {
            await read(`1${piece.repeat(250_000 / piece.length)}!`)
            outcomes.add('read')
          } catch (error) {
            outcomes.add(error.code ?? String(error))
          }
        }
      }
      return [...outcomes].sort()
    },
    { heapMb: 128 },
  )
  expect(outcomes).toEqual(['INVALID_DURATION', 'INVALID_PATTERN', 'read'])
})

describe('a policy file', () => {
  const HEAD = 'limit: 1\nwindow: 1m\n'
  const lines = (count, lineAt) => Array.from({ length: count }, (_, n) => lineAt(n)).join('\n')
  const rules = (count) => `${HEAD}rules:\n${lines(count, (n) => `- { path: /r${n}/**, skip: true }`)}`
  const filled = (start, piece, end = '') =>
    start + piece.repeat((MIB - start.length - end.length) / piece.length) + end
  const bomb = `k0: &k0 lol\n${lines(40, (n) => `k${n + 1}: &k${n + 1} [${`*k${n}, `.repeat(9)}]`)}`

  function outcomeOf(file) {
    const loading = async (load, file) => {
      const [{ loadPolicy }, { createGate }] = [await load('headgate/policy'), await load('headgate')]
      return loadPolicy(file)
        .then(createGate)
        .then(
          () => 'loaded',
          ({ code, message }) => `${code} ${message}`,
        )
    }
    return capped(loading, { input: file, heapMb: 256 })
  }

  test.each([
    ['1 MiB', () => filled(`${HEAD}#`, 'x'), /^loaded/],
    ['10,000 rules', () => rules(10_000), /^loaded/],
    [
      '1 MiB of rules',
      () => filled('rules:', '\n- { path: /a-long-path/**, skip: true }'),
      /^POLICY_TOO_LARGE .*10,000/,
    ],
    ['aliases that would make 9^40 values', () => bomb, /^POLICY_TOO_LARGE .*aliases/],
    ['1 MiB of brackets', () => filled('rules: ', '['), /^POLICY_TOO_LARGE .*nests/],
    ['1 MiB of dashes', () => filled('rules:\n', '- '), /^POLICY_TOO_LARGE .*nests/],
    ['1 MiB of fields', () => lines(110_000, (n) => `k${n.toString(36)}: 1`), /^UNKNOWN_FIELD /],
    ['1 MiB of aliases', () => filled(`${HEAD}allow: [&a loopback`, ',         *a', ']'), /^loaded/],
    ['1 MiB of list items', () => filled('rules: [1', ',1', ']'), /^POLICY_TOO_LARGE .*400,000/],
    ['1 MiB of unclosed variables', () => filled('window: 1m\nlimit: a', `\${A:-`), /^INVALID_\w+ /],
  ])(
    'of %s is settled within the caps',
    async (_, text, outcome) => {
      const folder = scratchFolder({ 'headgate.yaml': text() })
      expect(await outcomeOf(join(folder, 'headgate.yaml'))).toMatch(outcome)
    },
    240_000,
  )

  test('of 1 GiB is refused unread', async () => {
    const file = join(scratchFolder({ 'headgate.yaml': HEAD }), 'headgate.yaml')
    truncateSync(file, 1024 * MIB)
    expect(await outcomeOf(file)).toMatch(/^POLICY_TOO_LARGE .*1 MiB/)
  })
})
