import { DAY_MS } from '../../../base/duration.ts'
import type { Sql } from '../database/sql.ts'

export const SWEEP_EVERY_MS = 600_000

/** What the server that swept last keeps, which tells an import whether its days would be deleted. */
export interface NotedRetention {
  readonly retentionMs: number
  readonly sweptAt: number
}

/** The start of the oldest UTC day that is kept. */
export function cutOffOf(retentionMs: number, now: number): number {
  return Math.floor((now - retentionMs) / DAY_MS) * DAY_MS
}

export async function noteRetention(sql: Sql, retentionMs: number, now: number): Promise<void> {
  await sql(
    `INSERT INTO headgate_retention (id, swept_at, retention_ms) VALUES (1, ?, ?)
     ON CONFLICT (id) DO UPDATE SET swept_at = excluded.swept_at, retention_ms = excluded.retention_ms`,
    [now, retentionMs === Infinity ? null : retentionMs],
  )
}

export async function readRetention(sql: Sql): Promise<NotedRetention | undefined> {
  const [row] = await sql('SELECT swept_at, retention_ms FROM headgate_retention')
  return row && { retentionMs: Number(row.retention_ms ?? Infinity), sweptAt: Number(row.swept_at) }
}
