import { betterAuth } from 'better-auth'
import { bearer } from 'better-auth/plugins/bearer'
import { emailOTP } from 'better-auth/plugins/email-otp'
import { magicLink } from 'better-auth/plugins/magic-link'
import { twoFactor } from 'better-auth/plugins/two-factor'
import { username } from 'better-auth/plugins/username'
import { describe, expect, test } from 'vitest'
import { createActionClient } from '../../src/actions/index.ts'
import { authErrors, headgate, sessionUser, withClient } from '../../src/auth/better-auth/index.ts'
import { createGate, memoryStore } from '../../src/index.ts'
import { ADA, authOptions, CookieJar, ORIGIN, requestTo, SECRET } from './site.ts'

const HOME = '198.51.100.1'
const STRANGER = '203.0.113.9'
const GUESS = { email: ADA.email, password: 'wrong guess' }

async function setUp({ policy = {}, plugin: own = {}, ...more } = {}) {
  const events = []
  const sent = []
  const send = async (message) => void sent.push(message)
  const { options, tables, verify } = authOptions()
  const gate = createGate({
    clock: () => 1_800_000_000_000,
    identify: (request) => sessionUser(auth, request),
    onEvent: (event) => event.type === 'security' && events.push(event),
    ...policy,
  })
  const plugin = headgate(gate, own)
  const auth = betterAuth({
    ...options,
    baseURL: ORIGIN,
    secret: SECRET,
    emailVerification: { sendVerificationEmail: send },
    plugins: [
      ...[bearer(), username(), magicLink({ sendMagicLink: send }), emailOTP({ sendVerificationOTP: send })],
      twoFactor({
        skipVerificationOnEnable: true,
        otpOptions: { sendOTP: send },
        accountLockout: { enabled: false },
      }),
      plugin,
    ],
    ...more,
  })
  await auth.api.signUpEmail({ body: { ...ADA, username: 'ada' } })
  events.length = 0
  tables.session.length = 0

  function browser(address: string, jar = new CookieJar()) {
    const call = async (path: string, body?: object, headers = {}) => {
      const request = requestTo(`/api/auth${path}`, body, {
        cookie: `${jar}`,
        'user-agent': 'Firefox/140.0',
        ...headers,
      })
      return jar.keep(await auth.handler(withClient(gate, request, { address })))
    }
    async function statuses(times: number, path: string, body: object, headers = {}) {
      const all = []
      while (all.length < times) all.push((await call(path, body, headers)).status)
      return all
    }
    return Object.assign(call, { jar, statuses })
  }
  const kinds = () => events.splice(0).map(({ kind }) => kind)
  return { auth, gate, plugin, browser, events, kinds, sent, tables, verify }
}

const lockedAfter = (times: number, status: number) => [...Array(times).fill(status), 429]

describe('lockout', () => {
  test('60 parallel wrong passwords are checked 5 times, and the owner still signs in', async () => {
    const { browser, verify, plugin } = await setUp()
    const stranger = browser(STRANGER)
    const answers = await Promise.all(Array.from({ length: 60 }, () => stranger('/sign-in/email', GUESS)))
    expect(verify).toHaveBeenCalledTimes(5)
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(55)
    const refused = await stranger('/sign-in/email', ADA)
    expect([refused.headers.get('retry-after'), refused.headers.getSetCookie()]).toEqual(['900', []])
    expect((await browser(HOME)('/sign-in/email', ADA)).status).toBe(200)
    await plugin.lockout.unlock({ account: ADA.email })
    expect((await stranger('/sign-in/email', ADA)).status).toBe(200)
  })

  test('calls through auth.api share the count, and an action hands the lock to its client', async () => {
    const { auth, gate, browser } = await setUp()
    await browser(STRANGER).statuses(4, '/sign-in/email', GUESS)
    const signIn = createActionClient()
      .use(authErrors)
      .action(() =>
        auth.api.signInEmail({
          body: GUESS,
          headers: withClient(gate, new Headers(), { address: STRANGER }),
        }),
      )
    expect((await signIn(undefined)).error).toMatchObject({ status: 401, code: 'INVALID_EMAIL_OR_PASSWORD' })
    expect((await signIn(undefined)).error).toEqual({
      status: 429,
      code: 'LOCKED_OUT',
      message: 'Too many failed attempts. Try again in 15 minutes.',
      retryAfterMs: 900_000,
    })
  })

  test.for([
    ['/sign-in/email', { password: 'wrong guess' }, 5],
    ['/sign-in/email-otp', { otp: '000000' }, 5],
    ['/sign-in/magic-link', {}, 5],
    ['/request-password-reset', {}, 3],
    ['/send-verification-email', {}, 3],
  ])(
    '%s answers known and unknown accounts alike, up to its limit and past it',
    async ([path, rest, limit]) => {
      const { browser } = await setUp()
      const [known, unknown] = await Promise.all(
        [ADA.email, 'nobody@example.com'].map(async (email) => {
          const answers = await Promise.all(
            Array.from({ length: limit + 1 }, () => browser(STRANGER)(path, { ...rest, email })),
          )
          const read = async (answer) =>
            `${answer.status} ${answer.headers.get('retry-after')} ${await answer.text()}`
          return (await Promise.all(answers.map(read))).sort()
        }),
      )
      expect(known).toEqual(unknown)
      expect(known.filter((answer) => answer.startsWith('429 900'))).toHaveLength(1)
    },
  )

  test('user names are covered', async () => {
    const { browser } = await setUp()
    const guess = { username: 'Ada', password: 'wrong guess' }
    expect(await browser(STRANGER).statuses(6, '/sign-in/username', guess)).toEqual(lockedAfter(5, 401))
    expect((await browser(HOME)('/sign-in/username', { ...guess, password: ADA.password })).status).toBe(200)
  })

  test('a stolen session cannot guess the password, by cookie or by bearer token', async () => {
    const { browser } = await setUp()
    const owner = browser(HOME)
    const token = (await owner('/sign-in/email', ADA)).headers.get('set-auth-token')
    const change = { currentPassword: 'wrong guess', newPassword: 'another password' }
    expect(await browser(STRANGER, owner.jar).statuses(6, '/change-password', change)).toEqual(
      lockedAfter(5, 400),
    )
    const authorization = `Bearer ${encodeURIComponent(token)}`
    expect(await browser('192.0.2.1').statuses(6, '/change-password', change, { authorization })).toEqual(
      lockedAfter(5, 400),
    )
  })

  test("a right password for one's own session clears nothing for another that is sent with it", async () => {
    const { browser } = await setUp()
    const owner = browser(HOME)
    await owner('/sign-in/email', ADA)
    const own = { name: 'Mallory', email: 'mallory@example.com', password: 'her own password' }
    const token = (await browser(STRANGER)('/sign-up/email', own)).headers.get('set-auth-token')
    const thief = browser(STRANGER, owner.jar)
    await thief.statuses(4, '/verify-password', GUESS)
    expect((await thief('/verify-password', own, { authorization: `Bearer ${token}` })).status).toBe(200)
    expect(await thief.statuses(2, '/verify-password', GUESS)).toEqual(lockedAfter(1, 400))
  })

  test('knowing the password buys no more guesses at the second factor', async () => {
    const { browser, sent, kinds, plugin } = await setUp()
    const owner = browser(HOME)
    await owner('/sign-in/email', ADA)
    expect((await owner('/two-factor/enable', ADA)).status).toBe(200)
    expect(kinds()).toEqual(['sign-in'])
    const stranger = browser(STRANGER)
    const answers = []
    for (let round = 0; round < 6; round++) {
      await stranger('/sign-in/email', ADA)
      answers.push(
        (await stranger(`/two-factor/verify-${round % 2 ? 'totp' : 'backup-code'}`, { code: 'wrong' }))
          .status,
      )
    }
    expect(answers).toEqual(lockedAfter(5, 401))
    expect(kinds()).toEqual([...Array(5).fill('failure'), 'lock'])
    await plugin.lockout.unlock({ account: ADA.email })
    await stranger('/two-factor/send-otp', {})
    expect((await stranger('/two-factor/verify-otp', { code: sent.at(-1).otp })).status).toBe(200)
    expect(kinds()).toEqual(['sign-in'])
  })

  test("another site's form, a malformed body and an account not yet activated are no guesses", async () => {
    const { options } = authOptions()
    const { browser, kinds } = await setUp({
      advanced: { disableOriginCheck: false, disableCSRFCheck: false },
      emailAndPassword: { ...options.emailAndPassword, requireEmailVerification: true },
    })
    const owner = browser(HOME)
    const crossSite = {
      cookie: '',
      origin: 'http://other.test',
      'sec-fetch-site': 'cross-site',
      'sec-fetch-mode': 'navigate',
    }
    expect(await owner.statuses(6, '/sign-in/email', GUESS, crossSite)).toEqual(Array(6).fill(403))
    expect(await owner.statuses(6, '/sign-in/email', { email: ADA.email })).toEqual(Array(6).fill(400))
    expect(await owner.statuses(6, '/sign-in/email', { ...GUESS, email: [ADA.email] })).toEqual(
      Array(6).fill(400),
    )
    expect(await owner.statuses(6, '/sign-in/email', ADA)).toEqual(Array(6).fill(403))
    expect(kinds()).toEqual([])
  })

  test('if the check throws, nobody is signed in and the attempt counts', async () => {
    const { auth, gate, verify, tables, plugin } = await setUp()
    verify.mockRejectedValue(new Error('no database'))
    const headers = withClient(gate, new Headers(), { address: HOME })
    await expect(auth.api.signInEmail({ body: ADA, headers })).rejects.toThrow('no database')
    expect([tables.session, await plugin.lockout.failures({ account: ADA.email })]).toEqual([[], 1])
  })
})

test('limits for an e-mail address hold over addresses and spellings, and can be changed', async () => {
  const { browser, sent } = await setUp({
    plugin: { emailLimits: { magicLink: { limit: 2, window: '1h' }, passwordReset: false } },
  })
  for (const [at, email] of ['ada@example.com', 'Ada@example.com', 'ADA@example.com'].entries()) {
    await browser(`192.0.2.${at}`)('/sign-in/magic-link', { email })
  }
  expect(sent).toHaveLength(2)
  expect(await browser(HOME).statuses(4, '/request-password-reset', ADA)).toEqual(Array(4).fill(200))
})

describe("the client's address", () => {
  const rateLimit = { enabled: true }

  test("Better Auth's limits are counted on the gate's store, whatever a client claims", async () => {
    const store = memoryStore()
    const sites = [
      await setUp({ policy: { store }, rateLimit }),
      await setUp({ policy: { store }, rateLimit }),
    ]
    const answers = []
    for (let at = 0; at < 4; at++) {
      const claims = { 'x-forwarded-for': `192.0.2.${at}`, 'x-real-ip': `192.0.2.${at}` }
      answers.push((await sites[at % 2].browser(`2001:db8:0:${at}::1`)('/sign-in/email', ADA, claims)).status)
    }
    expect(answers).toEqual(lockedAfter(3, 200))
    expect((await sites[0].browser(HOME)('/sign-in/email', ADA)).status).toBe(200)
  })

  test('a session records the first hop that the gate does not trust', async () => {
    const { browser, tables } = await setUp({ policy: { trustProxy: ['10.0.0.0/8'] } })
    await browser('10.0.0.1')('/sign-in/email', ADA, { 'x-forwarded-for': `192.0.2.1, ${HOME}` })
    await browser(STRANGER)('/sign-in/email', ADA, { 'x-forwarded-for': HOME })
    expect(tables.session.map(({ ipAddress }) => ipAddress)).toEqual([HOME, STRANGER])
  })

  test('without one, a request or a password check fails and says why', async () => {
    const { auth, verify } = await setUp()
    const request = requestTo('/api/auth/sign-in/email', ADA, { 'x-forwarded-for': HOME })
    await expect(auth.handler(request)).rejects.toMatchObject({ code: 'NO_CLIENT_ADDRESS' })
    await expect(auth.api.signInEmail({ body: ADA })).rejects.toMatchObject({ code: 'NO_CLIENT_ADDRESS' })
    expect(verify).not.toHaveBeenCalled()
  })

  test('a set-up that would undo the plugin is refused', async () => {
    const plugin = headgate(createGate({}))
    const advanced = { ipAddress: { ipAddressHeaders: ['x-real-ip'] } }
    for (const more of [{ advanced }, { plugins: [plugin, twoFactor()] }, { plugins: [plugin, plugin] }]) {
      await expect(setUp(more)).rejects.toMatchObject({ code: 'AUTH_CONFLICT' })
    }
  })
})

describe('sessions', () => {
  test('the gate knows the user of a session, until they sign out', async () => {
    const { gate, browser, events, tables } = await setUp({ policy: { protect: 'all' } })
    const owner = browser(HOME)
    await owner('/sign-in/email', ADA)
    const cookie = `${owner.jar}`
    const check = () => gate.check(requestTo('/account', undefined, { cookie }), { address: HOME })
    expect((await check()).user).toMatchObject({ email: ADA.email })
    await owner('/sign-out', {})
    expect((await check()).response.status).toBe(401)
    const facts = { user: tables.user[0].id, address: HOME }
    expect(events).toMatchObject([
      { kind: 'sign-in', ...facts },
      { kind: 'sign-out', ...facts },
    ])
  })

  test('a magic link is a sign-in once, and an update or a renewal is none', async () => {
    const { browser, sent, kinds, tables } = await setUp()
    const owner = browser(HOME)
    tables.user[0].emailVerified = true
    await owner('/sign-in/magic-link', ADA)
    await owner(`/magic-link/verify?token=${sent[0].token}`)
    await browser(STRANGER)(`/magic-link/verify?token=${sent[0].token}`)
    await owner('/update-user', { name: 'Ada L.' })
    tables.session[0].expiresAt = new Date(Date.now() + 3_600_000)
    await owner('/get-session')
    expect([kinds(), tables.session.length]).toEqual([['sign-in'], 1])
  })

  test('each revoked session is reported', async () => {
    const { browser, kinds } = await setUp()
    const devices = [HOME, '192.0.2.1', '192.0.2.2'].map((address) => browser(address))
    for (const device of devices) await device('/sign-in/email', ADA)
    kinds()
    await devices[0]('/revoke-other-sessions', {})
    expect(kinds()).toEqual(['revocation', 'revocation'])
  })

  test('a session is reported once when both its address and its browser are new', async () => {
    const { browser, events, kinds } = await setUp()
    const owner = browser(HOME)
    await owner('/sign-in/email', ADA)
    kinds()
    const elsewhere = browser(STRANGER, owner.jar)
    await owner('/get-session', undefined, { 'user-agent': 'curl/8' })
    await elsewhere('/get-session', undefined, { 'user-agent': 'Firefox/141.0' })
    expect(events).toEqual([])
    for (const agent of ['curl/8', 'wget/1'])
      await elsewhere('/get-session', undefined, { 'user-agent': agent })
    expect(events).toMatchObject([{ kind: 'new-device', address: STRANGER }])
  })
})
