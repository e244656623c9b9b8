// The policy that the soak serves. Each limit has a route of its own name, and is a sliding log by the header x-key.
const HOUR = 3_600_000

export const STORE_TIMEOUT_MS = 300

export const LIMITS = {
  rate: { limit: 10, window: 1000, onStoreFailure: 'deny' },
  quota: { limit: 5, window: HOUR, onStoreFailure: 'deny' },
  banning: { limit: 3, window: 1000, ban: HOUR, onStoreFailure: 'deny' },
  local: { limit: 5, window: HOUR, onStoreFailure: 'local' },
}

/** The size of the limit `canary`, which nobody reaches. It shows which edition of the policy is in force. */
export const canaryLimit = (edition) => 1_000_000 + edition

export function policyOf({ storeUrl, upstream, edition }) {
  const canary = { limit: canaryLimit(edition), window: 1000, onStoreFailure: 'deny' }
  const limits = Object.entries({ ...LIMITS, canary })
  return {
    store: `${storeUrl}?timeout=${STORE_TIMEOUT_MS}ms`,
    limits: Object.fromEntries(limits.map(([name, limit]) => [name, { ...limit, by: 'header:x-key' }])),
    rules: limits.map(([name]) => ({ path: `/${name}`, limit: name })),
    proxy: { listen: '127.0.0.1:0', upstreams: [upstream] },
  }
}
