// The page's script is made by the build, so these tests run the built package.

import { createGate, type GateEvent, type Policy } from 'headgate'
import { onTestFinished } from 'vitest'
import { PAGE, solve } from './solver.ts'

export const SECRET = 'a secret of thirty-two bytes, or more'
export const START = Date.UTC(2027, 0, 1)
export const EASY = { secret: SECRET, difficulty: 0.1 }

interface Visit {
  method?: string
  headers?: Record<string, string>
  address?: string
  cookie?: string
}

/** A gate on a hand-moved clock. Its visitors are browsers that open pages. */
export function site(policy: Policy, time = { now: START }) {
  const events: GateEvent[] = []
  const gate = createGate({
    clock: () => time.now,
    onEvent: (event) => events.push(event),
    challenge: EASY,
    ...policy,
  })
  onTestFinished(() => gate.close())
  async function open(path = '/', { method, headers, address = '203.0.113.7', cookie }: Visit = {}) {
    const request = new Request(`http://app.example${path}`, {
      method,
      headers: { ...PAGE, ...(cookie && { cookie }), ...headers },
    })
    const verdict = await gate.check(request, { address })
    const { reason, response } = verdict
    return {
      reason,
      status: response?.status,
      headers: response?.headers ?? verdict.headers,
      body: (await response?.text()) ?? '',
    }
  }
  async function redeem(solution: string, visit: Visit = {}) {
    const answer = await open('/', {
      ...visit,
      headers: { ...visit.headers, 'headgate-solution': solution },
    })
    return { ...answer, cookie: answer.headers.get('set-cookie')?.split(';')[0] as string }
  }
  const earnPass = async (visit: Visit = {}, path = '/') =>
    (await redeem(await solve((await open(path, visit)).body), visit)).cookie
  async function reasons(count: number, path?: string, visit?: Visit) {
    const seen = []
    for (let sent = 0; sent < count; sent++) seen.push((await open(path, visit)).reason)
    return seen
  }
  return { gate, time, events, open, redeem, earnPass, reasons }
}
