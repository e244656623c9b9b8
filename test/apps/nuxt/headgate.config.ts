import type { Policy } from 'headgate'
import { plugins } from './end-probe.mjs'
import { withOutcomes } from './outcome-probe.mjs'
import { policy as shared } from './shared-policy.mjs'

const policy = withOutcomes(shared)

export default {
  ...policy,
  plugins,
  limits: {
    ...policy.limits,
    shop: { limit: 2, window: '1m' },
    mail: { limit: 3, window: '1h' },
    news: { limit: 1, window: '1h', prefetch: 3 },
  },
  rules: [
    ...policy.rules,
    { path: ['/shop', '/api/items'], limit: 'shop' },
    { path: '/news', limit: 'news' },
    { path: '/latest', rewrite: '/news' },
    { path: '/api/mail', limit: 'mail' },
    { path: '/api/_actions/ruled', limit: { limit: 1, window: '1h', name: 'ruled' } },
    { path: ['/report', '/vault', '/team/:name', '/__nuxt_island/Payroll'], require: 'user' },
    { path: '/api/office', allow: ['127.2.0.1'] },
    { path: '/about', deny: ['127.2.0.2'] },
  ],
} satisfies Policy
