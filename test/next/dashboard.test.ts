import { afterEach, expect, test, vi } from 'vitest'
import { createGate } from '../../dist/adapters/next/index.js'
import { createDashboard } from '../../dist/dashboard/index.js'

afterEach(() => void vi.unstubAllEnvs())

const copyOfGate = () => createGate({ trustProxy: 1, limit: 7, window: '1h' })
const dashboardOf = (gate) => createDashboard({ gate, authorize: () => true })
const get = (path: string) =>
  new Request(`https://app.test${path}`, { headers: { 'x-forwarded-for': '203.0.113.7' } })

test("a route's dashboard shows what every bundle has decided since start-up", async () => {
  vi.stubEnv('NODE_ENV', 'production')
  const atStartUp = dashboardOf(copyOfGate())
  const inProxy = copyOfGate()
  await inProxy.check(get('/'))
  const inRoute = dashboardOf(copyOfGate())
  const requests = async () => (await (await inRoute.fetch(get('/api/live'))).json()).requests
  atStartUp.close()
  await inProxy.check(get('/'))
  expect(await requests()).toBe(2)
  inRoute.close()
  await inProxy.check(get('/'))
  expect(await requests()).toBe(2)
})
