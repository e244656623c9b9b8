import { readFileSync } from 'node:fs'
import { createGate } from 'headgate'
import { createAnalytics } from 'headgate/analytics'
import { createDashboard } from 'headgate/dashboard'
import { describe, expect, it, onTestFinished } from 'vitest'
import { importViews } from '../../src/insight/analytics/import.ts'
import { START } from '../gate/support.ts'
import { CHROME, DAY, MINUTE, newFile, rowsOf, sqlite } from '../insight/support.ts'
import { chromiumPath } from '../support/browser.ts'
import { listen } from '../support/net.ts'
import { focused, press, sharedBrowser, shows, tooWide } from './page-support.ts'
import { TOKEN } from './support.ts'

/** Each person comes to /landing, every other one from a search engine, and goes on to /second. */
function people(count: number, time: number) {
  return Array.from({ length: count }, (_, index) => {
    const person = { address: `203.0.113.${index}`, userAgent: CHROME }
    return [
      { ...person, time, target: '/landing', referrer: index % 2 ? 'https://search.example/' : '' },
      { ...person, time: time + 500, target: '/second' },
    ]
  }).flat()
}

describe.skipIf(!chromiumPath || !sqlite)('the Analytics view', () => {
  const open = sharedBrowser()

  async function view(database: string, timeZone: string) {
    const gate = createGate({ clock: () => START + 60 * MINUTE })
    const analytics = createAnalytics({ gate, database, timeZone })
    onTestFinished(() => analytics.close())
    const origin = await listen(createDashboard({ gate, analytics, token: TOKEN }).node)
    const browser = { timezoneId: 'America/New_York', viewport: { width: 1200, height: 800 } }
    const opened = await open(`${origin}/#token=${TOKEN}`, browser)
    await opened.page.locator('nav a[href="#analytics"]').click()
    return opened
  }

  it("opens in the site's zone, refreshes, compares, shows a row's days, and remembers", async () => {
    const options = { database: newFile(), timeZone: 'Asia/Kolkata' }
    const add = (count: number, time: number) => importViews(people(count, time), options)
    await add(3, Date.UTC(1995, 7, 1))
    await add(10, START - 8 * DAY)
    await add(30, START)
    const { page, problems } = await view(options.database, options.timeZone)
    await shows(
      page,
      '#analytics-lists',
      /Entries Views \/landing 40 40 40 \/second 40 0 40 .*Direct 20 20 search.example 20 20 .*Chrome 130 40 80/,
    )
    await shows(page, '#time-zone :checked', 'Asia/Kolkata (site)')
    expect(await page.innerText('#time-zone')).toMatch(/^(?!.*(?:Calcutta|Kiev)).*Europe\/Kyiv/s)
    await add(5, START - DAY)
    await shows(page, '#analytics-tiles', /^Visitors 45 /)

    await page.getByLabel('7 days').check()
    await page.getByLabel('Compare with the period before').check()
    await shows(page, '#analytics-tiles', /^Visitors 35 \+250% from 10 /)
    await shows(page, '#analytics-lists', '/second 35 +250% 0 35')
    await page.getByRole('link', { name: '/second' }).press('Enter')
    await shows(page, '#analytics-days', '/second, by day Show the whole site 35 visitors and 35 page views.')
    await expect.poll(() => focused(page)).toBe('/second, by day')
    await page.getByText('As a table').click()
    await shows(page, '#analytics-table', /30 Dec 0 0 0 31 Dec 5 5 10 1 Jan 30 30 0$/)

    await page.getByLabel('Time zone').selectOption('America/New_York')
    await page.reload()
    await page.getByText('As a table').click()
    await shows(page, '#analytics-table', /30 Dec 5 5 10 31 Dec 30 30 0$/)
    await page.getByLabel('To', { exact: true }).fill('1995-08-31')
    await shows(page, '#analytics-problem', 'The first day is after the last.')
    await page.getByLabel('From', { exact: true }).fill('1995-08-20')
    await shows(page, '#analytics-notice', /No page views in this period.*31 Jul 1995.*2026/)
    await press(page, 'Show all time')
    await shows(page, '#analytics-days', /\/second, by year .*48 visitors/)
    await page.setViewportSize({ width: 360, height: 740 })
    await expect.poll(() => tooWide(page)).toEqual([])
    expect(problems).toEqual([])
  })

  it('says what the page views of an earlier release cannot tell, and shows no zero for it', async () => {
    const database = newFile()
    const fixture = readFileSync(new URL('../insight/fixtures/analytics-1.sql', import.meta.url), 'utf8')
    await rowsOf(database, `${fixture} DELETE FROM headgate_page_views`)
    const { page } = await view(database, 'UTC')
    await shows(
      page,
      '#analytics-lists',
      /\/first – 1 1 The visitors are not known .*Browser versions Not recorded in this period Left out: 1 page view /,
    )
    await page.getByLabel('Compare with the period before').check()
    await shows(page, '#analytics-compared', 'nothing to compare with')
    expect(await page.innerText('#analytics-tiles')).not.toContain('from 0')
  })
})
