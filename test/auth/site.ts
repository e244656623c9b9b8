import { memoryAdapter } from 'better-auth/adapters/memory'
import { vi } from 'vitest'

export const ORIGIN = 'http://app.test'
export const SECRET = 'kJ8vQ2mZx7Lw4Rt9Yp1Bn6Hc3Fd5Gs0AeUi'
export const ADA = { email: 'ada@example.com', password: 'correct horse', name: 'Ada' }

/** Real Better Auth in memory. Only its password hash is replaced, by one that is quick and can be counted. */
export function authOptions() {
  const tables = { user: [], session: [], account: [], verification: [], twoFactor: [] }
  const verify = vi.fn(async ({ hash, password }) => hash === `hash:${password}`)
  const options = {
    database: memoryAdapter(tables),
    logger: { disabled: true },
    emailAndPassword: {
      enabled: true,
      password: { hash: async (password: string) => `hash:${password}`, verify },
      sendResetPassword: async () => {},
    },
  }
  return { options, tables, verify }
}

/** Keeps cookies as a browser does. */
export class CookieJar {
  readonly #cookies = new Map<string, string>()

  keep(response: Response) {
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
      if (value) this.#cookies.set(name, value)
      else this.#cookies.delete(name)
    }
    return response
  }

  toString() {
    return [...this.#cookies].map((pair) => pair.join('=')).join('; ')
  }
}

export function requestTo(path: string, body: object | undefined, headers: Record<string, string>) {
  return new Request(ORIGIN + path, {
    method: body ? 'POST' : 'GET',
    body: body && JSON.stringify(body),
    headers: { origin: ORIGIN, 'content-type': 'application/json', ...headers },
  })
}
