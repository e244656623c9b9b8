import { createDashboard, type Dashboard } from 'headgate/dashboard'
import { gate, getSession } from '@/lib/auth'

export const dashboard: Dashboard = createDashboard({
  gate,
  basePath: '/admin/gate',
  authorize: async () => (await getSession())?.user.role === 'admin',
})
