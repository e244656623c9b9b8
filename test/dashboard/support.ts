import { join } from 'node:path'
import { createGate } from 'headgate'
import { createAnalytics } from 'headgate/analytics'
import { createDashboard } from 'headgate/dashboard'
import { onTestFinished } from 'vitest'
import { scratchFolder } from '../support/cli.ts'

export const TOKEN = 'a-token-for-the-tests'
export const BEARER = { authorization: `Bearer ${TOKEN}` }
export const BROWSER = {
  accept: 'text/html',
  'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
}

export const POLICY = {
  limits: {
    api: { limit: 2, window: '1h' },
    login: { limit: 1, window: '1h', ban: '2h' },
    trial: { limit: 1, window: '1h', mode: 'shadow' },
  },
  rules: [
    { path: '/api/**', limit: ['api', 'trial'] },
    { path: '/login', limit: 'login' },
  ],
}

/** A gate and its dashboard, for the length of the running test. */
export function watchedGate(policy: object = POLICY, { withAnalytics = false, ...options } = {}) {
  const gate = createGate(policy)
  const analytics = withAnalytics
    ? createAnalytics({ gate, database: `sqlite:${join(scratchFolder(), 'views.db')}` })
    : undefined
  onTestFinished(() => analytics?.close())
  const dashboard = createDashboard({
    gate,
    analytics,
    ...(!('authorize' in options) && { token: TOKEN }),
    ...options,
  })

  async function visit(address: string, path: string, times = 1, headers = {}) {
    let status = 200
    for (let sent = 0; sent < times; sent++) {
      const verdict = await gate.check(new Request(`http://shop.example${path}`, { headers }), { address })
      status = verdict.response?.status ?? 200
    }
    return status
  }
  const ask = (path: string, init: RequestInit = {}, address = '192.0.2.1') =>
    dashboard.fetch(new Request(`http://admin.example${path}`, { headers: BEARER, ...init }), { address })
  const post = (path: string, body: unknown, headers = {}) =>
    ask(path, {
      method: 'POST',
      headers: { ...BEARER, 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    })
  const read = async (path: string) => (await ask(path)).json()
  return { gate, analytics, dashboard, visit, ask, post, read }
}
