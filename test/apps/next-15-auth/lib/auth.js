import { memoryAdapter } from 'better-auth/adapters/memory'
import { createAuth } from 'headgate/auth/next'

// The middleware and each route load this file for themselves, and must see one database.
globalThis.tables ??= { user: [], session: [], account: [], verification: [] }

export const { proxy, handlers, requireSession } = createAuth(
  {
    database: memoryAdapter(globalThis.tables),
    emailAndPassword: { enabled: true },
    rateLimit: { enabled: false },
  },
  { policy: { signIn: '/login', rules: [{ path: '/account', require: 'user' }] } },
)
