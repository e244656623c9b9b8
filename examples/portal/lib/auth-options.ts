import type { BetterAuthOptions } from 'better-auth'
import { drizzleAdapter } from 'better-auth/adapters/drizzle'
import { magicLink } from 'better-auth/plugins/magic-link'
import { twoFactor } from 'better-auth/plugins/two-factor'
import { db } from '@/db'
import * as schema from '@/db/auth-tables'
import { completePasswordLink, findAccount } from '@/lib/data/accounts'
import { sendMail } from '@/lib/mail'
import { MIN_PASSWORD_LENGTH } from '@/lib/terms'

const MINUTE_S = 60
const ACTIVATION_MS = 24 * 60 * 60 * 1000

/** One kind of link both activates a pending account and resets an active one's password. */
async function sendPasswordLink(to: string, token: string): Promise<void> {
  const status = (await findAccount({ email: to }))?.status
  const url = new URL(`/password?token=${token}`, process.env.BETTER_AUTH_URL)
  if (status === 'pending') {
    const text = `Welcome. Choose a password to activate your account. The link works once, for 24 hours.\n\n${url}`
    sendMail({ to, subject: 'Activate your account', text })
  } else if (status === 'active') {
    sendMail({ to, subject: 'Reset your password', text: `This link works once, for an hour.\n\n${url}` })
  }
}

export const authOptions = {
  database: drizzleAdapter(db, { provider: 'pg', schema }),
  user: {
    additionalFields: {
      role: { type: 'string', input: false },
      status: { type: 'string', input: false },
    },
  },
  account: { encryptOAuthTokens: true },
  verification: { storeIdentifier: 'hashed' },
  onAPIError: { errorURL: '/login' },
  emailAndPassword: {
    enabled: true,
    disableSignUp: true,
    minPasswordLength: MIN_PASSWORD_LENGTH,
    resetPasswordTokenExpiresIn: 60 * MINUTE_S,
    revokeSessionsOnPasswordReset: true,
    sendResetPassword: ({ user, token }) => sendPasswordLink(user.email, token),
    onPasswordReset: ({ user }) => completePasswordLink(user.id),
  },
  databaseHooks: {
    // Accounts come by invitation only, whatever a provider vouches for.
    user: { create: { before: async () => false } },
    // Every way of signing in ends here.
    session: {
      create: { before: async ({ userId }) => (await findAccount({ id: userId }))?.status === 'active' },
    },
    verification: {
      create: {
        // A password link's value is its account's id.
        before: async (link) => {
          if ((await findAccount({ id: link.value }))?.status !== 'pending') return true
          return { data: { ...link, expiresAt: new Date(Date.now() + ACTIVATION_MS) } }
        },
      },
    },
  },
  plugins: [
    magicLink({
      disableSignUp: true,
      expiresIn: 15 * MINUTE_S,
      sendMagicLink: async ({ email, url }) => {
        if ((await findAccount({ email }))?.status !== 'active') return
        const text = `This link signs you in once, within 15 minutes.\n\n${url}`
        sendMail({ to: email, subject: 'Your sign-in link', text })
      },
    }),
    twoFactor({
      totpOptions: { disable: true },
      otpOptions: {
        period: 5,
        storeOTP: 'encrypted',
        sendOTP: ({ user, otp }) =>
          sendMail({ to: user.email, subject: 'Your sign-in code', text: `${otp} is valid for 5 minutes.` }),
      },
    }),
  ],
} satisfies BetterAuthOptions
