// Dashboard queries over 1 and 10 million page views across the same days, in SQLite, and what recording one costs.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { engineOf } from '../dist/gate/gate.js'
import { createGate } from '../dist/index.js'
import { SqliteThread } from '../dist/insight/analytics/database/sqlite.js'
import { SLOTS_A_DAY } from '../dist/insight/analytics/days.js'
import { createAnalytics } from '../dist/insight/analytics/index.js'
import { LEVELS, RollUp } from '../dist/insight/analytics/write/roll-up.js'
import { createMetrics } from '../dist/insight/index.js'
import { npmTool } from '../test/support/install.mjs'
import { interleave, printRatio, printSamples } from './harness.mjs'

const DAY_MS = 86_400_000
const DAYS = 30
const START = Date.UTC(2027, 0, 1)
const SIZES = { '1 million': 1e6, '10 million': 1e7 }
const CHROME =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36'

let seed = 1
function random() {
  seed = (seed * 48_271) % 2_147_483_647
  return seed / 2_147_483_647
}

/** Draws from `count` names with a long tail, the nth about 1/n as often as the first; or none, for `share` of views. */
function longTail(prefix, count, share = 0) {
  const names = Array.from({ length: count }, (_, index) => prefix + index)
  return () => (random() < share ? '' : names[Math.floor((count + 1) ** random()) - 1])
}

const DIMENSIONS = [
  longTail('/article/', 20_000),
  longTail('site.example.', 3000, 0.7),
  longTail('C', 150),
  longTail('City ', 5000),
  longTail('Browser ', 15),
  longTail('System ', 8),
  longTail('Device ', 3),
  longTail('Browser version ', 200),
  longTail('System version ', 40),
]

/**
 * The first and the last day go through the product's roll-up, and the last stays open, as today does. The days
 * between are copies of the first, and the rows of page views are made by SQL, or filling would take many minutes.
 */
async function fill(file, views) {
  const database = new SqliteThread(file)
  const daily = Math.ceil(views / DAYS)
  for (const day of [0, DAYS - 1]) {
    const counts = new RollUp()
    for (let index = 0; index < daily; index++) {
      const values = DIMENSIONS.map((draw) => draw())
      counts.count(
        START + (day + index / daily) * DAY_MS,
        values,
        1,
        Number(index % 3 === 0),
        Number(index % 6 === 0),
      )
    }
    await database.write((sql) => counts.save(sql, true))
  }
  const firstSlot = (START / DAY_MS) * SLOTS_A_DAY
  for (let day = 0; day < DAYS; day++) {
    await database.write(async (sql) => {
      await sql(`INSERT INTO headgate_page_views (time, path, referrer, browser, system, device, country, city, visitor)
        WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${daily})
        SELECT ${START + day * DAY_MS} + i * ${DAY_MS} / ${daily}, '/', '', 'B', 'S', 'D', 'C', '', '' FROM n`)
      if (day === 0 || day === DAYS - 1) return
      await sql(`INSERT INTO headgate_totals SELECT slot + ${day * SLOTS_A_DAY}, page_views, visits, visitors, bounces,
          versioned_views, counted_views, checked_views, checked_id
        FROM headgate_totals WHERE slot < ${firstSlot + SLOTS_A_DAY}`)
      for (const { span } of LEVELS) {
        await sql(`INSERT INTO headgate_rankings
          SELECT span, bucket + ${(day * SLOTS_A_DAY) / span}, dimension, value, page_views, visits, visitors, unique_visitors
          FROM headgate_rankings WHERE span = ${span} AND bucket < ${(firstSlot + SLOTS_A_DAY) / span}`)
      }
    })
  }
  await database.close()
}

async function compareQueries(folder) {
  const opened = {}
  for (const [name, views] of Object.entries(SIZES)) {
    const file = join(folder, `${views}.db`)
    await fill(file, views)
    opened[name] = createAnalytics({ database: `sqlite:${file}` })
    const { pageViews } = await opened[name].summary({ days: DAYS, to: '2027-01-30' })
    if (pageViews < views) throw new Error(`${name} holds only ${pageViews} page views.`)
  }
  for (const [days, timeZone] of [
    [30, 'UTC'],
    [30, 'Asia/Kolkata'],
    [7, 'Asia/Kathmandu'],
    [1, 'Asia/Kolkata'],
  ]) {
    const query = { days, timeZone, to: '2027-01-30' }
    const samples = await interleave(Object.keys(SIZES), async (name) => {
      const began = performance.now()
      await opened[name].details(query)
      await opened[name].views(query)
      return performance.now() - began
    })
    printSamples(`Summary, top lists and latest views of ${days} days in ${timeZone}`, 'ms', samples)
    printRatio(samples, '10 million', '1 million', { atMost: 2 })
  }
  for (const analytics of Object.values(opened)) await analytics.close()
}

/** The processor time of all threads, so deferred work counts. Every request is a page view. */
async function costOfRecording(folder) {
  const REQUESTS = 50_000
  const crowds = {
    'the gate alone': 0,
    'with metrics and analytics, 100 visitors': 100,
    'the same, 10,000 visitors': 10_000,
  }
  const headers = { 'user-agent': CHROME, accept: 'text/html' }
  const header = (name) => headers[name]
  const page = longTail('/article/', 200)
  let files = 0
  const samples = await interleave(Object.keys(crowds), async (name) => {
    const gate = createGate({ limit: 1e9, window: '1m' })
    const analytics = crowds[name]
      ? createAnalytics({ gate, database: `sqlite:${join(folder, `cost-${files++}.db`)}` })
      : undefined
    if (analytics) createMetrics({ gate, analytics })
    await analytics?.ready()
    const before = process.cpuUsage()
    for (let sent = 1; sent <= REQUESTS; sent++) {
      const client = sent % (crowds[name] || 100)
      engineOf(gate).decide({
        method: 'GET',
        target: page(),
        address: `10.0.${client >> 8}.${client & 255}`,
        header,
      })
      if (sent % 2000 === 0) await analytics?.flush()
    }
    const { user, system } = process.cpuUsage(before)
    await analytics?.close()
    if (analytics && analytics.stats().recorded !== REQUESTS) throw new Error('Page views were lost.')
    return (user + system) / REQUESTS
  })
  printSamples('Checking and recording a page view', 'µs of processor time', samples)
}

const folder = mkdtempSync(join(tmpdir(), 'headgate-bench-'))
try {
  // Node 20 has no SQLite of its own, and headgate looks for a driver in the working folder too.
  if (!process.getBuiltinModule('node:sqlite')) process.chdir(await npmTool('sqlite'))
  await costOfRecording(folder)
  await compareQueries(folder)
} finally {
  rmSync(folder, { recursive: true, force: true })
}
