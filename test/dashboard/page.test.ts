import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createLockout } from 'headgate/auth'
import type { Page } from 'playwright-core'
import { describe, expect, it } from 'vitest'
import { startProgram, until } from '../proxy/support.ts'
import { chromiumPath } from '../support/browser.ts'
import { projectRoot } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { provideSqlite } from '../support/sqlite.ts'
import { carryOut, focused, goTo, press, sharedBrowser, shows, tooWide } from './page-support.ts'
import { BROWSER, POLICY, TOKEN, watchedGate } from './support.ts'

const sqlite = await provideSqlite()
const VIEWS = ['traffic', 'limits', 'usage', 'clients', 'bans', 'events', 'explain', 'analytics']
const ANN = '203.0.113.1'

/** How many of a chart's pixels have one of the page's colours. */
function pixelsOf(page: Page, id: string, colour: string) {
  return page.evaluate(
    ([id, colour]) => {
      const canvas = document.getElementById(id) as HTMLCanvasElement
      const wanted = getComputedStyle(document.body).getPropertyValue(`--${colour}`).trim()
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height)
      const pixels = new DataView(data.buffer)
      let count = 0
      for (let at = 0; at < data.length; at += 4)
        if (pixels.getUint32(at) === Number(`0x${wanted.slice(1)}ff`)) count++
      return count
    },
    [id, colour],
  )
}

describe.skipIf(!chromiumPath)('the dashboard in Chromium', () => {
  const open = sharedBrowser()

  it('signs in, follows the traffic in light and dark, and signs out', async () => {
    const { dashboard, visit } = watchedGate()
    const { page, problems } = await open(await listen(dashboard.node))
    await page.getByLabel('Admin token').fill('not-the-token')
    await page.keyboard.press('Enter')
    await shows(page, '#sign-in', 'That is not the admin token.')
    await page.getByLabel('Admin token').fill(TOKEN)
    await page.keyboard.press('Enter')
    await shows(page, '#traffic-note', 'No requests in this period')

    await visit(ANN, '/api/items', 5)
    await shows(page, '#traffic-tiles', /Requests 5 .*Allowed 2 .*Refused 3 .*Would refuse 1 /)
    expect(await pixelsOf(page, 'traffic-chart', 'refused')).toBeGreaterThan(1000)
    await page.emulateMedia({ colorScheme: 'dark' })
    await until(async () => expect(await pixelsOf(page, 'traffic-chart', 'refused')).toBeGreaterThan(1000))
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(14, 17, 23)')

    await goTo(page, 'limits')
    await page.reload()
    await shows(page, '#enforced', 'api 2 per hour, by ip 90% 2 3 0')
    await shows(page, '#shadow-clients', `${ANN} trial 1`)
    expect(problems).toEqual([expect.stringContaining('401')])
    expect(await page.context().cookies()).toEqual([])
    await page.getByRole('button', { name: 'Sign out' }).click()
    await page.getByLabel('Admin token').waitFor()
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0)
  })

  it('bans, explains and unbans by keyboard, and lists bans only when asked', async () => {
    const { gate, dashboard, visit } = watchedGate(POLICY, { basePath: '/ops', authorize: () => true })
    await visit(ANN, '/api/items', 3)
    await createLockout({ gate }).attempt({ account: 'ann', address: ANN }, () => false)
    const { page, problems } = await open(`${await listen(dashboard.node)}/ops/`)
    const asked: string[] = []
    page.on('request', (request) => asked.push(`${request.method()} ${new URL(request.url()).pathname}`))
    async function tabTo(name: string) {
      for (let presses = 0; presses < 60 && (await focused(page)) !== name; presses++)
        await page.keyboard.press('Tab')
      expect(await focused(page)).toBe(name)
      await page.keyboard.press('Enter')
    }
    async function confirmByKeyboard() {
      await shows(page, '#change-plan', 'What will change')
      await page.keyboard.press('Enter')
      await shows(page, '#change-outcome', 'Done')
      await page.keyboard.press('Escape')
    }

    await shows(page, '#traffic-clients', ANN)
    await tabTo(`Ban ${ANN}`)
    await confirmByKeyboard()
    expect(await focused(page)).toBe(`Ban ${ANN}`)
    await tabTo('Controls')
    await shows(page, '#bans-list', /203.0.113.1 every route .*(1 h 0 min|59 min)/)
    expect(await visit(ANN, '/')).not.toBe(200)
    await page.waitForRequest(/api\/live/)
    expect(asked.filter((each) => each === 'GET /ops/api/bans')).toHaveLength(1)

    await goTo(page, 'explain')
    await page.getByLabel('Path or URL').fill('/')
    await page.locator('#explain-form [name=client]').fill(ANN)
    await page.keyboard.press('Enter')
    await shows(page, '#explain-verdict', 'Banned')

    await goTo(page, 'bans')
    await shows(page, '#bans-list', ANN)
    await tabTo(`Unban ${ANN}`)
    await confirmByKeyboard()
    await shows(page, '#bans-list', 'Nobody is banned')
    expect(await visit(ANN, '/')).toBe(200)

    await goTo(page, 'events')
    await shows(page, '#event-list', /Unbanned.*Banned.*For 1 hour · by /)
    await page.getByLabel('Sign-in', { exact: true }).check()
    await shows(page, '#event-list tbody', /^[\d:]+ Failed sign-in 203.0.113.1 account \w+ 1$/)
    expect(problems).toEqual([])
  })

  it('explains for a user with other fields, and names a slip in them', async () => {
    const rules = [{ limit: { name: 'plan', limit: 'user.plan.quota', window: 'day', by: 'user.org' } }]
    const { dashboard } = watchedGate({ rules, identify: () => null })
    const { page, problems } = await open(`${await listen(dashboard.node)}/#token=${TOKEN}`)
    await goTo(page, 'explain')
    await page.getByLabel('Path or URL').fill('/')
    await page.getByText('User and headers').click()
    async function explainWith(fields: string) {
      await page.getByLabel('Other fields of the user').fill(fields)
      await page.getByRole('button', { name: 'Explain' }).click()
    }
    await explainWith('org=acme\nplan.quota=500')
    await shows(page, '#explain-steps', /499 of 500 left.*under the key acme/)
    await explainWith('org acme')
    await shows(page, '#explain-verdict', 'Write a name and a value')
    expect(problems).toEqual([])
  })

  it("tells a rule of the policy from a handler's own requirement", async () => {
    const rules = [{ name: 'staff', path: '/admin', require: 'user' }]
    const { gate, dashboard, visit } = watchedGate({ rules, identify: () => null })
    await gate.check(new Request('http://shop.example/save'), { address: '203.0.113.2', require: 'user' })
    await visit(ANN, '/admin')
    const { page } = await open(`${await listen(dashboard.node)}/#token=${TOKEN}`)
    await goTo(page, 'events')
    await shows(
      page,
      '#event-list',
      /admin 401 Not signed in · rule staff.*save 401 Not signed in · set by the action/,
    )
  })

  it('tells of quotas, estimates, traps and bans from the site', async () => {
    let now = Date.UTC(2027, 0, 20)
    const tokens = {
      by: 'user.org',
      limit: 100,
      window: 'month',
      anchor: 15,
      cost: 10,
      settle: 'header:x-cost',
    }
    const { gate, dashboard, visit } = watchedGate({
      clock: () => now,
      onWarning() {},
      identify: (request: Request) => ({ id: 1, org: request.headers.get('org') }),
      limits: {
        tokens: { ...tokens, warnAt: [0.5, 0.8], history: '400d' },
        login: { limit: 1, window: '1h', count: { status: 401, hold: true }, ban: '2h', banScope: 'site' },
      },
      rules: [
        { path: '/chat', limit: 'tokens' },
        { path: '/login', limit: 'login' },
        { name: 'scanners', path: '/.env', ban: '1d' },
      ],
    })
    async function chat(org: string, headers: Record<string, string>) {
      const verdict = await gate.check(new Request('http://shop.example/chat', { headers: { org } }), {
        address: ANN,
      })
      await verdict.finish(new Response('', { headers }))
    }
    await chat('acme', { 'x-cost': '30' })
    now = Date.UTC(2027, 1, 20)
    await chat('acme', { 'x-cost': '90' })
    for (let org = 0; org < 120; org++) await chat(`org${org}`, {})
    await visit('203.0.113.2', '/login', 2)
    await visit('203.0.113.3', '/.env')

    const { page, problems } = await open(`${await listen(dashboard.node)}/#token=${TOKEN}`)
    await goTo(page, 'events')
    await page.getByLabel('Thresholds').check()
    await shows(page, '#event-list', /acme Reached 80% of limit tokens 90 of 100 used.*acme Reached 50%/)
    await page.getByLabel('Estimates').check()
    await shows(
      page,
      '#event-list',
      /Estimate stands org99 .* The response held no cost · charged 10 · limit tokens/,
    )
    await page.getByLabel('Bans', { exact: true }).check()
    await shows(
      page,
      '#event-list',
      /from every route · caught by a trap · rule scanners.*from every route · limit login/,
    )

    await goTo(page, 'limits')
    await shows(
      page,
      '#enforced',
      /100 per month, by user.org .*x-cost response header · month starts on day 15 · warns at 50%, 80%/,
    )
    await shows(page, '#enforced', /120 units settled · 120 estimates left standing.*counts only status 401/)

    await goTo(page, 'bans')
    await shows(
      page,
      '#bans-list tbody',
      /^203.0.113.3 every route (1 d 0 h|23 h 59 min) [^…]+… 203.0.113.2 every route started by limit login (2 h 0|1 h 59) min [^…]+…$/,
    )
    await press(page, 'Unban 203.0.113.2 from login')
    await carryOut(page, 'Unban')
    await shows(page, '#bans-list tbody', /^203.0.113.3 every route [^…]+…$/)
    expect(await visit('203.0.113.2', '/')).toBe(200)

    await goTo(page, 'usage')
    await shows(page, '#usage-list', /acme 2027-02-15 to 2027-03-14 Running 90 100 .*the 20 heaviest/)
    await page.getByRole('button', { name: 'Look up acme' }).click()
    await shows(
      page,
      '#usage-key',
      /Month resets in 23 days 90 100 .*Running 90 100 2027-01-15 to 2027-02-14 30 100/,
    )
    await page.selectOption('#usage-period', '2027-01')
    await shows(page, '#usage-list tbody', /^acme 2027-01-15 to 2027-02-14 30 100 Look up$/)
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#export-usage')])
    expect(download.suggestedFilename()).toBe('headgate-tokens-2027-01.csv')
    expect(readFileSync(await download.path(), 'utf8')).toContain('2027-02-15T00:00:00Z,false,30,100')
    expect(problems).toEqual([])
  })

  it('says what to do in an empty view, and when the server has gone', async () => {
    const { dashboard } = watchedGate({})
    let isUp = true
    const origin = await listen((request, response) =>
      isUp ? dashboard.node(request, response) : response.destroy(),
    )
    const { page } = await open(`${origin}/#token=${TOKEN}`)
    for (const [view, advice] of [
      ['limits', 'mode: shadow'],
      ['usage', 'history: 400d'],
      ['events', 'Nothing has happened'],
      ['analytics', 'createAnalytics'],
    ]) {
      await goTo(page, view)
      await shows(page, '#app', advice)
    }
    isUp = false
    await goTo(page, 'traffic')
    await shows(page, '#trouble', 'The server does not answer.')
    isUp = true
    await shows(page, '#trouble', /^$/)
  })

  it.skipIf(!sqlite)("keeps clients' markup as text, and fits a phone", async () => {
    const markup = '<img src=x onerror=alert(1)>'
    const policy = {
      trustProxy: 'cloudflare',
      limits: { each: { limit: 1, window: 'month', by: 'param:id', ban: '1h', history: '40d', warnAt: 1 } },
      rules: [{ path: '/items/:id', limit: 'each' }],
    }
    const { analytics, dashboard, visit } = watchedGate(policy, { withAnalytics: true })
    const path = `/items/${encodeURIComponent(`${markup}\u202e${'long'.repeat(20)}`)}`
    await visit(ANN, path, 2, {
      ...BROWSER,
      'user-agent': `${BROWSER['user-agent']} ${markup}`,
      referer: `https://other.example/${markup}`,
      'cf-connecting-ip': '2001:db8:aaaa:bbbb::1',
      'cf-ipcountry': 'FR',
      'cf-ipcity': `=1+${markup}`,
    })
    await analytics?.flush()
    const { page, problems } = await open(`${await listen(dashboard.node)}/#token=${TOKEN}`, {
      viewport: { width: 360, height: 740 },
    })
    const expected = {
      traffic: '2001:db8:',
      limits: 'param id',
      usage: `param:${markup}\\u{202e}`,
      clients: '2001:db8:',
      bans: `param:${markup}\\u{202e}`,
      events: markup,
      explain: markup,
      analytics: markup,
    }
    for (const view of VIEWS) {
      await goTo(page, view)
      if (view === 'explain') {
        await page.getByLabel('Path or URL').fill(path)
        await page.keyboard.press('Enter')
      }
      await shows(page, '#app', expected[view])
      expect(await tooWide(page), view).toEqual([])
    }
    expect([await page.locator('img').count(), problems]).toEqual([0, []])

    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#export-details')])
    const csv = readFileSync(await download.path(), 'utf8')
    expect(csv).toContain('=1+')
    expect(csv).not.toMatch(/(?:^|,)"?=/m)
  })

  it.skipIf(!sqlite)("opens from the demo's link, signed in, with traffic and a history", async () => {
    const env = { PORT: '0', NODE_PATH: '', HEADGATE_ADMIN_TOKEN: '' }
    const { output, stop } = startProgram(
      process.execPath,
      [join(projectRoot, 'examples/demo/start.mjs')],
      env,
    )
    const [link] = await until(
      () => /http\S+#token=\w+(?=\s)/.exec(output.stdout) ?? Promise.reject(output.stderr),
    )
    const { page } = await open(link)
    await shows(page, '#traffic-clients', '203.0.113.50')
    expect(page.url()).not.toContain('token')
    await goTo(page, 'analytics')
    await shows(page, '#analytics-lists', /\/products\/kettle.*Germany/)
    expect(await pixelsOf(page, 'analytics-chart', 'allowed')).toBeGreaterThan(5000)
    expect(await stop('SIGINT')).toBe(0)
  })
})
