import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { deepestOverlap } from '../../src/replay/order/merge.ts'
import { Sorter } from '../../src/replay/order/sorter.ts'
import { createRecord } from '../../src/replay/record.ts'
import { scratchFolder } from '../support/cli.ts'
import { seededRandom } from '../support/random.ts'

const COUNT = 3000
const TINY = { blockBytes: 900, openRuns: 3, listedRuns: 70, memoryBytes: 5000 }

afterEach(() => vi.unstubAllEnvs())

const shapes: Record<string, (n: number, random: ReturnType<typeof seededRandom>) => number> = {
  'in order': (n) => n >> 2,
  'a little late': (n, random) => n + random.int(0, 40),
  reversed: (n) => (COUNT - n) >> 3,
  shuffled: (_, random) => random.int(0, 200),
  'two days the wrong way round': (n) => (n < COUNT / 2 ? 86_400_000 + n : n),
  'all at once': () => 7,
  'the earliest last': (n) => (n + 1) % COUNT,
}

test.each(Object.keys(shapes))('%s: the order is that of a stable sort, on every pass', (shape) => {
  for (const seed of [1, 2, 3]) {
    const random = seededRandom(seed)
    const records = Array.from({ length: COUNT }, (_, n) => ({
      ...createRecord(shapes[shape](n, random), `10.0.0.${n % 250}`),
      sequence: seed === 3 ? random.int(0, 3) : 0,
      line: n + 1,
      target: n % 5 ? `/é/${n}\n` : undefined,
      headers: n % 90 ? undefined : { cookie: `a=${n}` },
    }))
    const sorter = new Sorter(TINY)
    for (const record of records) sorter.add(record)
    sorter.finish()
    const expected = JSON.stringify(records.toSorted((a, b) => a.time - b.time || a.sequence - b.sequence))
    for (const _pass of [1, 2]) expect(JSON.stringify([...sorter.batches()].flat()) === expected).toBe(true)
    sorter.close()
  }
})

test('every field comes back as it went in, whatever its text', () => {
  const random = seededRandom(4)
  const pieces = ['', 'GET', 'a', 'é', '\0', '€', '📚', '\ud800', 'x'.repeat(47), 'y'.repeat(9000)]
  const text = () => random.pick(pieces) + random.pick(['', ...pieces])
  const maybe = () => (random.next() < 0.7 ? undefined : text())
  const records = Array.from({ length: 600 }, (_, n) => ({
    time: 253_402_300_000_000 + n,
    sequence: random.pick([0, 2 ** 53]),
    address: text(),
    peer: maybe(),
    forwardedFor: maybe(),
    method: maybe(),
    target: maybe(),
    status: random.pick([undefined, 100, 999]),
    host: maybe(),
    referrer: maybe(),
    userAgent: maybe(),
    headers: n % 9 ? undefined : { cookie: text() },
    fields: n % 7 ? undefined : { cost: text() },
    id: maybe(),
    file: n * 1000,
    line: 2 ** 32 + n,
  }))
  const sorter = new Sorter({ ...TINY, blockBytes: 20_000 })
  for (const record of records) sorter.add(record)
  sorter.finish()
  expect([...sorter.batches()].flat()).toEqual(records)
  sorter.close()
})

test('overlap counts the runs that are open at one time', () => {
  const runs = (...spans: number[][]) =>
    spans.map(([first, last]) => ({
      start: 0,
      end: 0,
      first: { time: first, sequence: 0 },
      last: { time: last, sequence: 0 },
    }))
  expect(deepestOverlap(runs([5, 6], [3, 4], [1, 2]))).toBe(1)
  expect(deepestOverlap(runs([1, 9], [2, 3], [3, 4], [5, 6]))).toBe(3)
})

function spill() {
  const sorter = new Sorter(TINY)
  for (let n = 0; n < COUNT; n++) sorter.add(createRecord(n, '10.0.0.1'))
  return sorter
}

test('the temporary file has no name, so nothing is left if the process is killed', () => {
  const folder = scratchFolder()
  vi.stubEnv('TMPDIR', folder)
  const sorter = spill()
  expect(readdirSync(folder)).toEqual([])
  sorter.close()
})

test('a temporary folder that cannot be written is named, with the fix', () => {
  vi.stubEnv('TMPDIR', join(scratchFolder(), 'absent'))
  expect(spill).toThrow(/absent \(ENOENT\).*set TMPDIR/)
})
