import { writeFileSync } from 'node:fs'
import type { RequestListener } from 'node:http'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { parseList } from '../../src/features/ip-lists/parse.ts'
import { createMetrics } from '../../src/insight/index.ts'
import { loadPolicy } from '../../src/policy/file/index.ts'
import { errorOf } from '../gate/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { botGate, FAKE, GOOGLEBOT, listServer, localNetwork, RANGES, REAL, until } from './support.ts'

localNetwork()
const HOUR = 3_600_000

function parse(content: string | Uint8Array) {
  const parsing = parseList(typeof content === 'string' ? Buffer.from(content) : content)
  let pauses = 0
  for (let step = parsing.next(); ; step = parsing.next(), pauses++)
    if (step.done) return Object.assign(step.value, { pauses })
}

describe('the reader', () => {
  it.each([
    ["a maker's JSON", RANGES],
    [
      'JSON with other keys',
      '{"WEBHOOKS": ["192.0.2.9", "2001:db8:1::5"], "at": "12:00:00", "version": "1.2.3"}',
    ],
    ['JSON below a comment', `// Ours\n${RANGES}`],
    ['a JSON list', '["192.0.2.0/24", "2001:db8:1::/64"]'],
    ['comments', '# from 203.0.113.7\n; old\n192.0.2.0/24 ; SBL1\n\n2001:db8:1::/64 # 203.0.113.7\n'],
    ['CSV', 'network,country,next\r\n"192.0.2.0/24",US,203.0.113.7\r\n2001:db8:1::/64,US,\r\n,,\r\n'],
    [
      'a title and semicolons',
      'Ranges of 24.12.2026 12:00:00\nname;range\na;192.0.2.0/24\nb;2001:db8:1::/64',
    ],
    ['one line', '192.0.2.0/24, 2001:db8:1::/64'],
    ['UTF-16', Buffer.from('\uFEFF192.0.2.0/24\r2001:db8:1::/64\r', 'utf16le')],
  ])('reads %s', (_, content) => {
    const { size, has } = parse(content)
    expect([size, has(REAL), has('2001:db8:1::5'), has(FAKE)]).toEqual([2, true, true, false])
  })

  it.each([
    ['', 'holds no IP address'],
    ['# nothing\n', 'holds no IP address'],
    [`Our ranges\n${RANGES}`, 'has JSON on line 2'],
    ['{"prefixes": []}', 'holds no IP address'],
    [RANGES.slice(0, -9), 'is not valid JSON'],
    ['{"prefixes": [{"ipv4Prefix": "soon"}]}', '"soon" in its JSON'],
    ['<html>Your address is 203.0.113.7</html>', 'is a web page'],
    ['192.0.2.0/33\n192.0.2.1', 'on line 1'],
    ['192.0.2.1\n192.0.', 'on line 2'],
    ['192.0.2.1 - 192.0.2.9', 'on line 1'],
    ['192.0.2.0 255.255.255.0', 'on line 1'],
  ])('refuses %j', (content, message) => expect(() => parse(content)).toThrow(message))

  it('reads 100,000 ranges in batches', () => {
    const lines = Array.from(
      { length: 50_000 },
      (_, at) => `10.${at >> 8}.${at & 255}.0/25\n2001:db8:${at.toString(16)}::1`,
    )
    const { size, pauses, has } = parse(lines.join('\n'))
    expect([size, pauses]).toEqual([100_000, 200])
    expect(['10.195.79.127', '2001:db8:c34f::1', '10.195.79.128', '2001:db8:c350::1'].map(has)).toEqual([
      true,
      true,
      false,
      false,
    ])
  })
})

describe('a URL', () => {
  const huge = '192.0.2.1\n'.repeat(420_000)

  it.each<[string, string | RequestListener]>([
    ['is not valid JSON', '{"prefixes": ['],
    ['holds no IP address or CIDR', ''],
    ['is over the limit of 4 MiB', huge],
    [
      'is over the limit of 4 MiB',
      (_, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync(huge)),
    ],
    ['answered 500', (_, response) => response.writeHead(500).end(FAKE)],
    ['redirects more than 3 times', (_, response) => response.writeHead(302, { location: '/again' }).end()],
    [
      'redirects to another origin without HTTPS',
      (_, response) => response.writeHead(302, { location: 'http://lists.example/' }).end(),
    ],
    ['gave no whole answer', (_, response) => response.writeHead(200).write(FAKE, () => response.destroy())],
  ])('keeps its last good copy, and reports that it %s (%#)', async (cause, answer) => {
    const server = await listServer(RANGES)
    const { as, time, events, warnings, gate } = botGate({
      bots: { verify: true },
      botRanges: { googlebot: `${server.url}?key=hidden` },
    })
    const metrics = createMetrics({ gate })
    const listEvents = () => events.filter(({ type }) => type.startsWith('list'))
    await until(async () => expect(await as(GOOGLEBOT)).toBe(403))
    server.answer = answer
    time.now += HOUR
    await as(GOOGLEBOT)
    await until(() =>
      expect(listEvents()).toMatchObject([
        { type: 'list-down', list: server.url, cause: expect.stringContaining(cause) },
      ]),
    )
    expect([await as(GOOGLEBOT, REAL), await as(GOOGLEBOT)]).toEqual([200, 403])
    expect(warnings).toEqual([expect.stringMatching(/^LIST_FAILED: .* last good copy stays in use\.$/)])
    expect(metrics.text()).toContain(`list_down{list="${server.url}"} 1`)
    expect(metrics.text() + warnings).not.toContain('hidden')

    server.answer = FAKE
    time.now += 60_000
    await until(async () => expect(await as(GOOGLEBOT)).toBe(200))
    expect(listEvents().map(({ type }) => type)).toEqual(['list-down', 'list-up'])
  })

  it('gives up on a server that does not answer', async () => {
    const server = await listServer(() => {})
    vi.useFakeTimers({ toFake: ['setTimeout'] })
    onTestFinished(() => void vi.useRealTimers())
    const { events } = botGate({ deny: server.url })
    vi.advanceTimersByTime(10_000)
    vi.useRealTimers()
    await until(() => expect(events).toMatchObject([{ cause: 'gave no whole answer in 10 seconds' }]))
  })

  it('is fetched once an hour however many requests come, and not again for a reload', async () => {
    const server = await listServer((request, response) =>
      request.url === '/moved' ? response.end(FAKE) : response.writeHead(301, { location: '/moved' }).end(),
    )
    const policy = { deny: [server.url, REAL] }
    const { from, time, gate } = botGate(policy)
    await until(async () => expect(await from(FAKE)).toBe(403))
    time.now += HOUR - 1
    gate.reload({ ...policy, clock: () => time.now })
    expect([await from(FAKE), await from(REAL), await from('198.51.100.1'), server.calls]).toEqual([
      403, 403, 200, 2,
    ])
  })

  it('lets nobody in by an allow list that has not loaded, and refuses nobody by such a deny list', async () => {
    const server = await listServer('')
    const { from, time } = botGate({
      deny: server.url,
      rules: [{ path: '/ops', allow: [server.url, '10.0.0.1'] }],
    })
    expect([await from(REAL, '/ops'), await from('10.0.0.1', '/ops'), await from(REAL)]).toEqual([
      503, 200, 200,
    ])
    server.answer = RANGES
    time.now += 60_000
    await until(async () => expect(await from(FAKE, '/ops')).toBe(403))
    expect(await from(REAL)).toBe(403)
  })

  it('is first fetched by a request on the edge, where a file is an error', async () => {
    const server = await listServer(RANGES)
    vi.stubGlobal('EdgeRuntime', 'edge')
    expect(errorOf(() => botGate({ allow: './office.txt' })).code).toBe('LIST_FILE_UNSUPPORTED')
    const { from } = botGate({ allow: server.url })
    await fetch(server.url)
    expect(server.calls).toBe(1)
    await until(async () => expect([await from(REAL), await from(FAKE)]).toEqual([200, 403]))
  })
})

describe('a file', () => {
  it('is found beside the policy, is read again when it changes, and keeps its last good copy over a reload', async () => {
    const folder = scratchFolder({ 'headgate.yaml': 'allow: ./office.txt', 'office.txt': REAL })
    const policy = await loadPolicy(join(folder, 'headgate.yaml'))
    const { from, time, events, gate } = botGate(policy)
    expect([await from(REAL), await from(FAKE)]).toEqual([200, 403])
    writeFileSync(join(folder, 'office.txt'), FAKE)
    time.now += 10_000
    await until(async () => expect([await from(REAL), await from(FAKE)]).toEqual([403, 200]))
    writeFileSync(join(folder, 'office.txt'), '')
    gate.reload({ ...policy, onEvent: (event) => events.push(event), onWarning() {} })
    expect(events.at(-1)).toMatchObject({ type: 'list-down', list: './office.txt' })
    expect([await from(REAL), await from(FAKE)]).toEqual([403, 200])
  })

  it('stops start-up when it is missing, as a URL with a password does', () => {
    expect(errorOf(() => botGate({ deny: './no-such-list.txt' })).code).toBe('UNREADABLE_FILE')
    expect(errorOf(() => botGate({ deny: 'https://ann:hidden@lists.example/' })).message).toBe(
      'deny must be a whole URL, without a user or password.',
    )
  })

  it('is not read when it is huge', async () => {
    const { from, warnings } = botGate({
      allow: join(scratchFolder({ big: `${REAL}\n`.repeat(420_000) }), 'big'),
    })
    expect([await from(REAL), warnings]).toEqual([503, [expect.stringContaining('over the limit of 4 MiB')]])
  })
})
