import type { Mount } from '../../request/path.ts'
import { type AnalyticsOptions, readAnalyticsOptions } from './options.ts'
import type { Hit } from './record/hit.ts'
import { type NotedRetention, readRetention } from './write/retention.ts'
import { BATCH_SIZE, writeViews } from './write/writer.ts'

const NO_MOUNT: Mount = { base: [], locales: new Map() }

/** Writes past hits, which must be in order of time, and says how many were page views. It deletes nothing. */
export async function importViews(hits: Iterable<Hit>, options: AnalyticsOptions): Promise<number> {
  const settings = readAnalyticsOptions(options, [])
  const database = settings.location()
  const write = (batch: Hit[]): Promise<number> => writeViews(database, settings, batch, NO_MOUNT, Date.now())
  let recorded = 0
  let batch: Hit[] = []
  try {
    for (const hit of hits) {
      if (batch.push(hit) < BATCH_SIZE) continue
      recorded += await write(batch)
      batch = []
    }
    return recorded + (batch.length > 0 ? await write(batch) : 0)
  } finally {
    await database.close()
  }
}

/** The retention of the server that last swept the database, if one has said. */
export async function serversRetention(options: AnalyticsOptions): Promise<NotedRetention | undefined> {
  const database = readAnalyticsOptions(options, []).location()
  return database
    .read(async (sql, isExtended) => (isExtended ? readRetention(sql) : undefined))
    .finally(() => database.close())
}

/** Whether the database holds a page view later than `after` and no later than `until`. */
export async function hasViews(after: number, until: number, options: AnalyticsOptions): Promise<boolean> {
  const database = readAnalyticsOptions(options, []).location()
  const query = 'SELECT id FROM headgate_page_views WHERE time > ? AND time <= ? LIMIT 1'
  return database
    .read(async (sql) => (await sql(query, [after, until])).length > 0)
    .finally(() => database.close())
}
