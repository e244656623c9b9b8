import { describe, expect, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { chromiumPath } from '../support/browser.ts'
import { hookSuite, TOO_MANY } from '../support/hook-suite.ts'

const { get, post, openBrowser } = hookSuite({
  name: 'astro',
  server: ['dist/server/entry.mjs'],
  client: 'dist/client',
})

const JSON_BODY = { 'content-type': 'application/json' }
const from = (page: string) => ({ referer: `http://127.0.0.1${page}` })

test('a page learns the user from the Astro global', async () => {
  expect((await get('/account', { headers: { cookie: 'session=max' } })).body).toContain(
    '<p id="user">max</p>',
  )
})

test.each(['/api/move?counted&to=/api/open%3Fcounted', '/api/missing?counted'])(
  '%s passes the middleware twice, and is charged once',
  async (path) => {
    const client = newClient()
    expect((await statusesOf(3, () => get(path, { from: client }))).indexOf(429)).toBe(2)
  },
)

test("the app's own rewrite meets the target's rules", async () => {
  expect((await get('/api/move?to=/api/admin', { headers: { cookie: 'session=max' } })).status).toBe(403)
})

describe('an action', () => {
  test.each([
    '/_actions/greet/',
    '/_actions/%67reet',
    '/_actions/greet.orThrow',
    '/_actions/other/_actions/greet',
    '/free?_action=greet',
    '/free?_action=greet.orThrow',
    '/free?_action=%2567reet',
  ])('keeps its limit at %s, whatever page the client names', async (path) => {
    const options = { from: newClient(), headers: { ...JSON_BODY, ...from('/free') }, body: '{}' }
    expect(await statusesOf(2, () => post('/_actions/greet', options))).toEqual([200, 200])
    expect((await post(path, options)).status).toBe(429)
  })

  test("is restricted by its page's rules, and is never redirected", async () => {
    const headers = { ...JSON_BODY, ...from('/account'), accept: 'text/html' }
    const { status, body } = await post('/_actions/greet', { from: newClient(), headers, body: '{}' })
    expect([status, JSON.parse(body).code]).toEqual([401, 'UNAUTHORIZED'])
  })

  test('keeps its requirement when a form posts it to an exempt page', async () => {
    const as = async (cookie: string) =>
      (await post('/free?_action=remove', { headers: { accept: 'text/html', cookie } })).status
    expect([await as(''), await as('session=max'), await as('session=ada')]).toEqual([303, 403, 200])
  })
})

test("a server island meets its own rules and its page's", async () => {
  const path = /href="(\/_server-islands\/[^"]*)/
    .exec((await get('/')).body)?.[1]
    .replaceAll('&amp;', '&') as string
  expect((await get(path, { from: newClient(), headers: from('/account') })).status).toBe(401)
  const options = { from: newClient(), headers: from('/free') }
  expect(await statusesOf(5, () => get(path, options))).toEqual([200, 200, 200, 200, 429])
})

test.skipIf(!chromiumPath)("Astro's client takes a refusal for the action's error", async () => {
  const { page, visit } = await openBrowser()
  await visit('/')
  await page.waitForSelector('p:text("Island")')
  for (let count = 0; count < 2; count++)
    await Promise.all([page.waitForResponse(/greet/), page.click('text=Call')])
  await page.waitForSelector('output:text("Hello")')
  await page.click('text=Call')
  expect(await page.textContent('output:has-text("429")')).toMatch(
    new RegExp(`${TOO_MANY.source} TOO_MANY_REQUESTS`),
  )
})
