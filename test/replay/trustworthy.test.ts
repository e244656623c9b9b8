import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { readThreshold } from '../../src/cli/replay/fail-over.ts'
import type { Policy } from '../../src/policy/types.ts'
import { measure } from '../../src/replay/fail-over.ts'
import { MemoryWatch } from '../../src/replay/memory-watch.ts'
import { caveatsOf } from '../../src/replay/report/caveats.ts'
import { chartsOf } from '../../src/replay/report/charts.ts'
import type { Report } from '../../src/replay/report/report.ts'
import { renderSummary } from '../../src/replay/report/terminal.ts'
import { cliPath, runCli, runProgram, scratchFolder } from '../support/cli.ts'
import { combined, replayed } from './support.ts'

// A store that is given no bound holds 100 keys here, in place of a million.
vi.mock('../../src/limits/memory/store.ts', async (original) => {
  const real = await original<typeof import('../../src/limits/memory/store.ts')>()
  class MemoryStore extends real.MemoryStore {
    constructor(maxKeys = 100, advice?: string) {
      super(maxKeys, advice)
    }
  }
  return { ...real, MemoryStore }
})

const ONE = { limit: 1, window: '1d' }
const MIB = 2 ** 20
const summaryOf = (report: Report) => renderSummary(report, [], { columns: 100, hasColour: false })
const twice = (clients: number) =>
  Array.from({ length: 2 * clients }, (_, n) => `${n} client-${n % clients} 0`)
const traffic = [
  ...[0, 1, 2].map((second) => combined('10.0.0.1', second, 'GET /a')),
  combined('10.0.0.2', 3, 'GET /b'),
]

describe('many clients', () => {
  test("are all remembered, past a store's usual bound and a table's first split", async () => {
    expect(await replayed(ONE, twice(20_000))).toMatchObject({
      refused: 20_000,
      clientsRefused: 20_000,
      limits: [{ clientsRefused: 20_000 }],
    })
  })

  test('stop the command with the heap size to set, before memory runs out', {
    timeout: 240_000,
  }, async () => {
    const input = Array.from({ length: 150_000 }, (_, n) => `${n} ${'c'.repeat(150)}${n} 0`).join('\n')
    const args = ['--max-old-space-size=48', cliPath, 'replay', '--limit', '1/1d']
    expect(await runProgram(process.execPath, args, { input })).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(
        /^headgate: The replay stopped .* 48 MiB.*size=\d+.*\[REPLAY_OUT_OF_MEMORY]\n$/,
      ),
    })
  })

  test('do not stop for garbage, but do for a machine that is full', () => {
    let [heap, process] = [95 * MIB, 200 * MIB]
    const watch = new MemoryWatch(100_000, {
      heapLimit: 100 * MIB,
      machineLimit: 1000 * MIB,
      heapUsed: () => heap,
      processUsed: () => process,
      collect() {
        heap = 50 * MIB
      },
    })
    watch.check(10_000)
    process = 900 * MIB
    expect(() => watch.check(20_000)).toThrow(/after 20,000 of 100,000 requests.*machine's 1,000 MiB/)
  })

  test('that are delayed at once beyond what a server holds are reported', async () => {
    const policy = { ...ONE, onExceeded: { delay: '1s', max: '5s' } } as Policy
    expect(await replayed(policy, twice(10_002))).toMatchObject({
      refused: 2,
      undecided: [{ needs: 'the number of servers', instead: expect.stringContaining('refused 2 requests') }],
    })
  })
})

describe('what could not be read', () => {
  test('is in every output', async () => {
    const input = [
      ...traffic,
      combined('10.0.0.3', 4, 'GET /%zz'),
      combined('10.0.0.3', 5, 'GET /', 'x', '-'),
    ].join('\n')
    const cwd = scratchFolder()
    const run = (...flags: string[]) => runCli(['replay', ...flags], { cwd, input })
    const [summary, json, rejected, suggested] = await Promise.all([
      run('--limit', '1/1m', '--html', 'page.html'),
      run('--limit', '1/1m', '--json'),
      run('--limit', '1/1m', '--rejected'),
      run('--suggest'),
    ])
    const page = readFileSync(join(cwd, 'page.html'), 'utf8')
    for (const text of [
      summary.stdout,
      page,
      json.stderr,
      rejected.stderr,
      suggested.stdout,
      suggested.stderr,
    ])
      expect(text).toMatch(/1 request had no usable path.*1 request had no status/s)
    const counts = { withoutPath: 1, withoutStatus: 1 }
    expect(JSON.parse(json.stdout)).toMatchObject({ ...counts, leftOut: 0, gaps: [counts] })
  })

  test('is said when it is every path, with the lines left out and the files', async () => {
    const { files, gaps, requests } = await replayed(
      ONE,
      traffic.map((line) => line.replace(/GET \/. HTTP\/1.1/, '-')),
    )
    expect(caveatsOf({ files, gaps, requests }, false)).toEqual([
      'All 4 requests had no usable path, and met only rules that name none.',
    ])
    const leftOut = [{ reason: 'cache refreshes', lines: 2 }]
    const others = [{ file: 'b.log', leftOut, withoutPath: 0, withoutStatus: 0 }]
    expect(caveatsOf({ files: [...files, ...files], gaps: others, requests }, false)).toEqual([
      '2 lines were left out: cache refreshes (in b.log).',
    ])
  })

  test('is said of the simple format only to a policy that names paths', async () => {
    const report = await replayed(ONE, twice(1))
    expect([false, true].map((namesPaths) => caveatsOf(report, namesPaths).length)).toEqual([0, 1])
  })
})

describe('a report', () => {
  test('leads with what a shadow limit would refuse, and names the clients and paths', async () => {
    const report = await replayed({ name: 'trial', ...ONE, mode: 'shadow' }, traffic)
    expect(report.shadowChange).toMatchObject({
      newlyRefused: 2,
      topClients: [{ client: '10.0.0.1', requests: 3, newlyRefused: 2 }],
      topPaths: [{ path: '/a', newlyRefused: 2 }],
    })
    const summary = summaryOf(report)
    expect(summary.split('\n\n')[1]).toMatch(/^Out of shadow mode, trial would newly refuse 2 of 4 requests/)
    expect(summary).toMatch(/10\.0\.0\.1 +3 +2\n.*\/a +2\n/s)
  })

  test('lists only the refused among the most refused', async () => {
    const report = await replayed(ONE, traffic)
    expect(summaryOf(report)).not.toMatch(/10\.0\.0\.2|\/b/)
    expect(chartsOf(report).clients).toMatchObject({ title: 'Most refused clients', labels: ['10.0.0.1'] })
    expect(summaryOf(await replayed({ ...ONE, limit: 9 }, traffic))).toMatch(/10\.0\.0\.2.*\/b/s)
  })

  test("names each suggested limit's routes", async () => {
    const input = [...traffic, combined('10.0.0.1', 0, 'POST /login')].join('\n')
    const { stdout } = await runCli(['replay', '--suggest', '--output', 'new.yaml'], {
      cwd: scratchFolder(),
      input,
    })
    expect(stdout).toMatch(/site .*\n +every route, except those of sign-in\n/)
    expect(stdout).toMatch(/sign-in .*\n +POST \/login\n/)
  })
})

describe('--fail-over', () => {
  const comparison = { refused: 7, clientsRefused: 4, newlyRefused: 3, clientsNewlyRefused: 2 }
  const report = { requests: 100, clients: 10, refused: 50, clientsRefused: 9, comparison } as Report

  test.each([
    ['7', '6'],
    ['7%', '6.999%'],
    ['clients-refused=40%', 'clients-refused=3'],
    ['newly-refused=3', 'newly-refused=0'],
    ['clients-newly-refused=20%', 'clients-newly-refused=19.9%'],
  ])('holds the second policy within %s and over %s', (...texts) => {
    expect(texts.map((text) => measure(readThreshold(text), report).isOver)).toEqual([false, true])
  })

  test.each([
    ['0.5', /share ends in %/],
    ['100%', /under 100%/],
    ['-1', /such as 100/],
    ['1,000', /such as 100/],
    ['', /such as 100/],
    ['people=5', /one of: refused, clients-refused/],
  ])('refuses %j', (text, message) => {
    expect(() => readThreshold(text)).toThrow(message)
  })

  test.each([
    ['log --fail-over 2', 0, /would be refused/, /^headgate: Within --fail-over refused=2: /],
    [
      'log --fail-over 9 --fail-over 49% --json',
      1,
      /"isOver": false.*"isOver": true/s,
      /Over .* 2 of 4 requests.*REPLAY_OVER_THRESHOLD/,
    ],
    ['log --fail-over 1 --rejected', 1, /^2\n3\n$/, /Over /],
    ['log --fail-over newly-refused=0', 2, /^$/, /needs --compare/],
    ['absent --fail-over 1', 3, /^$/, /LOG_UNREADABLE/],
  ])('replay %s exits %i', async (args, code, stdout, stderr) => {
    const cwd = scratchFolder({ log: traffic.join('\n') })
    expect(await runCli(['replay', '--limit', '1/1m', ...args.split(' ')], { cwd })).toEqual({
      code,
      stdout: expect.stringMatching(stdout),
      stderr: expect.stringMatching(stderr),
    })
  })
})
