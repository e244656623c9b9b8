import type { Engine } from '../../gate/engine.ts'
import { type Duration, readDuration } from '../../limits/duration.ts'
import { readObject, readWhole } from '../../limits/fields.ts'
import { accountDigest } from '../account.ts'
import { type Call, callersOf, textField, tooMany } from './call.ts'
import { type Counter, createCounter } from './counter.ts'

const USUAL_LIMITS = { magicLink: 5, activation: 3, passwordReset: 3, code: 10 }
type Kind = keyof typeof USUAL_LIMITS

/** How many messages of each kind may be asked for one e-mail address. */
export type EmailLimits = Partial<Record<Kind, { limit: number; window: Duration } | false>>

/** For each path: the kind of message, and the field that holds its address unless it goes to the caller. */
const SENDERS = new Map<string, [Kind, string?]>([
  ['/sign-in/magic-link', ['magicLink', 'email']],
  ['/send-verification-email', ['activation', 'email']],
  ['/change-email', ['activation', 'newEmail']],
  ['/email-otp/request-email-change', ['activation', 'newEmail']],
  ['/request-password-reset', ['passwordReset', 'email']],
  ['/email-otp/request-password-reset', ['passwordReset', 'email']],
  ['/forget-password/email-otp', ['passwordReset', 'email']],
  ['/email-otp/send-verification-otp', ['code', 'email']],
  ['/two-factor/send-otp', ['code']],
])

/** Gives a check that throws when a call asks for one message too many. It never looks whether an address is known. */
export function emailLimiter(engine: Engine, limits: EmailLimits = {}): (call: Call) => Promise<void> {
  readObject(limits, ['emailLimits'], Object.keys(USUAL_LIMITS))
  const counters = new Map<Kind, Counter>()
  for (const kind of Object.keys(USUAL_LIMITS) as Kind[]) {
    const given = limits[kind] ?? { limit: USUAL_LIMITS[kind], window: '15m' }
    if (given === false) continue
    const path = ['emailLimits', kind]
    const { limit, window } = readObject(given, path, ['limit', 'window'])
    const size = readWhole(limit, [...path, 'limit'], 1)
    counters.set(
      kind,
      createCounter(engine, `better-auth~${kind}`, size, readDuration(window, [...path, 'window'])),
    )
  }

  async function keysOf(call: Call, field: string | undefined): Promise<string[]> {
    // Apart from what anyone can ask for, so that a stranger cannot use up an owner's second-factor codes.
    if (!field) return (await callersOf(call)).map((email) => `own:${accountDigest(email)}`)
    const email = textField(call, field)
    return email ? [accountDigest(email)] : []
  }

  return async (call) => {
    const [kind, field] = SENDERS.get(call.path) ?? []
    const count = kind && counters.get(kind)
    if (!count) return
    const waitMs = Math.max(0, ...(await Promise.all((await keysOf(call, field)).map(count))))
    if (waitMs > 0) throw tooMany('TOO_MANY_EMAILS', 'Too many messages were asked for this address.', waitMs)
  }
}
