import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { cliPath, runCli, runProgram, scratchFolder } from '../support/cli.ts'
import { combined, hasSampleLogs, replayJson, sampleLogs } from './support.ts'

const burst = [0, 1, 2].map((second) => combined('10.0.0.1', second, 'GET /a?x=1')).join('\n')

describe('--rejected', () => {
  test.each([
    ['1/1s', ['A 50000', 'B 50100', 'A 50210', 'B 50300', 'A 51000', 'B 60300'], '3\n4\n'],
    ['2/1s', ['A 50000', 'A 50900', 'A 51000', 'A 51500'], '4\n'],
    ['2/1s', ['A 50000', 'A 50000', 'A 50000'], '3\n'],
    ['1/1s', ['A 900', 'A 0', 'A 5000'], '1\n'],
    ['9/1s', ['A 0'], ''],
  ])('at %s, %j gives %j', async (limit, requests, stdout) => {
    const input = requests.map((request, index) => `${index + 1} ${request}`).join('\n')
    expect(await runCli(['replay', '--limit', limit, '--rejected'], { input })).toEqual({
      code: 0,
      stdout,
      stderr: '',
    })
  })

  test('gives line numbers, and says on standard error what it skipped', async () => {
    const { stdout, stderr } = await runCli(['replay', '-', '--limit', '1/1m', '--rejected'], {
      input: `\njunk\n${burst}`,
    })
    expect(stdout).toBe('4\n5\n')
    expect(stderr).toMatch(/1 malformed line.*line 2/s)
  })

  test('merges files and standard input by time, ties in file order, and names the file', async () => {
    const cwd = scratchFolder({
      a: `${combined('10.0.0.1', 9)}\n${combined('10.0.0.1', 0)}`,
      b: gzipSync(burst),
    })
    const input = gzipSync(combined('10.0.0.1', 1))
    const { stdout } = await runCli(['replay', 'a', '-', 'b', '--limit', '1/1m', '--rejected'], {
      cwd,
      input,
    })
    expect(stdout).toBe('b:1\nstandard input:1\nb:2\nb:3\na:1\n')
  })

  test('stops quietly when its reader goes away', async () => {
    const cwd = scratchFolder({
      log: Array.from({ length: 100_000 }, (_, n) => `request-${n} A 0`).join('\n'),
    })
    const child = spawn(process.execPath, [cliPath, 'replay', 'log', '--limit', '1/1m', '--rejected'], {
      cwd,
    })
    let stderr = ''
    child.stderr.on('data', (text) => {
      stderr += text
    })
    child.stdout.once('data', () => child.stdout.destroy())
    const [code] = await once(child, 'close')
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' })
  })
})

test('--json gives totals, clients, paths and the timeline', async () => {
  expect(await replayJson(['--limit', '2/1m'], `${combined('10.0.0.2', 3)}\n${burst}\njunk`)).toMatchObject({
    requests: 4,
    malformed: 1,
    allowed: 3,
    refused: 1,
    clients: 2,
    clientsRefused: 1,
    limits: [{ limit: 'default', refused: 1, clientsRefused: 1 }],
    topClients: [
      { client: '10.0.0.1', requests: 3, refused: 1 },
      { client: '10.0.0.2', requests: 1, refused: 0 },
    ],
    topPaths: [
      { path: '/a', requests: 3, refused: 1 },
      { path: '/', requests: 1, refused: 0 },
    ],
    timeline: {
      start: '2026-03-02T12:00:00.000Z',
      stepMs: 1000,
      requests: [1, 1, 1, 1],
      refused: [0, 0, 1, 0],
    },
    files: [{ format: 'combined', examples: [{ line: 5, text: 'junk' }] }],
  })
})

test('the summary reads as text, and escapes in a log stay text in every output', async () => {
  const hostile = '\x1b]0;x\x07\x9b2J\u202e'
  const input = `${burst}\n${combined('10.0.0.1', 3, `GET /${hostile}`)}\njunk${hostile}`
  const outputs = await Promise.all([
    runCli(['replay', '--limit', '2/1m'], { input }),
    runCli(['replay', '--limit', '2/1m', '--json'], { input }),
    runCli(['replay', '--limit', '0/1m', '--rejected'], { input: `a${hostile} b${hostile} 1` }),
    runCli(['replay', '--limit', '2/1m'], { input: `junk${hostile}` }),
  ])
  for (const { stdout, stderr } of outputs) {
    expect(stdout + stderr).toMatch(/\\x1b|\\u001b/)
    expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u)
  }
  expect(outputs[0].stdout).toContain('2 of 4 requests (50.0%) would be refused, from 1 of 1 client.')
  expect(outputs[0].stdout).toMatch(/10\.0\.0\.1 +4 +2 +50\.0%/)
  expect(JSON.parse(outputs[1].stdout).topPaths).toContainEqual({
    path: `/${hostile}`,
    requests: 1,
    refused: 1,
  })
})

test.each([
  [['log'], 2, /--policy|--limit/],
  [['log', '--limit', 'lots'], 2, /lots/],
  [['log', '--limit', '1/1s', '--json', '--rejected'], 2, /cannot be used with/],
  [['log', '--limit', '1/1s', '--top', '0'], 2, /--top/],
  [['log', '--limit', '1/1s', '--format', '$request'], 2, /names no client/],
  [['log', '--limit', '1/1s', '--output', 'p.yaml'], 2, /--suggest/],
  [['log', '--limit', '1/1s', '--html', 'log'], 2, /would overwrite/],
  [['-', '-', '--limit', '1/1s'], 2, /only once/],
  [['absent', '--limit', '1/1s'], 1, /no such file/],
  [['prose', '--limit', '1/1s'], 1, /line 1.*once upon a time/s],
  [['log', '--limit', '1/1s', '--html', 'absent/report.html'], 1, /Cannot write/],
  [['log', '--suggest', '--output', 'prose'], 1, /already exists/],
])('replay %j exits %i', async (args, code, message) => {
  const result = await runCli(['replay', ...args], {
    cwd: scratchFolder({ log: burst, prose: 'once upon a time' }),
  })
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) })
})

test('a shuffled log twice the size of the heap, with long new paths and clients throughout, fits', {
  timeout: 240_000,
}, async () => {
  const count = 60_000
  const lines = Array.from({ length: count }, (_, n) =>
    combined(
      `client-number-${n >> 3}.example`,
      (n * 7919) % count,
      `GET /some/new/page/${n}?${'q'.repeat(2400)}`,
    ),
  )
  const input = [...lines, 'x'.repeat(60_000_000)].join('\n')
  const args = ['--max-old-space-size=64', cliPath, 'replay', '--limit', '1/1d', '--json']
  const { stdout, stderr } = await runProgram(process.execPath, args, { input })
  expect(stderr).not.toMatch(/heap/)
  expect(JSON.parse(stdout)).toMatchObject({
    requests: count,
    malformed: 1,
    clients: count / 8,
    topPathsExact: false,
  })
})

describe.skipIf(!hasSampleLogs)('real logs', () => {
  test.each([
    ['nginx-combined-2013.log', '30/1m', 14_619, 470, 47, 1050],
    ['nginx-combined-2013.log', '30/1m --algorithm fixed-window', 14_619, 270, 34, 1050],
    ['nginx-combined-2013.log', '30/1m --algorithm sliding-window', 14_619, 394, 44, 1050],
    ['nginx-combined-2013.log', '30/1m --algorithm token-bucket', 14_619, 139, 19, 1050],
    ['nginx-combined-2013.log', '30/1m --ban 15m', 14_619, 934, 47, 1050],
    ['nasa-common-1995.log', '20/1m', 20_000, 31, 5, 1656],
    ['apache-combined-2015.log', '30/1m', 10_000, 456, 31, 1753],
  ])('%s at %s', async (name, limit, requests, refused, clientsRefused, clients) => {
    const report = await replayJson([join(sampleLogs, name), '--limit', ...limit.split(' ')])
    expect(report).toMatchObject({ requests, malformed: 0, refused, clientsRefused, clients })
  })
})
