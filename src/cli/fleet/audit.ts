import { figure } from '../../page/words.ts'
import type { AuditFlags } from '../fleet.ts'
import { printJson } from '../output.ts'
import { printBlocks, printNotes } from '../table.ts'
import { UsageError } from '../wrong-call.ts'
import { withOperations } from './connect.ts'
import { readPages } from './pages.ts'
import { auditTable } from './rows.ts'
import { readCountFlag } from './values.ts'

const MOST_ENTRIES = 10_000

export async function runAudit(key: string | undefined, flags: AuditFlags): Promise<void> {
  const { limit, action, actor, search, count = '50' } = flags
  // The admin API would take the key in a URL, which access logs keep.
  if (key === '-') throw new UsageError("To see an API key's changes, give it to headgate inspect -.")
  const most = readCountFlag(count, MOST_ENTRIES)
  const filter = { key, limit, action, actor, search }
  await withOperations(flags, async ({ audit }) => {
    const [total, rows] = await readPages(async (page) => {
      const { total, entries } = await audit({ ...filter, ...page })
      return [total, entries]
    }, most)
    const isFiltered = Object.values(filter).some((value) => value !== undefined)
    if (flags.json) printJson(rows)
    else if (rows.length > 0) printBlocks(auditTable(rows))
    else printBlocks([isFiltered ? 'No change matches.' : 'No change is recorded.'])
    if (total > rows.length)
      printNotes([`These are the latest ${figure(rows.length)} of ${figure(total)}. --count shows more.`])
  })
}
