import { join } from 'node:path'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import type { Policy } from '../../src/index.ts'
import { type AnalyticsOptions, createAnalytics } from '../../src/insight/analytics/index.ts'
import { loadSqlite } from '../../src/stores/drivers/sqlite.ts'
import { testGate } from '../gate/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { query, startPostgres } from '../support/postgres.mjs'
import { provideSqlite } from '../support/sqlite.ts'
import type { PlainView } from './plain-count.ts'

export const CHROME =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36'
export const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1'
export const BROWSER = { 'user-agent': CHROME, accept: 'text/html' }
export const MINUTE = 60_000
export const DAY = 86_400_000

export const sqlite = await provideSqlite()

export const newFile = () => `sqlite:${join(scratchFolder(), 'analytics.db')}`

/** Starts a server for the file's tests. `newDatabase` gives nothing where there is no Postgres. */
export function withPostgres() {
  let server: Awaited<ReturnType<typeof startPostgres>>
  beforeAll(async () => {
    server = await startPostgres()
  })
  afterAll(() => server?.stop())
  return { newDatabase: async () => server?.newDatabase(), server: () => server }
}

export async function rowsOf(database: string, sql: string): Promise<Record<string, unknown>[]> {
  if (!database.startsWith('sqlite:')) return query(database, sql)
  const file = new (loadSqlite())(database.slice('sqlite:'.length))
  try {
    if (sql.startsWith('SELECT')) return file.prepare(sql).all() as Record<string, unknown>[]
    file.exec(sql)
    return []
  } finally {
    file.close()
  }
}

/** A gate on a hand-moved clock, with analytics. `open` is a browser opening a page. */
export function site(options: AnalyticsOptions = {}, policy: Policy = {}) {
  const tested = testGate(policy)
  const database = (options.database ?? newFile()) as string
  const analytics = createAnalytics({ gate: tested.gate, ...options, database })
  onTestFinished(() => analytics.close())
  const open = (path = '/', headers: Record<string, string> = {}, address?: string) =>
    tested.status(path, { headers: { ...BROWSER, ...headers }, address })
  async function views() {
    await analytics.flush()
    return (await analytics.views()).reverse()
  }
  return {
    ...tested,
    database,
    analytics,
    open,
    views,
    paths: async () => (await views()).map(({ path }) => path),
  }
}

/** Opens each page at its time, and writes them all in one batch at `writtenAt`. */
export async function record(
  { time, open, analytics }: Pick<ReturnType<typeof site>, 'time' | 'open' | 'analytics'>,
  views: readonly PlainView[],
  writtenAt = views[views.length - 1].time,
) {
  for (const view of views) {
    time.now = view.time
    const headers = { 'user-agent': view.agent, referer: view.site && `https://${view.site}/` }
    await open(encodeURI(view.path), headers, view.address)
  }
  time.now = writtenAt
  await analytics.flush()
}
