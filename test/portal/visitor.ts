import { join } from 'node:path'
import type { Browser, Locator, Page } from 'playwright-core'
import { expect } from 'vitest'
import { openPage } from '../support/browser.ts'

export const PASSWORD = 'demo-password'

let visitors = 0

/** A browser with cookies and an address of its own. */
export async function newVisitor(browser: Browser, baseURL: string, options = {}) {
  const extraHTTPHeaders = { 'x-forwarded-for': `203.0.113.${++visitors}` }
  const { page, problems } = await openPage(browser, { baseURL, extraHTTPHeaders, ...options })
  page.setDefaultTimeout(45_000)
  return Object.assign(page, { problems })
}

export type Visitor = Awaited<ReturnType<typeof newVisitor>>

/** Fills fields by their labels, presses the button and waits for the server's answer. */
export async function submit(within: Page | Locator, button: string, fields: Record<string, string> = {}) {
  const page = 'goto' in within ? within : within.page()
  for (const [label, value] of Object.entries(fields))
    await within.getByLabel(label, { exact: true }).fill(value)
  const answered = page.waitForResponse((response) => response.request().method() === 'POST')
  await within.getByRole('button', { name: button, exact: true }).click()
  await answered
}

export const sees = (page: Page | Locator, text: string | RegExp) => page.getByText(text).first().waitFor()

export async function tryPassword(page: Page, email: string, password = PASSWORD) {
  await page.goto('/login')
  await submit(page, 'Sign in', { 'E-mail': email, Password: password })
}

export async function signIn(page: Page, email: string, password = PASSWORD) {
  await tryPassword(page, email, password)
  await sees(page, /^Welcome, /)
}

export async function expectNoSession(page: Page) {
  const cookies = await page.context().cookies()
  expect(cookies.filter(({ name, value }) => name.includes('session_token') && value)).toEqual([])
  const home = await page.request.get('/', { maxRedirects: 0, headers: { accept: 'application/json' } })
  expect(home.status()).toBe(401)
}

/** Saves a picture when PORTAL_SCREENSHOTS names a folder. */
export async function picture(page: Page, name: string) {
  const folder = process.env.PORTAL_SCREENSHOTS
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true, caret: 'initial' })
}
