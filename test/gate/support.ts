import { createGate, type GateEvent, type Policy } from '../../src/index.ts'

/** A minute boundary, so that aligned windows start with the test. */
export const START = Date.UTC(2027, 0, 1)

interface Visit {
  method?: string
  headers?: Record<string, string>
  address?: string | null
}

/** A gate on a hand-moved clock, with its events and warnings kept. */
export function testGate(policy: Policy) {
  const time = { now: START }
  const events: GateEvent[] = []
  const warnings: string[] = []
  const gate = createGate({
    clock: () => time.now,
    onEvent: (event) => events.push(event),
    onWarning: (warning) => warnings.push(`${warning.code}: ${warning.message}`),
    ...policy,
  })
  const visit = (path = '/', { method, headers, address = '203.0.113.7' }: Visit = {}) =>
    gate.check(new Request(`http://app.example${path}`, { method, headers }), {
      address: address ?? undefined,
    })
  const status = async (path?: string, options?: Visit) =>
    (await visit(path, options)).response?.status ?? 200
  async function statuses(count: number, path?: string, options?: Visit) {
    const seen = []
    for (let sent = 0; sent < count; sent++) seen.push(await status(path, options))
    return seen
  }
  return { gate, time, events, warnings, visit, status, statuses }
}

/** Reads the user from test headers. */
export function identify(request: Request) {
  const id = request.headers.get('user')
  return id ? { id, tier: request.headers.get('tier') } : null
}

export function errorOf(work: () => unknown) {
  try {
    work()
  } catch (error) {
    return error as Error & { code: string }
  }
  throw new Error('It did not throw.')
}
