// Every way in, against a production build on a Postgres server, with real mail and a real OpenID provider.
import type { Browser, Page } from 'playwright-core'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import type { RunningApp } from '../support/apps.ts'
import { chromiumPath, launchBrowser } from '../support/browser.ts'
import { freePort } from '../support/daemon.mjs'
import { npmTool, systemProgram } from '../support/install.mjs'
import { query, startPostgres } from '../support/postgres.mjs'
import { buildPortal, startPortal } from './build.ts'
import { startMailServer, startProvider } from './services.ts'
import {
  expectNoSession,
  newVisitor,
  PASSWORD,
  picture,
  sees,
  signIn,
  submit,
  tryPassword,
} from './visitor.ts'

const tools = await npmTool('portal')
const ready = chromiumPath && tools && (await systemProgram('initdb', 'postgresql'))
const BAD_LINK = 'This link is not valid'
const NEW_PASSWORD = 'a new, longer password'

describe.skipIf(!ready)('signing in to the portal', { timeout: 180_000 }, () => {
  let app: RunningApp, browser: Browser
  let mail: Awaited<ReturnType<typeof startMailServer>>
  let postgres: Awaited<ReturnType<typeof startPostgres>>
  let provider: Awaited<ReturnType<typeof startProvider>>

  beforeAll(async () => {
    const built = await buildPortal()
    postgres = await startPostgres()
    mail = await startMailServer(tools)
    const port = await freePort()
    provider = await startProvider(tools, `http://127.0.0.1:${port}/api/auth/callback/acme`)
    const env = { DATABASE_URL: postgres.url, SMTP_URL: mail.url, ADMIN_EMAIL: 'First@example.com' }
    app = await startPortal(built, { ...env, ...provider.env }, port)
    browser = await launchBrowser()
  })
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') console.error(app.log().slice(-3000))
    await Promise.all(browser.contexts().map((context) => context.close()))
  })
  afterAll(async () => {
    await browser?.close()
    await app?.stop()
    await Promise.all([mail?.stop(), provider?.stop(), postgres?.stop()])
  })

  const visitor = (options?) => newVisitor(browser, app.origin, options)
  const sql = (text: string) => query(postgres.url, text)
  const pass = (time: string) => sql(`UPDATE verifications SET expires_at = expires_at - interval '${time}'`)
  const altered = (link: string, name = 'token') => link.replace(`${name}=`, `${name}=x`)

  /** An active buyer with the demo's password, so that tests share no account. */
  async function newBuyer(id: string) {
    await sql(`
      INSERT INTO users (id, name, email, email_verified, status) VALUES ('${id}', 'Test Buyer', '${id}@example.com', true, 'active');
      INSERT INTO credentials (id, user_id, account_id, provider_id, password)
        SELECT '${id}', '${id}', '${id}', provider_id, password FROM credentials WHERE user_id = 'admin'`)
    return `${id}@example.com`
  }

  async function expectRefusal(page: Page, message: string) {
    await sees(page, message)
    await expectNoSession(page)
  }

  async function askFor(page: Page, path: string, email: string) {
    await page.goto(path)
    await submit(page, 'Send the link', { 'E-mail': email })
    await sees(page, 'a link is on its way')
  }

  async function choosePassword(page: Page, link: string) {
    await page.goto(link)
    await submit(page, 'Save password', { 'New password': NEW_PASSWORD })
  }

  describe('by password', () => {
    test('leads back to the page that was asked for, and signing out ends the session', async () => {
      const page = await visitor()
      await page.goto('/notifications')
      await picture(page, 'login')
      await submit(page, 'Sign in', { 'E-mail': 'Buyer@example.com', Password: PASSWORD })
      await sees(page, 'Garden House 12: your reservation is confirmed.')
      await page.getByRole('link', { name: /^Garden House/ }).click()
      await page.getByRole('link', { name: 'Payments' }).click()
      await sees(page, '₱4,364,999.70')
      const cookies = await page.context().cookies()
      await submit(page, 'Sign out')
      await page.waitForURL('/login')
      await expectNoSession(page)
      await page.context().addCookies(cookies)
      expect((await page.request.get('/')).status()).toBe(401)
      expect(page.problems).toEqual([])
    })

    test('works without JavaScript, and never leads to another site', async () => {
      const page = await visitor({ javaScriptEnabled: false })
      await page.goto(`/login?next=${provider.env.AUTH_ACME_ISSUER.replace('http:', '')}`)
      await submit(page, 'Sign in', { 'E-mail': 'buyer@example.com', Password: 'wrong' })
      await expectRefusal(page, 'The e-mail address or the password is wrong.')
      await submit(page, 'Sign in', { 'E-mail': 'buyer@example.com', Password: PASSWORD })
      await page.waitForURL('/')
    })

    test.each([
      ['nobody', 'The e-mail address or the password is wrong.'],
      ['pending', 'The e-mail address or the password is wrong.'],
      ['inactive', 'This account is not active.'],
      ['suspended', 'This account is not active.'],
    ])('refuses %s', async (name, message) => {
      const page = await visitor()
      await tryPassword(page, `${name}@example.com`)
      await expectRefusal(page, message)
    })

    test('five guesses lock the guesser out, not the owner, until an admin unlocks', async () => {
      const email = await newBuyer('guessed')
      const [guesser, owner, admin] = [await visitor(), await visitor(), await visitor()]
      await guesser.goto('/login')
      for (let guess = 0; guess < 5; guess++)
        await submit(guesser, 'Sign in', { 'E-mail': email, Password: `guess ${guess}` })
      await submit(guesser, 'Sign in', { Password: PASSWORD })
      await expectRefusal(guesser, 'Too many')
      await picture(guesser, 'login-locked')
      await signIn(owner, email)
      await signIn(admin, 'admin@example.com')
      await admin.goto('/admin')
      await submit(admin.getByRole('listitem').filter({ hasText: email }), 'Unlock')
      await signIn(guesser, email)
    })

    test('a change of password signs out the other devices, and keeps this one', async () => {
      const email = await newBuyer('changing')
      const [laptop, phone] = [await visitor(), await visitor()]
      await signIn(laptop, email)
      await signIn(phone, email)
      await laptop.goto('/account')
      await submit(laptop, 'Change password', { 'Current password': PASSWORD, 'New password': NEW_PASSWORD })
      await sees(laptop, 'Your other devices are signed out.')
      expect((await laptop.request.get('/')).status()).toBe(200)
      expect((await phone.request.get('/')).status()).toBe(401)
      await tryPassword(phone, email)
      await sees(phone, 'the password is wrong')
      await signIn(phone, email, NEW_PASSWORD)
    })

    test('a suspension ends a session at once, and spoils a link already sent', async () => {
      const email = await newBuyer('leaving')
      const [page, guest, admin] = [await visitor(), await visitor(), await visitor()]
      await signIn(page, email)
      await askFor(guest, '/login/link', email)
      await signIn(admin, 'admin@example.com')
      await admin.goto('/admin')
      await submit(admin.getByRole('listitem').filter({ hasText: email }), 'Suspend')
      await page.reload()
      expect(new URL(page.url()).pathname).toBe('/login')
      await guest.goto(await mail.take(email, 'Your sign-in link'))
      await expectRefusal(guest, 'This account is not active.')
    })
  })

  describe('by link', () => {
    test('a link works once, unaltered, for 15 minutes', async () => {
      const email = await newBuyer('linked')
      const [page, other] = [await visitor(), await visitor()]
      await askFor(page, '/login/link?next=/account', email)
      const link = await mail.take(email, 'Your sign-in link')
      await askFor(page, '/login/link', email)
      const late = await mail.take(email, 'Your sign-in link')
      await page.goto(altered(link))
      await expectRefusal(page, BAD_LINK)
      await pass('12 minutes')
      await page.goto(link)
      await sees(page, 'Second factor')
      await other.goto(link)
      await expectRefusal(other, BAD_LINK)
      await pass('3 minutes')
      await other.goto(late)
      await expectRefusal(other, BAD_LINK)
    })

    test('an address gets five links, and one without an account the same answer and no mail', async () => {
      const email = await newBuyer('flooded')
      const page = await visitor()
      await askFor(page, '/login/link', 'nobody@example.com')
      for (let sent = 0; sent < 5; sent++) {
        await submit(page, 'Send the link', { 'E-mail': email })
        await mail.take(email, 'Your sign-in link')
        await sees(page, 'a link is on its way')
      }
      await submit(page, 'Send the link', { 'E-mail': email })
      await sees(page, 'Too many')
      expect(mail.unread).toEqual([])
    })
  })

  describe('by activation and reset', () => {
    test('an invitation activates once, unaltered, for 24 hours', async () => {
      const email = 'invited@example.com'
      const [admin, page] = [await visitor(), await visitor()]
      await signIn(admin, 'admin@example.com')
      await admin.goto('/admin')
      await submit(admin, 'Invite', { 'Full name': 'Invited Buyer', 'E-mail': email })
      const late = await mail.take(email, 'Activate your account')
      await pass('24 hours')
      await choosePassword(page, late)
      await expectRefusal(page, BAD_LINK)
      await picture(page, 'password-expired')

      await askFor(page, '/login/reset', email)
      const link = await mail.take(email, 'Activate your account')
      await askFor(page, '/login/reset', email)
      const spare = await mail.take(email, 'Activate your account')
      await pass('23 hours 50 minutes')
      await choosePassword(page, altered(link))
      await expectRefusal(page, BAD_LINK)
      await choosePassword(page, link)
      await sees(page, 'Your password is set.')
      for (const spent of [link, spare]) {
        await choosePassword(page, spent)
        await expectRefusal(page, BAD_LINK)
      }
      await signIn(page, email, NEW_PASSWORD)
      await sees(page, 'Welcome, Invited Buyer')
    })

    test('a reset lasts an hour, and signs out every device', async () => {
      const email = await newBuyer('forgetful')
      const [phone, page] = [await visitor(), await visitor()]
      await signIn(phone, email)
      await askFor(page, '/login/reset', email)
      await pass('1 hour')
      await choosePassword(page, await mail.take(email, 'Reset your password'))
      await expectRefusal(page, BAD_LINK)
      await askFor(page, '/login/reset', email)
      await choosePassword(page, await mail.take(email, 'Reset your password'))
      await signIn(page, email, NEW_PASSWORD)
      expect((await phone.request.get('/')).status()).toBe(401)
    })

    test('ADMIN_EMAIL makes the first admin', async () => {
      const page = await visitor()
      await askFor(page, '/login/reset', 'first@example.com')
      await choosePassword(page, await mail.take('first@example.com', 'Activate your account'))
      await signIn(page, 'first@example.com', NEW_PASSWORD)
      expect((await page.goto('/admin'))?.status()).toBe(200)
    })
  })

  test('with a second factor, a wrong, expired or reused code gives no session', async () => {
    const email = await newBuyer('careful')
    const [settings, page, other] = [await visitor(), await visitor(), await visitor()]
    const nextCode = () => mail.take(email, 'Your sign-in code')
    await signIn(settings, email)
    await settings.goto('/account')
    await submit(settings, 'Turn on', { 'Your password': PASSWORD })
    await sees(settings, 'Turn off')

    await tryPassword(page, email)
    await expectRefusal(page, 'Enter your code')
    const late = await nextCode()
    await submit(page, 'Sign in', { Code: late.replace(/^./, (digit) => String((+digit + 1) % 10)) })
    await expectRefusal(page, 'That code is wrong.')
    await picture(page, 'login-code')
    await pass('5 minutes')
    await submit(page, 'Sign in', { Code: late })
    await expectRefusal(page, 'That code has expired.')
    await submit(page, 'Send a new code')
    const code = await nextCode()
    await submit(page, 'Sign in', { Code: code })
    await sees(page, 'Welcome, Test Buyer')

    await other.goto('/login/code')
    await submit(other, 'Sign in', { Code: code })
    await expectRefusal(other, 'This sign-in has expired.')
    await tryPassword(other, email)
    await nextCode()
    await submit(other, 'Sign in', { Code: code })
    await expectRefusal(other, 'That code is wrong.')
  })

  describe('by a provider', () => {
    async function continueAs(page: Page, who: string) {
      await page.goto('/login?next=/account')
      const asked = page.waitForRequest(/\/auth\?/)
      await page.getByRole('button', { name: 'Continue with acme' }).click()
      await page.getByLabel('Who').fill(who)
      return new URL((await asked).url()).searchParams
    }

    test('uses PKCE, and its answer works once', async () => {
      const email = await newBuyer('federated')
      const page = await visitor()
      expect((await continueAs(page, email)).get('code_challenge_method')).toBe('S256')
      const cookies = await page.context().cookies()
      const callback = page.waitForRequest(/\/callback\/acme/)
      await page.getByRole('button', { name: 'Allow' }).click()
      await sees(page, `${email} · buyer`)
      await page.context().clearCookies()
      await page.context().addCookies(cookies)
      await page.goto((await callback).url())
      await expectRefusal(page, 'That sign-in could not be completed.')
    })

    test.each(['code', 'state'])('refuses an answer with an altered %s', async (name) => {
      const page = await visitor()
      await continueAs(page, 'other-buyer@example.com')
      let url = `${page.url()}?who=other-buyer@example.com`
      while (!url.startsWith(app.origin))
        url = (await page.request.get(url, { maxRedirects: 0 })).headers().location
      await page.goto(altered(url, name))
      await expectRefusal(page, 'That sign-in could not be completed.')
    })

    test.each([
      ['stranger@example.com', 'There is no active account'],
      ['pending@example.com', 'There is no active account'],
      ['unverified:admin@example.com', 'There is no active account'],
      ['suspended@example.com', 'This account is not active.'],
    ])('refuses %s', async (who, message) => {
      const page = await visitor()
      await continueAs(page, who)
      await page.getByRole('button', { name: 'Allow' }).click()
      await expectRefusal(page, message)
    })
  })

  test('with a mail server there is no inbox, and nobody can sign up', async () => {
    const { request } = await visitor()
    expect((await request.get('/inbox')).status()).toBe(404)
    const data = { email: 'new@example.com', name: 'New', password: NEW_PASSWORD }
    expect((await request.post('/api/auth/sign-up/email', { data })).status()).toBe(405)
  })
})
