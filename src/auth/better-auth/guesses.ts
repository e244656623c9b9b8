import { BASE_ERROR_CODES } from 'better-auth'
import { isAPIError } from 'better-auth/api'
import type { Gate } from '../../gate/gate-types.ts'
import { createLockout } from '../lockout.ts'
import type { LockoutOptions } from '../lockout-options.ts'
import type { Lockout, Reservation } from '../lockout-types.ts'
import { type Call, callersOf, textField, tooMany } from './call.ts'
import { refuseWithoutAddress } from './client.ts'

/** Each has a lockout of its own, or knowing the password would clear the failures of the second factor. */
type Secret = 'password' | 'code' | 'second-factor'

interface Check {
  readonly secret: Secret
  /** The field that holds the guess. */
  readonly guess: string
  /** The field that names the account. Without one it is the caller's own. */
  readonly account?: 'email' | 'username' | 'phoneNumber'
}

const OWN_PASSWORD: Check = { secret: 'password', guess: 'password' }
const SECOND_FACTOR: Check = { secret: 'second-factor', guess: 'code' }
const EMAILED_CODE: Check = { secret: 'code', guess: 'otp', account: 'email' }

const CHECKS = new Map<string, Check>([
  ['/sign-in/email', { ...OWN_PASSWORD, account: 'email' }],
  ['/sign-in/username', { ...OWN_PASSWORD, account: 'username' }],
  ['/sign-in/phone-number', { ...OWN_PASSWORD, account: 'phoneNumber' }],
  ['/change-password', { ...OWN_PASSWORD, guess: 'currentPassword' }],
  ['/verify-password', OWN_PASSWORD],
  ['/delete-user', OWN_PASSWORD],
  ['/two-factor/enable', OWN_PASSWORD],
  ['/two-factor/disable', OWN_PASSWORD],
  ['/two-factor/get-totp-uri', OWN_PASSWORD],
  ['/two-factor/generate-backup-codes', OWN_PASSWORD],
  ['/two-factor/verify-totp', SECOND_FACTOR],
  ['/two-factor/verify-otp', SECOND_FACTOR],
  ['/two-factor/verify-backup-code', SECOND_FACTOR],
  ['/sign-in/email-otp', EMAILED_CODE],
  ['/email-otp/check-verification-otp', EMAILED_CODE],
  ['/email-otp/verify-email', EMAILED_CODE],
  ['/email-otp/reset-password', EMAILED_CODE],
  ['/phone-number/verify', { secret: 'code', guess: 'code', account: 'phoneNumber' }],
  ['/phone-number/reset-password', { ...EMAILED_CODE, account: 'phoneNumber' }],
])

/** One person's user name may be another's phone number. */
const PREFIXES = { email: '', username: 'username:', phoneNumber: 'phone:' }

/**
 * Errors that no wrong guess gives. Among them are those of a cross-site form, by which another site could lock the
 * owner out at their own address. Any other error counts.
 */
const NO_GUESS = new Set<string>([
  BASE_ERROR_CODES.VALIDATION_ERROR.code,
  BASE_ERROR_CODES.INVALID_EMAIL.code,
  BASE_ERROR_CODES.PASSWORD_TOO_SHORT.code,
  BASE_ERROR_CODES.PASSWORD_TOO_LONG.code,
  BASE_ERROR_CODES.INVALID_ORIGIN.code,
  BASE_ERROR_CODES.MISSING_OR_NULL_ORIGIN.code,
  BASE_ERROR_CODES.CROSS_SITE_NAVIGATION_LOGIN_BLOCKED.code,
  // From the plugin that refuses a new password which has been leaked.
  'PASSWORD_COMPROMISED',
])

function wasNoGuess({ context }: Call, code: string | undefined): boolean {
  // Where each such sign-in sends a message, counting it is what limits the messages.
  if (code === 'EMAIL_NOT_VERIFIED') return !context.options.emailVerification?.sendOnSignIn
  return NO_GUESS.has(code as string)
}

function settle(call: Call, check: Check, account: string, reservation: Reservation): Promise<void> {
  const { returned, newSession, session } = call.context
  if (isAPIError(returned)) {
    return wasNoGuess(call, returned.body?.code) ? reservation.cancel() : reservation.settle(false)
  }
  // An app's own hook may have put an answer of its own in place of the error.
  if (returned instanceof Response && returned.status >= 400) return reservation.settle(false)
  if (call.path.startsWith('/sign-in/')) {
    return reservation.settle(Boolean(newSession) || 'twoFactorRedirect' in Object(returned))
  }
  const isProved = check.account || (newSession ?? session)?.user.email === account
  return isProved ? reservation.settle(true) : reservation.cancel()
}

export interface GuessGuard {
  /** The passwords' lockout, whose `unlock` lifts the locks on codes too. */
  readonly lockout: Lockout
  /** Throws when the call is locked out. Else gives what to run once the endpoint has answered, if it checks a secret. */
  reserve(call: Call, address: string | undefined): Promise<((call: Call) => Promise<unknown>) | undefined>
}

export function guessGuard(gate: Gate, options: Omit<LockoutOptions, 'gate'> = {}): GuessGuard {
  const password = createLockout({ ...options, gate })
  const named = (secret: Secret): Lockout =>
    createLockout({ ...options, gate, name: `${options.name ?? 'lockout'}.${secret}` })
  const lockouts = { password, code: named('code'), 'second-factor': named('second-factor') }

  async function accountsOf(call: Call, { account, guess }: Check): Promise<string[]> {
    // These paths may go without a password, and then prove nothing.
    if (!account) return guess === 'password' && !textField(call, guess) ? [] : callersOf(call)
    const name = textField(call, account)
    return name ? [PREFIXES[account] + name.trim()] : []
  }

  return {
    lockout: {
      ...password,
      async unlock(who) {
        await Promise.all(Object.values(lockouts).map((each) => each.unlock(who)))
      },
    },

    async reserve(call, address) {
      const check = CHECKS.get(call.path)
      if (!check) return undefined
      const from = address ?? refuseWithoutAddress()
      const accounts = await accountsOf(call, check)
      const held = await Promise.all(
        accounts.map((account) => lockouts[check.secret].reserve({ account, address: from })),
      )
      if (held.some(({ locked }) => locked)) {
        await Promise.all(held.map(({ cancel }) => cancel()))
        throw tooMany(
          'LOCKED_OUT',
          'Too many failed attempts.',
          Math.max(...held.map((each) => each.retryAfterMs)),
        )
      }
      return (answered) => Promise.all(held.map((each, at) => settle(answered, check, accounts[at], each)))
    },
  }
}
