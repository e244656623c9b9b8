import { describe, expect, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import { chromiumPath } from '../support/browser.ts'
import { hookSuite, TOO_MANY } from '../support/hook-suite.ts'

const { get, post, openBrowser, log } = hookSuite({
  name: 'sveltekit',
  server: ['build'],
  client: 'build/client',
  // With ADDRESS_HEADER, SvelteKit's own address is whatever a client writes.
  env: (port) => ({ ORIGIN: `http://127.0.0.1:${port}`, ADDRESS_HEADER: 'x-forwarded-for' }),
})

const ENHANCED = { accept: 'application/json', 'x-sveltekit-action': 'true' }
const MEMBER = { cookie: 'session=max' }

/** The hash in the URLs of the app's remote functions. */
async function remoteHash() {
  return /remote=(\w+)/.exec((await get('/')).body)?.[1]
}

describe('a data request', () => {
  test("shares its page's budget, and is refused with an error", async () => {
    const from = newClient()
    expect((await get('/other?counted', { from })).status).toBe(200)
    expect((await get('/other/__data.json?counted', { from })).status).toBe(200)
    const { status, headers, body } = await get('/other/__data.json?counted', { from })
    expect([status, headers['content-type']]).toEqual([429, 'application/json'])
    expect(Number(headers['retry-after'])).toBeGreaterThan(3000)
    expect(JSON.parse(body)).toMatchObject({ code: 'RATE_LIMIT', message: expect.stringMatching(TOO_MANY) })
  })

  test('is counted when it poses as a preflight, for which SvelteKit runs load too', async () => {
    const headers = { origin: 'https://other.example', 'access-control-request-method': 'GET' }
    const options = { from: newClient(), method: 'OPTIONS', headers }
    expect(await statusesOf(3, () => get('/other/__data.json?counted', options))).toEqual([200, 200, 429])
  })

  test('of a guest is sent to sign in, with the way back to the page', async () => {
    const { body } = await get('/account/__data.json?tab=2&x-sveltekit-invalidated=01')
    expect(JSON.parse(body)).toMatchObject({ type: 'redirect', location: '/login?next=/account%3Ftab%3D2' })
  })
})

test("a rerouted path meets its route's rules", async () => {
  expect((await get('/konto')).status).toBe(401)
  expect((await get('/konto', { headers: MEMBER })).body).toContain('<h1>account</h1>')
})

test.each([ENHANCED, { accept: '*/*' }, { accept: 'text/html' }])(
  "an action's failure is counted, asked for with %j",
  async (headers) => {
    const from = newClient()
    const statuses = await statusesOf(6, () => post('/other?/guess&limit=failures', { from, headers }))
    expect(statuses.indexOf(429)).toBe(5)
  },
)

test('a 304 frees its place', async () => {
  const from = newClient()
  const headers = { 'if-none-match': (await get('/other?busy', { from })).headers.etag as string }
  expect(await statusesOf(3, () => get('/other?busy', { from, headers }))).toEqual([304, 304, 304])
})

describe('a remote function', () => {
  const onPage = (page: string) => ({ 'x-sveltekit-pathname': page, 'content-type': 'application/json' })
  const body = '{"payload":"","refreshes":[]}'

  test('keeps its limit, whatever page the client names and whatever follows its name', async () => {
    const [from, path] = [newClient(), `/_app/remote/${await remoteHash()}/greet`]
    const call = (index: number) =>
      post(path + '/more'.repeat(index), { from, headers: onPage('/free'), body })
    expect(await statusesOf(3, call)).toEqual([200, 200, 429])
  })

  test("is restricted by its page's rules", async () => {
    const path = `/_app/remote/${await remoteHash()}/greet`
    const refused = await post(path, { from: newClient(), headers: onPage('/account'), body })
    expect(JSON.parse(refused.body)).toMatchObject({ type: 'error', status: 401 })
    const passed = await post(path, {
      from: newClient(),
      headers: { ...onPage('/account'), ...MEMBER },
      body,
    })
    expect(passed.body).toContain('Hello')
  })

  test('keeps its requirement when a form posts it to an exempt page', async () => {
    const path = `/free?/remote=${await remoteHash()}/remove`
    const as = async (cookie: string) =>
      (await post(path, { headers: { accept: 'text/html', cookie }, body: '' })).status
    expect([await as(''), await as('session=max'), await as('session=ada')]).toEqual([303, 403, 200])
  })
})

describe('a sub-request', () => {
  const inner = async (query: string, options = {}) =>
    JSON.parse((await get(`/outer?${query}`, options)).body)

  test('is not charged to a limit that has counted its page', async () => {
    const from = newClient()
    for (let count = 0; count < 4; count++)
      expect((await inner('call=/api/twice', { from })).status).toBe(200)
    expect((await get('/outer?call=/api/twice', { from })).status).toBe(429)
  })

  test("meets its own path's limits and guards, as the client behind the proxy", async () => {
    const client = newClient()
    const options = { from: '127.0.0.2', headers: { 'x-forwarded-for': client } }
    expect(await statusesOf(3, () => inner('call=/api/limited', options))).toEqual([200, 200, 429])
    expect((await get('/api/limited', { from: client })).status).toBe(429)
    expect((await inner('call=/api/admin', { from: newClient(), headers: MEMBER })).status).toBe(403)
  })

  test('frees its place though its body is never read', async () => {
    const from = newClient()
    expect(await statusesOf(3, () => inner('call=/api/open%3Fbusy', { from }))).toEqual([200, 200, 200])
  })
})

test.skipIf(!chromiumPath)("SvelteKit's client understands each refusal and redirect", async () => {
  const { page, visit } = await openBrowser()
  await visit('/')
  await page.click('text=Account')
  await page.waitForURL('**/login?next=/account')
  await visit('/')
  await page.click('text=Private')
  await page.waitForSelector('h1:text("login")')
  for (let count = 0; count < 2; count++)
    await Promise.all([page.waitForResponse(/greet/), page.click('text=Call')])
  await page.waitForSelector('output:has-text("Hello")')
  await page.click('text=Call')
  await page.waitForSelector('output:has-text("429 You have sent too many requests")')
  for (const control of ['text=Save', 'text=Counted']) {
    await visit('/')
    await page.click(control)
    await page.getByText(TOO_MANY).waitFor()
    expect(await page.textContent('h1'), log()).toBe('429')
  }
})
