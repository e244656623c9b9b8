import type { Browser } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import type { RunningApp } from '../support/apps.ts'
import { chromiumPath, launchBrowser } from '../support/browser.ts'
import { send } from '../support/net.ts'
import { BASE, newVisitor } from './support.ts'

const PATIENT = { timeout: 30_000 }

export function browserSuite(app: () => RunningApp, onEdge: boolean) {
  describe.skipIf(!chromiumPath)('in Chromium', () => {
    let browser: Browser
    beforeAll(async () => {
      browser = await launchBrowser()
    })
    afterAll(() => browser?.close())
    const visitor = (options?: Parameters<typeof newVisitor>[2]) => newVisitor(browser, app().origin, options)

    test('prefetching 12 links leaves a page limit of 5 for the visitor', async () => {
      const { page, open, problems } = await visitor()
      const prefetched = new Set<string>()
      page.on('response', (response) => {
        if (response.url().includes('/items/') && response.ok())
          prefetched.add(new URL(response.url()).pathname)
      })
      await open('/links')
      await expect.poll(() => prefetched.size, PATIENT).toBe(12)
      await page.getByText('[7]').click()
      await page.getByRole('heading', { name: 'Item 7' }).waitFor()
      expect(problems).toEqual([])
    })

    test('the challenge is solved under the base path, and leads to the page that was asked for', async () => {
      const { page, open } = await visitor()
      expect((await open('/busy?from=mail#part'))?.status()).toBe(429)
      await page.getByRole('heading', { name: 'busy' }).waitFor()
      expect(page.url()).toMatch(new RegExp(`${BASE}/busy\\?from=mail#part$`))
      expect((await page.reload())?.headers()['x-ratelimit-remaining']).toBe('0')
      const data = await send(app().origin, `${BASE}/busy`, { headers: { accept: 'text/html', rsc: '1' } })
      expect([data.status, data.body.includes('puzzle')]).toEqual([429, false])
    })

    test('a link to a guarded page leads to sign-in, with the base path once', async () => {
      const { page, open } = await visitor()
      await open('/links')
      await page.getByText('Account').click()
      await page.getByRole('heading', { name: 'login' }).waitFor()
      const { pathname, searchParams } = new URL(page.url())
      expect([pathname, searchParams.get('next')]).toEqual([`${BASE}/login`, `${BASE}/account`])
    })

    test('an action gives its data, a field error, and then a refusal whose wait counts down', async () => {
      const { page, open, press, problems } = await visitor()
      await open('/buttons')
      expect(await press('greet')).toEqual({ data: 'Hello, Ada', retryAfterMs: 0 })
      expect(await press('short')).toMatchObject({ validationErrors: { name: ['Too short'] } })
      const { serverError, retryAfterMs } = await press('greet')
      expect(serverError).toMatchObject({ code: 'RATE_LIMIT', status: 429 })
      expect(retryAfterMs).toBeGreaterThan(3_000_000)
      const shown = async () => JSON.parse(await page.locator('#greet').textContent()).retryAfterMs
      await expect.poll(shown, PATIENT).toBeLessThan(retryAfterMs)
      expect(problems).toEqual([])
    })

    test('rateLimitMiddleware counts by address with no set-up', async () => {
      for (const { open, press } of [await visitor(), await visitor()]) {
        await open('/buttons')
        expect(await press('once')).toMatchObject({ data: 'first' })
        expect(await press('once')).toMatchObject({ serverError: { code: 'RATE_LIMIT' } })
      }
    })

    test('an action that a rule limits too is charged once', async () => {
      const { open, press } = await visitor()
      await open('/contact')
      expect([await press('greet'), await press('greet')]).toMatchObject([
        { data: 'Hello, Ada' },
        { data: 'Hello, Ada' },
      ])
      // This refusal is the middleware's, which reaches the hook as a thrown error.
      const { serverError } = await press('greet')
      expect(serverError).toEqual({
        code: 'RATE_LIMIT',
        status: 429,
        retryAfterMs: expect.any(Number),
        message: expect.stringMatching(/minutes\.$/),
      })
    })

    test.skipIf(onEdge)('a route and an action draw on one budget', async () => {
      const { open, press, from } = await visitor()
      const post = async () => (await send(app().origin, `${BASE}/api/mail`, { method: 'POST', from })).status
      await open('/buttons')
      expect([await post(), await press('greet')]).toMatchObject([200, { data: 'Hello, Ada' }])
      expect([await post(), await press('greet')]).toMatchObject([429, { serverError: { status: 429 } }])
    })

    test('actions and guardAction know their caller', async () => {
      const [guest, max] = [await visitor(), await visitor({ user: 'max' })]
      await Promise.all([guest.open('/buttons'), max.open('/buttons')])
      for (const label of ['whoAmI', 'plain']) {
        expect(await guest.press(label)).toMatchObject({ serverError: { code: 'UNAUTHORIZED', status: 401 } })
        expect(await max.press(label)).toMatchObject({ data: 'max' })
      }
      expect(await max.press('plain')).toMatchObject({ serverError: { code: 'RATE_LIMIT' } })
    })

    test('an action sent after the session ended does not run, and the page goes to sign-in', async () => {
      const { page, open } = await visitor({ user: 'ada' })
      await open('/settings')
      await page.context().clearCookies()
      await page.getByRole('button', { name: 'crash' }).click()
      await page.getByRole('heading', { name: 'login' }).waitFor()
      expect(new URL(page.url()).pathname).toBe(`${BASE}/login`)
      expect(app().log()).not.toContain('hunter2')
    })

    test("redirect() passes through, and its page is charged to the visitor, not to the server's own address", async () => {
      const { page, open, from, problems } = await visitor()
      await open('/buttons')
      await page.getByRole('button', { name: 'leave' }).click()
      await page.getByRole('heading', { name: 'done' }).waitFor()
      const remaining = async (client: string) =>
        (await send(app().origin, `${BASE}/done`, { from: client })).headers['x-ratelimit-remaining']
      expect([await remaining(from), await remaining('127.0.0.1')]).toEqual(['0', '1'])
      expect(problems).toEqual([])
      expect(app().log()).not.toContain('NEXT_REDIRECT')
    })

    test('an unexpected error is logged once and not sent, and notFound() passes through', async () => {
      const { page, open, press } = await visitor()
      await open('/buttons')
      expect((await press('crash')).serverError).toEqual({
        code: 'INTERNAL_ERROR',
        status: 500,
        message: 'Something went wrong.',
      })
      await expect.poll(() => app().log().split('hunter2').length, PATIENT).toBe(2)
      await page.getByRole('button', { name: 'missing' }).click()
      await page.getByRole('heading', { name: '404' }).waitFor()
    })

    test('an optimistic update shows at once, rolls back on failure, and stays on success', async () => {
      const { page, open } = await visitor()
      await open('/notes')
      const held: (() => void)[] = []
      await page.route('**/notes', (route) => void held.push(() => route.continue()))
      const shown = () => page.locator('output').textContent()
      const letOneThrough = async () => {
        await expect.poll(() => held.length, PATIENT).toBe(1)
        held.pop()?.()
      }
      await page.getByRole('button', { name: 'bad' }).click()
      await page.getByRole('button', { name: 'good' }).click()
      await expect.poll(shown, PATIENT).toBe('[bad?,good?]')
      await letOneThrough()
      await expect.poll(shown, PATIENT).toBe('[good?]')
      await page.locator('output').evaluate((output) => {
        const states: unknown[] = Object.assign(window, { states: [] }).states
        new MutationObserver(() => states.push(output.textContent)).observe(output, {
          subtree: true,
          characterData: true,
          childList: true,
        })
      })
      await letOneThrough()
      await expect.poll(shown, PATIENT).toBe('[good]')
      expect(await page.evaluate('states')).toEqual(['[good]'])
    })

    test.each([true, false])(
      'a form works through useActionState (JavaScript on: %s)',
      async (javaScriptEnabled) => {
        const { page, open } = await visitor({ javaScriptEnabled })
        await open('/form')
        if (javaScriptEnabled) await page.getByText('ready').waitFor()
        async function submit(name: string, shows: string) {
          await page.fill('[name=name]', name)
          await page.getByText('Send').click()
          return JSON.parse(await page.locator('output', { hasText: shows }).textContent())
        }
        expect(await submit('A', 'short')).toEqual({ validationErrors: { name: ['Too short'] } })
        expect(await submit('Ada', 'Ada')).toEqual({
          data: { name: 'Ada', address: { floor: 3 }, tags: ['red'], agree: false },
        })
        await page.check('[value=blue]')
        await page.check('[name=agree]')
        await page.setInputFiles('[name=photo]', {
          name: 'a.txt',
          mimeType: 'text/plain',
          buffer: Buffer.from('pixels'),
        })
        expect((await submit('Max', 'Max')).data).toMatchObject({
          tags: ['red', 'blue'],
          agree: true,
          photo: 'pixels',
        })
        expect((await submit('Eve', 'error')).error).toMatchObject({ code: 'RATE_LIMIT' })
      },
    )
  })
}
