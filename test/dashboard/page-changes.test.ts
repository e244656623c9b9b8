import { describe, expect, it } from 'vitest'
import { until } from '../proxy/support.ts'
import { chromiumPath } from '../support/browser.ts'
import { listen } from '../support/net.ts'
import {
  carryOut,
  fillIn,
  find,
  focused,
  goTo,
  press,
  sharedBrowser,
  shows,
  tooWide,
} from './page-support.ts'
import { BROWSER, TOKEN, watchedGate } from './support.ts'

const ANN = '203.0.113.1'
const BOB = '203.0.113.2'
const READ_TOKEN = 'a-token-that-only-reads'

const SHOP = {
  identify: ({ headers }: Request) => headers.get('user') && { id: headers.get('user'), org: 'acme' },
  limits: {
    api: { limit: 2, window: '1h' },
    login: { limit: 1, window: '1h', ban: '2h' },
    posts: { limit: 5, window: '1h', by: 'user', onMissingKey: 'allow' },
    monthly: { limit: 3, window: 'month', by: 'user.org', onMissingKey: 'allow', history: '400d' },
  },
  rules: [
    { path: '/api/**', limit: 'api' },
    { path: '/login', limit: 'login' },
    { path: '/posts', limit: ['posts', 'monthly'] },
    { path: '/old', redirect: '/new' },
  ],
}

describe.skipIf(!chromiumPath)('changing things on the dashboard, in Chromium', () => {
  const open = sharedBrowser()

  /** A mounted dashboard, opened at a view once `prepare` has run. */
  async function shop(
    view: string,
    prepare?: (site: ReturnType<typeof watchedGate>) => unknown,
    policy: object = SHOP,
  ) {
    const site = watchedGate(policy, { basePath: '/ops', authorize: () => ({ actor: 'olga' }) })
    await prepare?.(site)
    const origin = await listen(site.dashboard.node)
    return { ...site, origin, ...(await open(`${origin}/ops#${view}`)) }
  }

  it('finds a customer, asks before it resets a quota, and raises their limit', async () => {
    const ann = { user: 'ann' }
    const { page, problems, gate, visit } = await shop('traffic', async ({ visit }) => {
      for (let host = 1; host <= 12; host++) await visit(`192.0.2.${host}`, '/api/items', 6)
      await visit(ANN, '/posts', 4, ann)
    })
    await find(page, 'acme')
    await shows(
      page,
      '#client-cards',
      /monthly .*3 of 3 per month resets in .*History.*GET \/posts 429 Over a limit/,
    )
    expect(new URL(page.url()).hash).toBe('#client=acme')

    await press(page, 'Reset monthly for acme')
    await shows(page, '#change-plan', /What will change .*monthly/)
    await fillIn(page, { Reason: 'our fault' })
    await press(page, 'Reset')
    await shows(page, '#change-problem', 'Tick the box')
    expect(await gate.audit()).toEqual([])
    await page.keyboard.press('Space')
    expect(await carryOut(page, 'Reset')).toMatch(/^Done .*monthly/)
    await shows(page, '#client-cards', /0 of 3 per month.*Audit log .*olga .*our fault/)
    expect(await focused(page)).toBe('Reset monthly for acme')

    await press(page, 'Override monthly for acme')
    await fillIn(page, { Size: '50,000', Duration: '7d', Reason: 'trial' })
    await carryOut(page, 'Override')
    await shows(page, '#client-cards', /Overridden .*0 of 50,000 per month.*size 50,000 trial by olga/)
    expect(await gate.overrides()).toMatchObject([
      { key: 'acme', limit: 'monthly', size: 50_000, reason: 'trial' },
    ])
    expect(await visit(ANN, '/posts', 1, ann)).toBe(200)

    await press(page, 'Explain a request from acme')
    await page.getByLabel('Path or URL').fill('/posts')
    await page.keyboard.press('Enter')
    await shows(page, '#explain-steps', /50,?000/)
    await page.goBack()
    await page.reload()
    await press(page, 'Clear the override of monthly for acme')
    await carryOut(page, 'Clear')
    expect(await gate.overrides()).toEqual([])

    await goTo(page, 'events')
    await page.getByLabel('Changes').check()
    await shows(
      page,
      '#event-list',
      /Override cleared acme .*Override acme trial Size 50,000 · for 7 days · limit monthly · by olga.*Reset acme our fault/,
    )
    expect(problems).toEqual([])
  })

  it('keeps a typed API key out of every URL', async () => {
    const secret = 'sk_live_4eC39HqLyjWDarjtT1zdp7dc'
    const policy = {
      limits: { keys: { limit: 9, window: '1h', by: 'header:x-api-key' } },
      rules: [{ path: '/**', limit: 'keys' }],
    }
    const { page } = await shop('traffic', ({ visit }) => visit(ANN, '/', 2, { 'x-api-key': secret }), policy)
    const urls: string[] = []
    page.on('request', (request) => urls.push(request.url()))
    page.on('framenavigated', (frame) => urls.push(frame.url()))
    await find(page, secret)
    await shows(page, '#client-cards', '2 of 9 per hour')
    expect(await page.getByLabel('Find a client').inputValue()).toBe('')
    expect(await page.content()).not.toContain(secret)
    await page.reload()
    await shows(page, '#client-cards', '2 of 9 per hour')
    expect(urls.join()).toContain('#client=')
    expect(urls.join()).not.toContain(secret)
  })

  it("refuses a ban that would stop nobody in the form's words, and asks before a wide or a shorter one", async () => {
    const { page, gate, visit } = await shop('bans', ({ gate }) => gate.ban(BOB, 'forever'))
    await press(page, 'New ban…')
    await fillIn(page, { Reason: 'crawler' })
    for (const [Client, Limit] of [
      ['bob', 'api'],
      ['198.51.100', 'api'],
    ]) {
      await fillIn(page, { Client, Limit })
      await shows(page, '#change-problem', `Client "${Client}"`)
      await press(page, 'Ban')
    }
    await fillIn(page, { Client: BOB, Limit: 'none: every route', Duration: 'soon' })
    await shows(page, '#change-problem', /^Duration /)
    expect(await page.getByLabel('Duration').getAttribute('aria-invalid')).toBe('true')

    for (const Client of [BOB, '10.0.0.0/8']) {
      await fillIn(page, { Client, Duration: '15m' })
      await press(page, 'Ban')
      await shows(page, '#change-problem', 'Tick the box')
      await page.getByLabel('Yes, I mean to do this').check()
    }
    expect(await gate.bans()).toMatchObject([{ key: BOB, remainingMs: Infinity }])

    await fillIn(page, { Client: '198.51.100.0/24' })
    expect(await carryOut(page, 'Ban')).toMatch(/^Done .*198.51.100.0\/24/)
    await shows(page, '#bans-list', /198.51.100.0\/24 every route crawler by olga 1[45] min \d+ s until \d/)
    expect(await visit('198.51.100.9', '/')).not.toBe(200)
    const left = await page.innerText('#bans-list [data-ends]')
    await until(async () => expect(await page.innerText('#bans-list [data-ends]')).not.toBe(left))

    await press(page, 'New ban…')
    await fillIn(page, { Client: ANN, Limit: 'posts' })
    await carryOut(page, 'Ban')
    expect([await visit(ANN, '/posts', 1, { user: 'ann' }), await visit(ANN, '/')]).toEqual([429, 200])
  })

  it('lifts one row for a double click, leaves the permanent ban, and lets a spent client in', async () => {
    const { page, gate, visit } = await shop('bans', async ({ gate, visit }) => {
      await gate.ban(ANN, 'forever')
      await gate.ban(ANN, '15m', { limit: 'api' })
      await gate.ban('2001:db8:1:2::9', '10m')
      await visit(BOB, '/login', 2)
    })
    let sent = 0
    page.on('request', (request) => {
      if (request.url().endsWith('/unban') && !request.postDataJSON().dryRun) sent++
    })
    await page.getByRole('button', { name: `Unban ${ANN} from api` }).dblclick()
    await page.getByRole('button', { name: 'Unban', exact: true }).dblclick()
    await shows(page, '#change-outcome', 'Done')
    // A double click whose second half comes after the dialog has given the focus back.
    await page.getByRole('button', { name: 'Close' }).click()
    await until(async () => expect(await focused(page)).toBe('In force, the longest first'))
    await page.mouse.down({ clickCount: 2 })
    await page.mouse.up({ clickCount: 2 })
    await shows(
      page,
      '#bans-list tbody',
      /^203.0.113.1 every route No end Unban… 203.0.113.2 limit login .* 2001:db8/,
    )
    expect([sent, (await gate.bans()).length, await page.getByRole('dialog').count()]).toEqual([1, 3, 0])
    expect(await focused(page)).toBe('In force, the longest first')

    await press(page, `Unban ${BOB} from login`)
    await carryOut(page, 'Unban')
    expect(await visit(BOB, '/login')).toBe(200)

    await page.getByLabel('Search bans').fill('2001:DB8:1:2:0:0:0:9')
    await page.keyboard.press('Enter')
    await shows(page, '#bans-list tbody', /^2001:db8:1:[\d:/]+ every route \d+ min \d+ s until [^…]+…$/)
    await page.locator('#bans-list a').click()
    await shows(page, '#client-facts', 'Banned')
  })

  it('reports an order that found nothing to do, and one whose answer was lost', async () => {
    const { page, gate } = await shop('bans', ({ gate }) => gate.ban(ANN, '1h'))
    await press(page, `Unban ${ANN}`)
    await shows(page, '#change-plan', 'What will change')
    await page.route('**/api/unban', (route) => route.abort(), { times: 1 })
    await fillIn(page, { Reason: 'a mistake' })
    await press(page, 'Unban')
    await shows(page, '#change-problem', 'The server does not answer. The change may have been made.')
    expect(await page.getByLabel('Reason').inputValue()).toBe('a mistake')
    await gate.unban(ANN)
    expect(await carryOut(page, 'Unban')).toMatch(/^Nothing changed/)
  })

  it('makes a crawler on 250 addresses stand out, and leads to its network and its route', async () => {
    const { page, visit, gate, problems } = await shop('clients', async ({ visit }) => {
      for (let host = 1; host <= 250; host++) {
        await visit(`198.51.100.${host}`, `/api/products/${host}`, 1, { 'user-agent': 'Harvester/2' })
        await visit(`10.${host}.0.1`, ['/', '/cart', '/help'][host % 3], 1, BROWSER)
      }
    })
    await shows(
      page,
      '#top-agents',
      /Harvester\/2 (about )?2\d\d addresses, mostly one route 198.51.100.0\/24 250 \/api\/products\/:id 250/,
    )
    await shows(page, '#crawlers', /^Possibly a crawler: Harvester\/2 250 requests .*products\/:id\.$/)

    await page.locator('#top-agents').getByRole('link', { name: '/api/products/:id' }).click()
    await shows(page, '#enforced tbody', /^api [^…]+Override…$/)
    await press(page, 'Override api for every key')
    await fillIn(page, { Size: '1' })
    await page.getByLabel('Yes, I mean to do this').check()
    await carryOut(page, 'Override')
    expect(await gate.overrides()).toMatchObject([{ key: '*', limit: 'api', size: 1 }])

    await page.goBack()
    await press(page, 'Ban 198.51.100.0/24')
    await carryOut(page, 'Ban')
    expect(await visit('198.51.100.251', '/')).not.toBe(200)
    expect(problems).toEqual([])
  })

  it('holds a list still under the pointer', async () => {
    const { page, visit } = await shop('traffic', ({ visit }) => visit(ANN, '/api/items', 3))
    await page.getByRole('button', { name: `Ban ${ANN}` }).hover()
    await visit(BOB, '/api/items', 9)
    await shows(page, '#traffic-tiles', 'Requests 12')
    await page.mouse.down()
    await page.mouse.up()
    await shows(page, '#change-title', `Ban ${ANN}`)
  })

  it('shows figures that add up, and each route with its own refusals', async () => {
    const { page } = await shop('traffic', async ({ visit }) => {
      await visit(ANN, '/api/items', 42)
      await visit(ANN, '/api/orders')
      await visit(ANN, '/old', 3)
    })
    await shows(page, '#traffic-tiles', /Requests 46 .*Allowed 2 .*Refused 41 .*Answered 3 3 redirects/)
    await shows(page, '#coverage', 'This process only. fleet: true')
    await goTo(page, 'events')
    await shows(page, '#event-list', /\/api\/orders [^/]* 1 .*\/api\/items [^/]* 40$/)
    await goTo(page, 'limits')
    await shows(page, '#enforced', '3 per month')
  })

  it('pages and searches the overrides', async () => {
    const { page } = await shop('overrides', async ({ gate }) => {
      for (let org = 100; org < 151; org++) await gate.override(`org${org}`, { limit: 'monthly', size: org })
    })
    await press(page, 'Next page')
    await shows(page, '#overrides-list', '51 to 51 of 51')
    await page.getByRole('button', { name: /^Clear the override/ }).click()
    await carryOut(page, 'Clear')
    await until(async () => expect(await page.locator('#overrides-list tbody tr').count()).toBe(50))
    await page.getByLabel('Search overrides').fill('org123')
    await page.keyboard.press('Enter')
    await shows(page, '#overrides-list tbody', /^org123 monthly size 123 No end Clear…$/)
  })

  it("closes the site under the operator's name, asked once, and offers a reader no change", async () => {
    const { gate, dashboard, visit } = watchedGate(SHOP, { readToken: READ_TOKEN })
    await visit(ANN, '/login', 2)
    const origin = await listen(dashboard.node)
    const { page } = await open(`${origin}/#token=${TOKEN}`)
    await goTo(page, 'bans')
    await goTo(page, 'maintenance')
    await press(page, 'Turn maintenance on…')
    await fillIn(page, { Reason: 'migration', 'Your name': 'support', 'Paths that stay open': '/health' })
    await page.getByLabel('Yes, I mean to do this').check()
    await carryOut(page, 'Turn on')
    expect([await visit(BOB, '/'), await visit(BOB, '/health')]).toEqual([503, 200])

    const { page: reader } = await open(`${origin}/#token=${READ_TOKEN}`)
    await shows(
      reader,
      '#closed',
      /Maintenance is on. Ends in (29|30) min.* migration · by admin token: support/,
    )
    for (const [view, text] of [
      ['limits', 'by ip'],
      ['clients', ANN],
      ['bans', ANN],
      ['overrides', 'No overrides'],
      ['maintenance', 'closed'],
      [`client=${ANN}`, '1 of 1'],
    ]) {
      await reader.goto(`${origin}/#${view}`)
      await shows(reader, '#app', new RegExp(`Maintenance is on.*Read-only access.*${text}`))
      expect(await reader.locator('[aria-haspopup=dialog]:visible').count(), view).toBe(0)
    }

    await page.reload()
    await press(page, 'Turn off…')
    expect(await page.getByLabel('Your name').isVisible()).toBe(false)
    await carryOut(page, 'Turn off')
    await page.locator('#closed').waitFor({ state: 'hidden' })
    expect((await gate.audit()).map(({ actor }) => actor)).toEqual([
      expect.stringContaining('support'),
      expect.stringContaining('support'),
    ])
  })

  it('keeps reasons, actors and user agents as text that fits a phone', async () => {
    const text = `<img src=x onerror=alert(1)>\u202eשלום עולם ${'w'.repeat(50)}`
    const shown = '<img src=x onerror=alert(1)>\\u{202e}'
    const { page, problems, origin } = await shop('traffic', async ({ gate, visit }) => {
      await visit(ANN, '/posts', 4, { user: 'u'.repeat(60), 'user-agent': `<img src=x>${'w'.repeat(200)}` })
      await gate.ban(ANN, '1h', { reason: text, actor: text })
      await gate.override('acme', { limit: 'monthly', size: 9, reason: text, actor: text })
      await gate.maintenance(true, { reason: text, actor: text, message: text })
    })
    await page.setViewportSize({ width: 360, height: 640 })
    for (const [view, part, expected] of [
      ['clients', '#top-agents', '<img src=x>'],
      ['events', '#event-list', shown],
      ['bans', '#bans-list', shown],
      ['overrides', '#overrides-list', shown],
      ['maintenance', '#maintenance-state', shown],
      ['audit', '#audit-list', shown],
      ['client=acme', '#client-cards', shown],
    ]) {
      await page.goto(`${origin}/ops#${view}`)
      await shows(page, part, expected)
      expect(await tooWide(page), view).toEqual([])
    }
    await press(page, 'Override monthly for acme')
    await shows(page, '#change-plan', /change/)
    expect([await tooWide(page), await page.locator('img').count(), problems]).toEqual([[], 0, []])
  })
})
