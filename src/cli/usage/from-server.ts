import type { UsageQuery, UsageReport } from '../../usage/types.ts'
import { callAdmin } from '../admin-api.ts'

export function readFromServer(query: UsageQuery, admin: string): Promise<UsageReport> {
  return callAdmin<UsageReport>(admin, {
    route: 'usage',
    query,
    expected: 'usage report',
    isAnswer({ windows, periods, notes, timeZones }, status) {
      const rows = query.period === undefined ? windows : periods
      return status === 200 && Array.isArray(rows) && Array.isArray(notes) && Boolean(timeZones)
    },
  })
}
