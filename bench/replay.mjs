// Times the whole `headgate replay` command, start-up included, beside goaccess on the same generated log.
import { execFile } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { systemProgram } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples, rounds } from './harness.mjs'
import { LAYOUTS, rewrite } from './replay/layouts.mjs'
import { writeTraffic } from './replay/traffic.mjs'

const LINES = 1_000_000
const POLICY = `
limits:
  site: { limit: 100, window: 1m }
  api: { limit: 60, window: 1m }
  login: { preset: auth }
rules:
  - { path: /assets/**, skip: true }
  - { path: /**, limit: site }
  - { path: /api/**, limit: api }
  - { path: /login, method: POST, limit: login }
`

const cli = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url))
const probe = new URL('replay/peak-memory.mjs', import.meta.url).href
const goaccess = await systemProgram('goaccess')
const folder = mkdtempSync(join(tmpdir(), 'headgate-bench-'))
const logOf = (lines) => join(folder, `${lines}.log`)

async function timed(program, args) {
  const start = performance.now()
  const running = promisify(execFile)(program, args)
  running.child.stdin.end()
  return { ...(await running), seconds: (performance.now() - start) / 1000 }
}

function checked(lines, counted, result) {
  if (counted !== lines) throw new Error(`${counted} of ${lines} lines were counted.`)
  return { ...result, rate: lines / result.seconds }
}

async function replayFile(file, lines, ...policy) {
  const { seconds, stdout, stderr } = await timed(process.execPath, [
    '--import',
    probe,
    cli,
    'replay',
    file,
    '--json',
    ...policy,
  ])
  const megabytes = Number(stderr.trim().split('\n').at(-1)) / 1024
  return checked(lines, JSON.parse(stdout).requests, { seconds, megabytes })
}

const replay = (lines, ...policy) => replayFile(logOf(lines), lines, ...policy)

async function analyse() {
  const report = join(folder, 'goaccess.json')
  const { seconds } = await timed(goaccess, [
    logOf(LINES),
    '--log-format=COMBINED',
    '--no-global-config',
    '--no-progress',
    '-o',
    report,
  ])
  return checked(LINES, JSON.parse(readFileSync(report, 'utf8')).general.valid_requests, { seconds })
}

async function compare(contenders, count) {
  const samples = await interleave(
    Object.keys(contenders),
    (name) => contenders[name](),
    Math.min(rounds, count),
  )
  return (field) =>
    Object.fromEntries(Object.entries(samples).map(([name, all]) => [name, all.map((each) => each[field])]))
}

try {
  writeTraffic(logOf(LINES), { lines: LINES })
  writeFileSync(join(folder, 'policy.yaml'), POLICY)
  const speed = await compare(
    {
      'headgate, one limit': () => replay(LINES, '--limit', '100/1m'),
      'headgate, four rules': () => replay(LINES, '--policy', join(folder, 'policy.yaml')),
      ...(goaccess && { goaccess: analyse }),
    },
    3,
  )
  printSamples('Replay of a million combined lines, 50,000 clients', 'lines a second', speed('rate'))
  if (goaccess) {
    printRatio(speed('rate'), 'headgate, one limit', 'goaccess', { atLeast: 5 })
    printRatio(speed('rate'), 'headgate, four rules', 'goaccess', { atLeast: 5 })
  }

  const inferred = Object.keys(LAYOUTS).map((name, index) => {
    const file = join(folder, `inferred-${index}.log`)
    rewrite(logOf(LINES), file, LAYOUTS[name])
    return [name, () => replayFile(file, LINES, '--limit', '100/1m')]
  })
  const layouts = await compare(
    { combined: () => replay(LINES, '--limit', '100/1m'), ...Object.fromEntries(inferred) },
    3,
  )
  printSamples('The same requests in layouts that have to be inferred', 'lines a second', layouts('rate'))
  for (const [name] of inferred) printRatio(layouts('rate'), name, 'combined', { atLeast: 0.5 })

  writeTraffic(logOf(10 * LINES), { lines: 10 * LINES })
  const scale = await compare(
    {
      'one million': () => replay(LINES, '--limit', '100/1m'),
      'ten million': () => replay(10 * LINES, '--limit', '100/1m'),
    },
    2,
  )
  printSamples('Replay of a log ten times as long, the same clients', 'seconds', scale('seconds'))
  printRatio(scale('seconds'), 'ten million', 'one million', { atMost: 11 })
  printSamples('The same runs', 'peak resident MB', scale('megabytes'))
  printRatio(scale('megabytes'), 'ten million', 'one million', { atMost: 1.25 })
} finally {
  rmSync(folder, { recursive: true, force: true })
}
