import { createGate } from 'headgate'
import { upstashStore } from 'headgate/upstash'
import { plugins } from '../end-probe.mjs'
import { withOutcomes } from '../outcome-probe.mjs'
import { policy as shared } from '../shared-policy.mjs'

const policy = withOutcomes(shared)
const url = process.env.STORE_URL
const hourly = (limit) => ({ limit, window: '1h' })

const localized = { locales: { list: ['en', 'de'], default: 'en', prefix: 'always' }, protect: 'all' }

export const settings = {
  ...policy,
  plugins,
  ...(process.env.LOCALIZED && localized),
  store: url && upstashStore({ url, token: 'test-token', timeout: '30s' }),
  challenge: { secret: 'the secret of the Next.js test app', difficulty: 0.1, budget: 2 },
  limits: {
    busy: { ...hourly(0), onExceeded: 'challenge' },
    ...policy.limits,
    group: hourly(3),
    pages: hourly(5),
    feed: hourly(2),
    posts: hourly(1),
    done: hourly(2),
    mail: hourly(2),
    slot: { ...hourly(1), algorithm: 'concurrency' },
  },
  rules: [
    ...policy.rules,
    { path: '/api/group-a', limit: 'group' },
    { path: ['/links', '/items/**'], limit: 'pages' },
    { path: '/feed/:name', limit: 'feed' },
    { path: ['/settings', '/legacy', '/solo/private', '/api/composed'], require: 'user' },
    { path: '/settings', method: 'POST', limit: 'posts' },
    { path: '/busy', limit: 'busy' },
    { path: '/done', limit: 'done' },
    { path: ['/api/mail', '/contact'], method: 'POST', limit: 'mail' },
    { path: '/api/slow', limit: 'slot' },
  ],
}

export const gate = createGate(settings)
