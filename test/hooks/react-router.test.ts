import { realpathSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { newClient } from '../support/app-suite.ts'
import { chromiumPath } from '../support/browser.ts'
import { hookSuite, TOO_MANY } from '../support/hook-suite.ts'

const { get, post, openBrowser, folder } = hookSuite({
  name: 'react-router',
  server: ['node_modules/@react-router/serve/bin.js', 'build/server/index.js'],
  client: 'build/client',
})

test('pnpm installed headgate, as a link into its own layout', () => {
  expect(realpathSync(join(folder(), 'node_modules/headgate'))).toContain('/node_modules/.pnpm/headgate@')
})

describe('a data request', () => {
  test.each([
    ['/other?counted', '/other.data?counted&_routes=routes/page'],
    ['/?root', '/_root.data?root'],
    ['/api/limited', '/api/limited.data'],
  ])('shares the budget of %s, and is refused with a sentence', async (page, data) => {
    const from = newClient()
    expect([(await get(page, { from })).status, (await get(data, { from })).status]).toEqual([200, 200])
    expect(await get(data, { from })).toMatchObject({ status: 429, body: expect.stringMatching(TOO_MANY) })
  })

  test('of a guest is sent to sign in, with the way back to the page', async () => {
    const redirect = { status: 202, body: expect.stringContaining('"/login?next=/account"') }
    expect(await get('/account.data?_routes=routes/page')).toMatchObject(redirect)
    expect(await post('/account.data')).toMatchObject(redirect)
  })

  test("is rewritten to the target's data", async () => {
    expect((await get('/api/back-door.data', { headers: { cookie: 'session=max' } })).status).toBe(403)
    const { headers, body } = await get('/api/alias.data')
    expect([headers['content-type'], body]).toEqual([
      expect.stringContaining('text/x-script'),
      expect.stringContaining('"open"'),
    ])
  })
})

test.skipIf(!chromiumPath)("React Router's client understands each refusal and redirect", async () => {
  const { page, visit } = await openBrowser()
  for (const control of ['text=Account', 'text=Private']) {
    await visit('/')
    await page.click(control)
    await page.waitForSelector('h1:text("login")')
    expect(new URL(page.url()).search).toBe('?next=/account')
  }
  // The action, and the loader that follows it, use up the limit.
  await page.click('text=Save')
  await page.waitForSelector('h1:text("other")')
  for (const control of ['text=Save', 'text=Counted']) {
    await visit('/')
    await page.click(control)
    expect(await page.textContent('h1:has-text("429")')).toMatch(TOO_MANY)
  }
})
