// The shop's made-up customers: members who sign in, and organisations that call its API with a key.
import { createGate } from 'headgate'

export const MEMBERS = ['ann', 'bo', 'chidi', 'dana', 'eli']

export const TRIAL_SIZE = 50_000

/** `used` is each month's requests, from this one backwards. */
export const ORGANISATIONS = [
  { org: 'acme', apiKey: 'demo-key-acme', used: [9_700, 8_720, 7_310, 6_480, 4_150, 2_030] },
  { org: 'globex', apiKey: 'demo-key-globex', used: [13_260, 9_870, 9_410, 5_220] },
  { org: 'initech', apiKey: 'demo-key-initech', used: [1_180, 2_460, 2_390] },
]

/** @param {Request} request @returns {{ id: string, org?: string } | null} */
function identify({ headers }) {
  const { org } = ORGANISATIONS.find(({ apiKey }) => apiKey === headers.get('x-api-key')) ?? {}
  if (org) return { id: `${org}-sync`, org }
  const id = /\bmember=(\w+)/.exec(headers.get('cookie') ?? '')?.[1]
  return MEMBERS.includes(id) ? { id } : null
}

/** Adds the limits that need a user, which no access log has. @param {object} policy @returns {object} */
export function withCustomers(policy) {
  return {
    ...policy,
    identify,
    limits: {
      ...policy.limits,
      members: { by: 'user', limit: 15, window: '1m' },
      'api-keys': { by: 'header:x-api-key', onMissingKey: 'deny', limit: 120, window: '1m' },
      monthly: {
        by: 'user.org',
        onMissingKey: 'deny',
        limit: 10_000,
        window: 'month',
        warnAt: [0.8, 1],
        history: '400d',
      },
    },
    rules: [
      ...policy.rules,
      { path: '/account/**', require: 'user', limit: 'members' },
      { path: '/v1/**', require: 'user', limit: ['api-keys', 'monthly'] },
    ],
  }
}

/** Charges each month's usage as one request, on a clock that is set back. @param {object} policy @returns {Promise<void>} */
export async function seedUsage({ store, limits }) {
  const today = new Date()
  let now = 0
  // Only a month with an override can have gone past the limit.
  const limit = ({ user }) => (user.used > limits.monthly.limit ? TRIAL_SIZE : limits.monthly.limit)
  const monthly = { ...limits.monthly, limit, warnAt: undefined, cost: ({ user }) => user.used }
  const user = { id: 'seed', org: '', used: 0 }
  const gate = createGate({
    store,
    clock: () => now,
    identify: () => user,
    limits: { monthly },
    rules: [{ limit: 'monthly' }],
  })
  for (let monthsAgo = 5; monthsAgo >= 0; monthsAgo--) {
    now = Date.UTC(today.getUTCFullYear(), today.getUTCMonth() - monthsAgo)
    for (const { org, used } of ORGANISATIONS) {
      if (!used[monthsAgo]) continue
      Object.assign(user, { org, used: used[monthsAgo] })
      await gate.check(new Request('http://shop.example/v1/orders'), { address: '192.0.2.1' })
    }
  }
  await gate.close()
}
