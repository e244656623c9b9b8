import type { AuditList, AuditRow } from '../../../operator/types.ts'
import { type Column, type Content, element, empty, own, table } from '../dom.ts'
import { clientLink } from '../links.ts'
import { pagedList } from '../paged-list.ts'
import { dayAndClock } from '../wording.ts'

export const WHY: Column<{ reason?: string; actor?: string }> = [
  'Reason',
  ({ reason, actor }) => [reason && own(reason), actor && element('small', 'by ', own(actor))],
  '.text.why',
]

/** The key becomes a link where the sentence names it. */
function summaryOf({ summary, key }: AuditRow): Content[] {
  if (!key || key === '*') return [summary]
  const at = summary.indexOf(` ${key} `) + 1
  if (at === 0) return [summary, element('small.key', clientLink(key))]
  return [summary.slice(0, at), clientLink(key), summary.slice(at + key.length)]
}

export function auditTable(entries: readonly AuditRow[], otherwise?: Content): Content {
  return table(
    entries,
    [
      ['When', ({ time }) => element('span.soft', dayAndClock(time)), '.tight'],
      ['Who', ({ actor }) => actor && own(actor), '.text.brief'],
      ['What', summaryOf, '.text'],
      ['Why', ({ reason }) => reason && own(reason), '.text.why'],
    ],
    otherwise,
  )
}

export const loadAudit: () => Promise<void> = pagedList<AuditList>({
  name: 'audit',
  failed: 'The audit log could not be read',
  show: ({ entries }, isSearch) =>
    auditTable(
      entries,
      isSearch
        ? empty('No entry matches', 'Search for part of a key, a reason or a name.')
        : empty('No changes yet', 'Every change by code, command or dashboard shows here.'),
    ),
})
