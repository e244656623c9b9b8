import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import type { LiveExplanation } from '../../src/explain/types.ts'
import { memoryStore } from '../../src/index.ts'
import { redisStore } from '../../src/stores/redis/index.ts'
import { sqliteStore } from '../../src/stores/sqlite/index.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'
import { drivers } from '../support/redis-clients.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { mapStore } from './map-store.ts'
import { holdExplainToGate, type Setting } from './random-gate.ts'

const PATIENT = { timeout: '10m' } as const

async function run(from: number, count: number, setting: Setting): Promise<LiveExplanation[]> {
  const all: LiveExplanation[] = []
  for (let seed = from; seed < from + count; seed++) all.push(...(await holdExplainToGate(seed, setting)))
  return all
}

const reasonsIn = (all: LiveExplanation[]) => [...new Set(all.map(({ verdict }) => verdict.reason))]
const notesIn = (all: LiveExplanation[]) =>
  all.flatMap(({ stages }) => stages.flatMap(({ notes }) => notes)).join('\n')

afterEach(() => vi.useRealTimers())

describe('Explain equals the next real verdict, headers included, and changes nothing', () => {
  test('on the memory store', async () => {
    const all = await run(0, 50, { steps: 120, stores: () => [memoryStore(), memoryStore()] })
    expect(reasonsIn(all)).toEqual(
      expect.arrayContaining([
        'ok',
        'limit',
        'banned',
        'too-costly',
        'trap',
        'missing-key',
        'sign-in',
        'maintenance',
      ]),
    )
    for (const seen of [
      'this request, for 30 s',
      'holds the request',
      'would refuse',
      'has an override for',
      'which is banned from',
      'the whole site for this',
    ])
      expect(notesIn(all)).toContain(seen)
    expect(all.flatMap(({ doubts }) => doubts)).toEqual([])
    for (const { summary } of all) expect(summary).toMatch(/^(?:[A-Z][^."]+\.(?: |$)){2,3}$/)
    expect(
      all.filter(({ summary }) =>
        /ann|acme|203\.|undefined|NaN|Infinity/.test(summary.replace('cannot', '')),
      ),
    ).toEqual([])
  })

  test("on a third party's back end, through its refusal cache, outages and fallback", async () => {
    vi.useFakeTimers({ toFake: ['performance', 'setTimeout', 'clearTimeout', 'Date'] })
    const server = { isDown: false }
    const all = await run(1000, 12, {
      steps: 120,
      stores() {
        vi.clearAllTimers()
        return [mapStore(server)]
      },
      async onTime(ms, { int }) {
        const wasDown = server.isDown
        if (int(1, 3) === 1) server.isDown = !wasDown
        // Until a probe has ended the outage, a request's first call may do so, and change the way of its second.
        for (const step of wasDown && !server.isDown ? [1250, 1250] : [Math.min(ms, 1500)]) {
          vi.advanceTimersByTime(step)
          for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate)
        }
      },
    })
    expect(reasonsIn(all)).toEqual(expect.arrayContaining(['ok', 'limit', 'banned', 'store-down']))
    expect(all.flatMap(({ doubts }) => doubts).join()).toContain("this server's own counts decide")
  })

  test('on Redis', async ({ skip }) => {
    if (!(await hasRedis())) skip()
    const server = await startRedis()
    onTestFinished(() => server.stop())
    const client = await drivers['ioredis 6'].single(server)
    // Else a cached refusal could lapse between the question and the request.
    vi.useFakeTimers({ toFake: ['performance'] })
    let count = 0
    const all = await run(2000, 5, {
      steps: 100,
      stores: () => [redisStore({ client, prefix: `p${count++}`, ...PATIENT })],
    })
    expect(notesIn(all)).toContain('starts a ban')
    expect(all.flatMap(({ doubts }) => doubts)).toEqual([])
  })

  test('on SQLite', async ({ skip }) => {
    if (!(await provideSqlite())) skip()
    const folder = mkdtempSync(join(tmpdir(), 'headgate-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    vi.useFakeTimers({ toFake: ['performance'] })
    let count = 0
    function stores() {
      const store = sqliteStore({ path: join(folder, 'limits.db'), prefix: `p${count++}`, ...PATIENT })
      onTestFinished(() => store.close?.())
      return [store]
    }
    const all = await run(3000, 4, { steps: 100, stores })
    expect(notesIn(all)).toContain('starts a ban')
    expect(all.flatMap(({ doubts }) => doubts)).toEqual([])
  })
})
