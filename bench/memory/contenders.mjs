// Each contender is opened with a limit per minute. It gives `call(key)`, its own method with nothing around it,
// and `passed(result)`. rate-limiter-flexible refuses by rejecting, which the loops catch.
const WINDOW_MS = 60_000
const allowed = (decision) => decision.allowed

async function headgate(options) {
  const { createLimiter } = await import('../../dist/index.js')
  return createLimiter({ window: WINDOW_MS, ...options })
}

async function flexible(options) {
  const { RateLimiterMemory } = await import('rate-limiter-flexible')
  const limiter = new RateLimiterMemory({ duration: WINDOW_MS / 1000, ...options })
  return { call: (key) => limiter.consume(key), passed: () => true }
}

/** @type {Record<string, (limit: number) => Promise<{ call: Function, passed: Function, sync?: boolean }>>} */
export const contenders = {
  async headgate(limit) {
    const limiter = await headgate({ limit })
    return { call: (key) => limiter.limit(key), passed: allowed }
  },

  async 'headgate with { cost }'(limit) {
    const limiter = await headgate({ limit: 2 * limit })
    return { call: (key) => limiter.limit(key, { cost: 2 }), passed: allowed }
  },

  async 'headgate, two limits'(limit) {
    const hourly = { limit: 100_000, window: '1h' }
    const limiter = await headgate({ window: undefined, limits: [{ limit, window: WINDOW_MS }, hourly] })
    return { call: (key) => limiter.limit(key), passed: allowed }
  },

  'rate-limiter-flexible': (limit) => flexible({ points: limit }),

  // Without a prefix it builds no second string for each call.
  "rate-limiter-flexible, keyPrefix ''": (limit) => flexible({ points: limit, keyPrefix: '' }),

  async 'express-rate-limit'(limit) {
    const { MemoryStore } = await import('express-rate-limit')
    const store = new MemoryStore()
    store.init({ windowMs: WINDOW_MS })
    return { call: (key) => store.increment(key), passed: ({ totalHits }) => totalHits <= limit }
  },

  async 'headgate limitSync'(limit) {
    const limiter = await headgate({ limit, algorithm: 'fixed-window' })
    return { call: (key) => limiter.limitSync(key), passed: allowed, sync: true }
  },

  async hitlimit(limit) {
    const { memoryStore } = await import('@joint-ops/hitlimit/stores/memory')
    const store = memoryStore()
    return {
      call: (key) => store.hit(key, WINDOW_MS, limit),
      passed: ({ count }) => count <= limit,
      sync: true,
    }
  },

  async 'bare Map counter (no clock)'(limit) {
    const counters = new Map()
    const call = (key) => {
      const counter = counters.get(key)
      if (counter) return ++counter.count
      counters.set(key, { count: 1 })
      return 1
    }
    return { call, passed: (count) => count <= limit, sync: true }
  },
}
