import { afterEach, expect, test, vi } from 'vitest'
import { percent } from '../../src/page/words.ts'
import { createProgress } from '../../src/replay/report/progress.ts'
import { Peaks } from '../../src/replay/suggest/peaks.ts'
import { ClientTable } from '../../src/replay/tally/clients.ts'
import { PathTable } from '../../src/replay/tally/paths.ts'
import { createTimeline } from '../../src/replay/tally/timeline.ts'
import { seededRandom } from '../support/random.ts'

afterEach(() => vi.unstubAllEnvs())

test('a flood of new paths stays within the table and displaces no busy or refused path', () => {
  const table = new PathTable(100)
  table.add('/refused-once', true)
  for (let n = 0; n < 10_000; n++) table.add(n % 10 ? `/new/${n}` : `/busy?page=${n}`, false)
  expect(table.top(2)).toEqual([
    { path: '/refused-once', requests: 1, refused: 1 },
    { path: '/busy', requests: 1000, refused: 0 },
  ])
  expect(table.top(1000).length).toBeLessThanOrEqual(100)
  expect(table.isExact).toBe(false)
})

test('the client table counts as a Map does, and keeps apart spellings that only look alike', () => {
  const random = seededRandom(2)
  const octet = () => random.pick(['0', '1', '10', '128', '255', '255', '7', '256', '01', '', 'a'])
  const table = new ClientTable()
  const model = new Map<string, { client: string; requests: number; refused: number }>()
  for (let round = 0; round < 120_000; round++) {
    const client = Array.from({ length: random.pick([3, 4, 4, 4, 4, 5]) }, octet).join('.')
    const isRefused = random.next() < 0.3
    const { requests = 0, refused = 0 } = model.get(client) ?? {}
    model.set(client, { client, requests: requests + 1, refused: refused + Number(isRefused) })
    table.add(client, isRefused)
  }
  expect(table.totals()).toEqual({
    clients: model.size,
    clientsRefused: [...model.values()].filter(({ refused }) => refused > 0).length,
  })
  expect([...table].map((count) => JSON.stringify(count)).sort()).toEqual(
    [...model.values()].map((count) => JSON.stringify(count)).sort(),
  )
})

test('a timeline covers any period in at most 60 steps', () => {
  const random = seededRandom(3)
  for (let round = 0; round < 2000; round++) {
    const first = random.int(0, 2e12)
    const last = first + Math.floor(10 ** (random.next() * 14))
    const { start, stepMs, requests } = createTimeline(first, last)
    expect(requests.length).toBeLessThanOrEqual(60)
    expect([first, last].map((time) => Math.floor((time - Date.parse(start)) / stepMs))).toEqual([
      0,
      requests.length - 1,
    ])
  }
})

test("a client's peak is the most it sent in any window", () => {
  const random = seededRandom(4)
  for (let round = 0; round < 50; round++) {
    const times = Array.from({ length: 80 }, () => random.int(0, 300)).sort((a, b) => a - b)
    const peaks = new Peaks(20)
    for (const time of times) peaks.add('a', time)
    expect(peaks.quantile(1)).toBe(
      Math.max(...times.map((end) => times.filter((time) => time > end - 20 && time <= end).length)),
    )
  }
})

test('a share is never rounded to none or to all', () => {
  expect([0, 1, 5000, 99_999, 100_000].map((part) => percent(part, 100_000))).toEqual([
    '0%',
    '<0.1%',
    '5.0%',
    '>99.9%',
    '100%',
  ])
})

test('progress shows on a terminal only, after a moment, and wipes itself', () => {
  vi.stubEnv('TERM', 'xterm')
  const framesOn = (isTTY: boolean) => {
    const frames: string[] = []
    let now = 0
    const progress = createProgress(
      { isTTY, columns: 80, write: (text) => frames.push(String(text)) > 0 },
      () => now,
    )
    for (now of [50, 250, 260]) progress.update('Reading', 5e6, 1e7)
    progress.clear()
    return frames
  }
  expect(framesOn(true)).toEqual([expect.stringMatching(/Reading .* 50% {2}5 MB$/), '\r\x1b[K'])
  expect(framesOn(false)).toEqual([])
})
