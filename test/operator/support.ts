import { createGate, memoryStore, type Store } from 'headgate'
import { createDashboard } from 'headgate/dashboard'
import { onTestFinished } from 'vitest'
import type { Inspection, OrderAnswer } from '../../src/operator/types.ts'

export const TOKEN = 'a-token-for-the-tests'
export const OPERATOR = '192.0.2.1'
export const ANN = '203.0.113.1'
export const BOB = '203.0.113.2'
export const API_KEY = 'sk_live_4f9a8b7c6d5e'
export const START = Date.UTC(2027, 0, 15, 10)

const USERS: Record<string, object> = {
  'Bearer ann-has-this-key': { id: 'ann', org: 'acme', tier: 'pro' },
  'Bearer bob-has-this-key': { id: 'bob', org: 'globex' },
}
export const AS_ANN = { authorization: 'Bearer ann-has-this-key' }

export const POLICY = {
  identify: (request: Request) => USERS[request.headers.get('authorization') ?? ''],
  limits: {
    api: { limit: 2, window: '1m' },
    login: { limit: 1, window: '1h', ban: '2h' },
    trial: { limit: 1, window: '1h', mode: 'shadow' },
    seat: { by: 'user', limit: 10, window: '1m', tiers: true },
    monthly: { by: 'user.org', limit: 3, window: 'month', history: '400d' },
    keyed: { by: 'header:x-api-key', limit: 2, window: '1h', onMissingKey: 'deny' },
    pages: { by: ['ip', 'route'], limit: 5, window: '1h' },
    nets: { by: 'network', limit: 100, window: '1h' },
  },
  rules: [
    { path: '/api/**', limit: ['api', 'trial'] },
    { path: '/login', limit: 'login' },
    { path: '/app', limit: ['seat', 'monthly'] },
    { path: '/keyed', limit: 'keyed' },
    { path: '/docs/**', limit: ['pages', 'nets'] },
  ],
}

/** A shared store that fails as a real one does: decisions come from a fallback, and all else rejects. */
export function failingStore(): Store & { isDown: boolean } {
  const [real, fallback] = [memoryStore(), memoryStore()]
  const requireUp = (): void => {
    if (store.isDown) throw new Error('It does not answer.')
  }
  const store: Store & { isDown: boolean } = {
    isDown: false,
    shared: true,
    settles: true,
    async decide(requests) {
      if (!store.isDown) return real.decide(requests)
      if (!requests.every(({ operation }) => ['take', 'peek'].includes(operation))) requireUp()
      return (await fallback.decide(requests)).map((answer) => ({ ...answer, degraded: true }))
    },
    async bans(name, now) {
      requireUp()
      return real.bans(name, now)
    },
    clear() {},
  }
  return store
}

type Answer = Required<OrderAnswer> & { status: number; detail?: string; code?: string; field?: string }

/** A gate with a clock of its own and its dashboard, for the length of the running test. */
export function operate(changes: object = {}, options: object = {}) {
  const clock = { now: START }
  const events: object[] = []
  const policy = {
    ...POLICY,
    clock: () => clock.now,
    onEvent: (event: object) => events.push(event),
    onWarning() {},
  }
  const gate = createGate({ ...policy, ...changes } as object)
  const dashboard = createDashboard({ gate, ...(!('authorize' in options) && { token: TOKEN }), ...options })
  const { basePath = '' } = options as { basePath?: string }
  onTestFinished(() => {
    dashboard.close()
    return gate.close()
  })

  async function visit(address: string, path: string, times = 1, headers = {}): Promise<number> {
    let status = 200
    for (let sent = 0; sent < times; sent++) {
      const { response } = await gate.check(new Request(`http://shop.example${path}`, { headers }), {
        address,
      })
      status = response?.status ?? 200
    }
    return status
  }
  function send(method: string, path: string, body?: unknown, token = TOKEN): Promise<Response> {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' }
    const init = { method, headers, body: body === undefined ? null : JSON.stringify(body) }
    return dashboard.fetch(new Request(`http://admin.example${basePath}${path}`, init), { address: OPERATOR })
  }
  async function order(route: string, body: object): Promise<Answer> {
    const response = await send('POST', `/api/${route}`, body)
    return { ...(await response.json()), status: response.status }
  }
  const read = async (route: string) => (await send('GET', `/api/${route}`)).json()
  const inspect = async (client: string, more = {}): Promise<Inspection> =>
    (await send('POST', '/api/inspect', { client, ...more })).json()
  return { gate, clock, events, visit, send, order, read, inspect }
}
