import { fileURLToPath } from 'node:url'
import { identify, PLANS } from './accounts.mjs'

const folder = process.env.DATA_DIR ?? fileURLToPath(new URL('.data', import.meta.url))

/** Limits are charged before `require` refuses a guest. */
const planOf = (user) => PLANS[user?.plan ?? 'free']

export default {
  store: `sqlite:${folder}/usage.db`,
  identify,
  securityHeaders: { csp: "default-src 'self'; img-src data:" },
  limits: {
    // Each key has its own rate. A request without a valid key is counted by its IP address.
    requests: { by: 'user', window: '1m', limit: ({ user }) => planOf(user).requestsPerMinute },
    // The keys of an organisation share its tokens.
    tokens: {
      by: 'user.org',
      onMissingKey: 'allow',
      window: 'month',
      anchor: 'user.billingDay',
      limit: ({ user }) => planOf(user).tokens,
      cost: 500,
      settle: 'llm',
      warnAt: [0.8, 1],
      history: '400d',
    },
  },
  rules: [
    { path: '/v1/**', require: 'user' },
    { path: '/v1/chat/completions', method: 'POST', limit: ['requests', 'tokens'] },
  ],
}
