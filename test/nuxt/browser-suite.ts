import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import type { InstalledApp } from '../support/apps.ts'
import { chromiumPath, launchBrowser, openPage } from '../support/browser.ts'
import { start } from './support.ts'

export function browserSuite(built: () => InstalledApp) {
  describe.skipIf(!chromiumPath)('in Chromium', () => {
    let browser: Browser
    beforeAll(async () => {
      browser = await launchBrowser()
    })
    afterAll(() => browser?.close())

    /** Each test has a server, and so budgets, of its own: under a base URL, and with a strict content policy. */
    async function openNotes() {
      const app = await start(built(), { NUXT_APP_BASE_URL: '/portal/', STRICT: 'true' })
      onTestFinished(app.stop)
      const { page, problems } = await openPage(browser)
      onTestFinished(() => page.close())
      const response = await page.goto(`${app.origin}/portal/notes`)
      expect(response?.headers()['content-security-policy']).toContain('nonce-')
      await page.waitForSelector('body[data-hydrated]')
      const text = (id: string) => expect.poll(() => page.textContent(`#${id}`), { timeout: 30_000 })
      const click = (name: string) => page.getByRole('button', { name }).click()
      const submit = (name: string, title: string) =>
        page
          .getByLabel('Title')
          .fill(title)
          .then(() => click(name))
      return { page, problems, text, click, submit }
    }

    test('an action succeeds, shows a field error, and is refused with its wait', async () => {
      const { page, problems, text, submit } = await openNotes()
      await text('found').toBe('2')
      await submit('Save', 'A note')
      await text('saved').toBe('A note')
      await text('status').toBe('success')
      expect(problems.filter((problem) => !problem.includes('404'))).toEqual([])
      await submit('Save', 'A')
      await text('field').toBe('Too short')
      await submit('Save', 'missing')
      await text('error').toBe('NOT_FOUND')
      await submit('Save', 'One too many')
      await text('error').toBe('RATE_LIMIT')
      const wait = Number(await page.textContent('#wait'))
      expect(wait).toBeGreaterThan(3000)
      await text('wait').toSatisfy((now: string) => Number(now) < wait)
    })

    test('an optimistic update shows at once, stays on success and rolls back on failure', async () => {
      const { page, text, submit } = await openNotes()
      await submit('Add', 'second')
      await text('titles').toBe('first,second')
      let letThrough = () => {}
      const held = new Promise<void>((resolve) => {
        letThrough = resolve
      })
      await page.route('**/notes/create', (route) => held.then(() => route.continue()))
      await submit('Add', 'taken')
      await text('titles').toBe('first,second,taken')
      letThrough()
      await text('titles').toBe('first,second')
    })

    test("the hooks understand a rule's refusal, a plain URL and a redirect", async () => {
      const { page, text, click } = await openNotes()
      await click('Ruled')
      await text('ruled').toBe('success')
      await click('Ruled')
      await text('ruled').toBe('RATE_LIMIT')
      await click('Plain')
      await text('plain').toBe('open')
      await click('Leave')
      await page.waitForURL('**/portal/login')
    })
  })
}
