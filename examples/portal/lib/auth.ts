import { createAuth } from 'headgate/auth/next'
import policy from '@/headgate.config'
import { authOptions } from '@/lib/auth-options'
import type { Role, Viewer } from '@/lib/terms'

export const { auth, gate, proxy, handlers, getSession, requireSession, lockout, providers } = createAuth(
  authOptions,
  {
    policy,
    // Asked on every request, so a suspension or a new role takes effect at once.
    identify: ({ user: { id, name, email, role, status, twoFactorEnabled } }): Viewer | null =>
      status === 'active'
        ? { id, name, email, role: role as Role, twoFactorEnabled: !!twoFactorEnabled }
        : null,
  },
)
