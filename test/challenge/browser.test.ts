import type { Browser, BrowserContextOptions, Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { proxyTo } from '../proxy/support.ts'
import { chromiumPath, launchBrowser } from '../support/browser.ts'
import { EASY } from './support.ts'

const POLICY = {
  securityHeaders: { csp: "default-src 'self'" },
  trustProxy: 1,
  challenge: EASY,
  limit: 0,
  window: '1m',
  onExceeded: 'challenge',
}

describe.skipIf(!chromiumPath)('in Chromium, through the proxy, on plain HTTP', () => {
  let browser: Browser
  // Only under a name other than localhost does a page lack crypto.subtle.
  beforeAll(async () => {
    browser = await launchBrowser('--host-resolver-rules=MAP site.test 127.0.0.1', '--no-proxy-server')
  })
  afterAll(() => browser?.close())

  async function visitor(options?: BrowserContextOptions) {
    const context = await browser.newContext(options)
    onTestFinished(() => context.close())
    const loads: number[] = []
    context.on('response', (response) => {
      if (response.request().isNavigationRequest()) loads.push(response.status())
    })
    return { context, page: await context.newPage(), loads }
  }
  const arrives = (page: Page) => page.getByRole('heading', { name: 'The app' }).waitFor()
  const says = (page: Page, text: RegExp) => page.getByRole('status').getByText(text).waitFor()

  test('the page solves itself, or says why it cannot, and never loops', async () => {
    const reached: string[] = []
    const proxy = await proxyTo(
      ({ url = '' }, response) => {
        reached.push(url)
        const isStyle = url === '/app.css'
        response.setHeader('content-type', isStyle ? 'text/css' : 'text/html')
        response.end(isStyle ? 'h1{width:7px}' : '<link rel="stylesheet" href="/app.css"><h1>The app</h1>')
      },
      {},
      POLICY,
    )
    const site = proxy.origin.replace('127.0.0.1', 'site.test')

    const ordinary = await visitor()
    const url = `${site}//evil.example/a%20b?next=//evil.example#part`
    await ordinary.context.clock.setSystemTime(new Date('2001-01-01'))
    await ordinary.page.goto(url)
    await arrives(ordinary.page)
    expect([ordinary.page.url(), ordinary.loads]).toEqual([url, [429, 200]])
    expect(reached.filter((each) => each !== '/favicon.ico')).toEqual([
      '//evil.example/a%20b?next=//evil.example',
      '/app.css',
    ])
    expect(
      await ordinary.page.evaluate(() => [typeof crypto.subtle, document.cookie.includes('pass')]),
    ).toEqual(['undefined', false])

    const { context } = await visitor()
    const tabs = [await context.newPage(), await context.newPage()]
    await Promise.all(tabs.map((tab, at) => tab.goto(`${site}/${at}`).then(() => arrives(tab))))

    const roaming = await visitor()
    let sent = 0
    let isRoaming = true
    await roaming.context.route('**', (route) => {
      const headers = {
        ...route.request().headers(),
        'x-forwarded-for': `198.51.${isRoaming ? sent++ : 0}.1`,
      }
      return route.continue({ headers })
    })
    await roaming.page.goto(site)
    await says(roaming.page, /did not let you through/)
    expect(roaming.loads).toEqual([429, 429, 429])
    isRoaming = false
    await roaming.page.getByRole('button', { name: 'Try again' }).click()
    await arrives(roaming.page)

    const cookieless = await visitor()
    await cookieless.context.addInitScript(() =>
      Object.defineProperty(document, 'cookie', { get: () => '', set() {} }),
    )
    await cookieless.page.goto(site)
    await says(cookieless.page, /needs a cookie/)
    expect(cookieless.loads).toEqual([429])

    const scriptless = await visitor({ javaScriptEnabled: false })
    await scriptless.page.goto(site)
    expect(await scriptless.page.locator('main').innerText()).toMatch(
      /^One moment, please\s+[^\n]+needs JavaScript[^\n]+$/,
    )
  })
})
