import { createGate } from 'headgate'
import { guard } from 'headgate/qwik'
import { plugins } from '../end-probe.mjs'
import { withOutcomes } from '../outcome-probe.mjs'
import { policy as shared } from '../shared-policy.mjs'

const policy = withOutcomes(shared)

export const gate = createGate({
  ...policy,
  plugins,
  securityHeaders: { csp: "script-src 'self' 'nonce-{nonce}'" },
  limits: {
    ...policy.limits,
    contact: { limit: 1, window: '1h' },
    report: { limit: 2, window: '1h', by: async ({ client }) => client },
    busy: { algorithm: 'concurrency', limit: 1, window: '1h' },
  },
  rules: [
    ...policy.rules,
    { path: '/login', limit: 'small', query: { counted: true } },
    { path: ['/api/busy', '/api/busy-alias'], limit: 'busy' },
    { path: '/api/busy-alias', rewrite: '/api/busy' },
  ],
})

export const limitContact = guard(gate, { limit: 'contact' })
export const limitReport = guard(gate, { limit: 'report' })
