import { onTestFinished, vi } from 'vitest'
import { createGate, type Policy } from '../../src/index.ts'

const users = { ada: { id: 'ada', role: 'admin' }, max: { id: 'max', role: 'member' } }

/** A gate on a clock that stands still, where the header `user` signs one in. */
export function testGate(policy: Policy = {}) {
  const identify = (request: Request) => users[request.headers.get('user') as keyof typeof users]
  return createGate({ clock: () => 0, identify, ...policy })
}

export function from(address: string, user?: string) {
  return {
    address,
    request: new Request('http://app.test/page', { method: 'POST', headers: user ? { user } : {} }),
  }
}

export function formOf(...fields: [string, string | File][]) {
  const form = new FormData()
  for (const [name, value] of fields) form.append(name, value)
  return form
}

export function watchConsole(method: 'error' | 'warn' = 'error') {
  const spy = vi.spyOn(console, method).mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return spy
}

export const withCode = (code: string) => ({ error: { code } })
