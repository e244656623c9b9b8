import { HeadgateError } from '../../base/errors.ts'
import { readObject, readWhole } from '../../base/fields.ts'
import type { Engine } from '../../core/engine.ts'
import { readText } from '../../core/policy/values.ts'
import { keyNamed } from '../rate-limit/key-names.ts'
import { type AuditEntry, unpackEntry } from './audit-entry.ts'
import { hasLedger, openLedger } from './changes.ts'
import { spellRange } from './ranges.ts'

export interface AuditQuery {
  /** Only the changes to one client, named as for `reset`, or to one range. */
  key?: string
  limit?: string
  /** The most entries to give. Default: all that are kept, the latest 10,000. */
  count?: number
}

/** Every change that is kept, newest first, read a page at a time. */
export async function* auditEntries(engine: Engine): AsyncGenerator<AuditEntry> {
  if (!hasLedger(engine.policy))
    throw new HeadgateError(
      'STORE_HAS_NO_DOCUMENTS',
      'This store has no documents, and so keeps no audit log.',
    )
  for await (const entry of (await openLedger(engine)).audit()) yield unpackEntry(entry)
}

export async function audit(engine: Engine, query: AuditQuery = {}): Promise<AuditEntry[]> {
  const { policy } = engine
  const { key, limit, count } = readObject(query, [], ['key', 'limit', 'count'])
  const most = count === undefined ? Infinity : readWhole(count, ['count'], 1)
  // A limit that has left the policy still has its entries.
  if (limit !== undefined) readText(limit, ['limit'])
  const keys =
    key !== undefined &&
    new Set([
      spellRange(key) ?? key,
      ...[undefined, ...policy.limits.byName.values()].map((each) => keyNamed(policy, key, each)),
    ])
  const found: AuditEntry[] = []
  for await (const entry of auditEntries(engine)) {
    if ((keys && !keys.has(entry.key as string)) || (limit !== undefined && entry.limit !== limit)) continue
    if (found.push(entry) === most) break
  }
  return found
}
