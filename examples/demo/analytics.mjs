// Analytics with two made-up months behind them, in a temporary database. An app needs only createAnalytics.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { createAnalytics } from 'headgate/analytics'
import { importViews } from '../../dist/insight/analytics/import.js'
import { npmTool } from '../../test/support/install.mjs'
import { shopper, somePage } from './shoppers.mjs'

const DAY_MS = 86_400_000
const PATIENCE_MS = 5000
const INSTALLING =
  'Node 20 has no SQLite, so the demo is installing better-sqlite3, outside the checkout. This can take a few minutes.'
const NO_DRIVER = 'They need SQLite. Use Node 22.13 or later, or run: npm install --no-save better-sqlite3@12'

/** @param {number} now @returns {object[]} */
function pastViews(now) {
  const views = []
  for (let daysAgo = 0; daysAgo < 61; daysAgo++) {
    const isWeekend = new Date(now - daysAgo * DAY_MS).getUTCDay() % 6 === 0
    const visits = (190 - 2 * daysAgo + 30 * Math.random()) * (isWeekend ? 0.65 : 1)
    for (let visit = 0; visit < visits; visit++) {
      const { referrer, ...person } = shopper(visit)
      const time = now - 600_000 - Math.floor((daysAgo + Math.random()) * DAY_MS)
      views.push({ ...person, referrer, time, target: somePage() })
      for (let click = 1; click < 9 && Math.random() < 0.6; click++) {
        views.push({ ...person, time: time + click * 45_000, target: somePage() })
      }
    }
  }
  return views.sort((a, b) => a.time - b.time)
}

/** @param {import('headgate').Gate} gate @returns {Promise<import('headgate/analytics').Analytics>} */
async function open(gate) {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-demo-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  const database = `sqlite:${join(folder, 'analytics.db')}`
  const importPast = () => importViews(pastViews(Date.now()), { database })
  await importPast().catch(async (error) => {
    if (error.code !== 'DRIVER_MISSING') throw error
    // headgate looks for a driver in the working directory too.
    process.chdir((await npmTool('sqlite')) ?? '.')
    await importPast()
  })
  return createAnalytics({ gate, database })
}

/** Stands in for the analytics until `prepare` has made them, so that nothing is installed unless someone looks. */
export function demoAnalytics(gate) {
  let analytics
  let opening
  let excuse = INSTALLING
  return {
    prepare() {
      opening ??= open(gate).then(
        (opened) => {
          analytics = opened
        },
        (error) => {
          excuse = error.code === 'DRIVER_MISSING' ? NO_DRIVER : error.message
        },
      )
    },
    stats: () => analytics?.stats() ?? { recorded: 0, queued: 0, dropped: 0, failures: 0 },
    routes: (options) => async (request) => {
      await Promise.race([opening, sleep(PATIENCE_MS)])
      return analytics?.routes(options)(request) ?? Response.json({ detail: excuse }, { status: 503 })
    },
  }
}
