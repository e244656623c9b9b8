import type { Top } from '../../dashboard/fleet-types.ts'
import type {
  AuditList,
  BanList,
  Inspection,
  InspectQuery,
  Maintenance,
  OrderAnswer,
  OverrideList,
  Session,
} from '../../operator/types.ts'
import { callAdmin } from '../admin-api.ts'
import type { Operations } from './operations.ts'
import { readPages } from './pages.ts'

export function onServer(admin: string): Operations {
  const get = <Answer>(
    route: string,
    query: object,
    expected: string,
    field: keyof Answer,
  ): Promise<Answer> =>
    callAdmin<Answer>(admin, {
      route,
      query,
      expected,
      isAnswer: (body, status) => status === 200 && body[field] !== undefined,
    })
  const inspect = (body: InspectQuery): Promise<Inspection> =>
    callAdmin<Inspection>(admin, {
      route: 'inspect',
      body,
      expected: 'report on a client',
      isAnswer: ({ limits }, status) => status === 200 && Array.isArray(limits),
    })

  return {
    inspect,
    async order({ action, ...fields }, actor) {
      // An older server has the ban routes too, and knows nothing of a dry run.
      await get<Session>('session', {}, 'admin API', 'readOnly')
      const { plan, outcome } = await callAdmin<OrderAnswer>(admin, {
        route: action === 'ban' ? 'bans' : action,
        body: { ...fields, actor },
        writes: !fields.dryRun,
        expected: 'plan',
        isAnswer: ({ plan }) => Array.isArray(plan?.confirm),
      })
      return outcome ? { plan, outcome } : { plan }
    },
    async bans(search) {
      const [, rows] = await readPages(async (page) => {
        const { total, bans } = await get<BanList>('bans', { search, ...page }, 'list of bans', 'bans')
        return [total, bans]
      })
      return rows
    },
    overrides: (query) => get<OverrideList>('overrides', query, 'list of overrides', 'overrides'),
    audit: (query) => get<AuditList>('audit', query, 'audit log', 'entries'),
    maintenance: () => get<Maintenance>('maintenance', {}, 'maintenance switch', 'on'),
    top: (query) => get<Top>('top', query, 'list of clients', 'clients'),
  }
}
