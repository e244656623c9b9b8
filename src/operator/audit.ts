import { readChoice } from '../base/fields.ts'
import type { Engine } from '../core/engine.ts'
import { auditEntries } from '../features/controls/audit.ts'
import { type AuditEntry, present } from '../features/controls/audit-entry.ts'
import { span } from '../page/words.ts'
import { sizeInWords } from '../usage/words.ts'
import { isAmong, keysNamed } from './client.ts'
import { pager, textSearch } from './paging.ts'
import type { AuditList, AuditQuery, AuditRow } from './types.ts'
import { isEndless, keyInWords, listed, routesOf, sizeFrom } from './words.ts'

type Action = AuditEntry['action']

const lengthOf = ({ durationMs = Infinity }: AuditEntry, endless = ''): string =>
  isEndless(durationMs) ? endless : ` for ${span(durationMs)}`

const subjectOf = ({ key = '', limit }: AuditEntry): string =>
  keyInWords(key) + (limit ? ` under limit "${limit}"` : '')

function termsOf({ size = [], mode }: AuditEntry): string {
  const sizes = [size].flat().map((each) => sizeInWords(sizeFrom(each)))
  return listed([...(sizes.length > 0 ? [`size ${sizes.join('/')}`] : []), ...(mode ? [`${mode} mode`] : [])])
}

const SUMMARIES: Record<Action, (entry: AuditEntry) => string> = {
  ban: (entry) => `Banned ${entry.key} from ${routesOf(entry.limit)}${lengthOf(entry, ' permanently')}.`,
  unban: (entry) => `Unbanned ${subjectOf(entry)}.`,
  reset: (entry) => `Reset ${subjectOf(entry)}.`,
  override: (entry) => `Gave ${subjectOf(entry)} ${termsOf(entry)}${lengthOf(entry)}.`,
  'clear-override': (entry) => `Cleared the override for ${subjectOf(entry)}.`,
  maintenance: (entry) =>
    entry.on ? `Switched maintenance on${lengthOf(entry)}.` : 'Switched maintenance off.',
  repair: () => 'Repaired the stored controls.',
}

export function auditRow(entry: AuditEntry): AuditRow {
  const { time, action, key, limit, actor, reason } = entry
  // A newer release on the same store may have further actions.
  const summary = Object.hasOwn(SUMMARIES, action)
    ? SUMMARIES[action](entry)
    : `Made a change of kind ${action}.`
  return present({ time, action, key, limit, actor, reason, summary })
}

/** The kept entries that pass a test, the newest first. */
export async function entriesWhere(
  engine: Engine,
  test: (entry: AuditEntry) => boolean,
): Promise<AuditEntry[]> {
  const found: AuditEntry[] = []
  for await (const entry of auditEntries(engine)) if (test(entry)) found.push(entry)
  return found
}

export async function findAudit(engine: Engine, query: AuditQuery = {}): Promise<AuditList> {
  const { policy } = engine
  const { key, limit, action, actor, search } = query
  const cut = pager(query)
  if (action) readChoice(action, ['action'], Object.keys(SUMMARIES))
  const keys = key ? keysNamed(policy, key) : undefined
  const searched = search ? keysNamed(policy, search) : undefined
  const [isActor, holdsText] = [textSearch(actor ?? ''), textSearch(search ?? '')]
  let isLimitKnown = false
  const found = await entriesWhere(engine, (entry) => {
    isLimitKnown ||= entry.limit === limit
    return (
      (!keys || isAmong(keys, entry.key)) &&
      (!limit || entry.limit === limit) &&
      (!action || entry.action === action) &&
      (!actor || isActor(entry.actor)) &&
      (!searched ||
        holdsText(entry.key, entry.limit, entry.actor, entry.reason) ||
        isAmong(searched, entry.key))
    )
  })
  // A limit that has left the policy still has its entries.
  if (limit && !isLimitKnown) policy.limits.named(limit, ['limit'])
  return { total: found.length, entries: cut(found).map(auditRow) }
}
