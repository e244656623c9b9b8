import type { Browser, Page } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { until } from '../proxy/support.ts'
import { launchBrowser, openPage } from '../support/browser.ts'

/** Starts one browser for the enclosing suite. Returns a function that opens a page for the length of a test. */
export function sharedBrowser() {
  let browser: Browser
  beforeAll(async () => {
    browser = await launchBrowser()
  })
  afterAll(() => browser.close())
  return async (url: string, options = {}) => {
    const opened = await openPage(browser, options)
    onTestFinished(() => opened.page.close())
    await opened.page.goto(url)
    return opened
  }
}

export const shows = (page: Page, selector: string, text: RegExp | string) =>
  until(async () => expect((await page.innerText(selector)).replace(/\s+/g, ' ')).toMatch(text))

export const goTo = (page: Page, view: string) => page.locator(`nav a[href="#${view}"]`).first().click()

export const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click()

export async function find(page: Page, client: string) {
  await page.getByLabel('Find a client').fill(client)
  await page.keyboard.press('Enter')
}

export async function fillIn(page: Page, fields: Record<string, string>) {
  for (const [label, value] of Object.entries(fields)) {
    const field = page.getByRole('dialog').getByLabel(label, { exact: true })
    await (label === 'Limit' || label === 'Mode' ? field.selectOption({ label: value }) : field.fill(value))
  }
}

/** Sends the open dialog's order, closes the dialog and returns the outcome that it reported. */
export async function carryOut(page: Page, verb: string) {
  await press(page, verb)
  await page.getByRole('button', { name: 'Close' }).waitFor()
  const outcome = await page.innerText('#change-outcome')
  await press(page, 'Close')
  return outcome.replace(/\s+/g, ' ')
}

/** The parts of the page that scroll sideways. */
export const tooWide = (page: Page) =>
  page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll('nav, dialog, .scroll')]
      .filter((box) => box.scrollWidth > box.clientWidth)
      .map((box) => box.id || box.tagName),
  )

export const focused = (page: Page) =>
  page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.textContent)
