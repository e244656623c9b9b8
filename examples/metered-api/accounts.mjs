// The customers. A real API keeps these in its database, with a digest in place of each key.

export const PLANS = {
  free: { name: 'Free', tokens: 5_000, requestsPerMinute: 30 },
  team: { name: 'Team', tokens: 2_000_000, requestsPerMinute: 600 },
  enterprise: { name: 'Enterprise', tokens: Infinity, requestsPerMinute: 6_000 },
}

export const ORGANISATIONS = {
  tinker: { name: 'Tinker & <Sons>', plan: 'free', billingDay: 1 },
  acme: { name: 'Acme Robotics', plan: 'team', billingDay: 15 },
  globex: { name: 'Globex', plan: 'enterprise', billingDay: 31 },
}

export const API_KEYS = new Map([
  ['demo-tinker', { id: 'tinker-main', org: 'tinker' }],
  ['demo-acme', { id: 'acme-production', org: 'acme' }],
  ['demo-acme-staging', { id: 'acme-staging', org: 'acme' }],
  ['demo-globex', { id: 'globex-main', org: 'globex' }],
])

/**
 * The gate's user is the API key, with what the limits need to know of its organisation.
 * @param {Request} request @returns {{ id: string, org: string, plan: string, billingDay: number } | null}
 */
export function identify(request) {
  const key = API_KEYS.get(/^Bearer (.+)/i.exec(request.headers.get('authorization') ?? '')?.[1])
  if (!key) return null
  const { plan, billingDay } = ORGANISATIONS[key.org]
  return { ...key, plan, billingDay }
}
