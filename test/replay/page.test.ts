import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Browser, Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { writeTraffic } from '../../bench/replay/traffic.mjs'
import { chromiumPath, launchBrowser, openPage } from '../support/browser.ts'
import { projectRoot, runCli, scratchFolder } from '../support/cli.ts'
import { combined, replayJson } from './support.ts'

/** How many of a chart's pixels have the colour that the page gives to refusals. */
function refusedPixels(page: Page, id: string) {
  return page.evaluate((id) => {
    const canvas = document.getElementById(id) as HTMLCanvasElement
    const { data } = canvas.getContext('2d').getImageData(0, 40, canvas.width, canvas.height - 40)
    const colour = getComputedStyle(document.querySelector('.alarm')).color
    let count = 0
    for (let at = 0; at < data.length; at += 4)
      if (`rgb(${data[at]}, ${data[at + 1]}, ${data[at + 2]})` === colour) count++
    return count
  }, id)
}

describe.skipIf(!chromiumPath)('the HTML report', { timeout: 240_000 }, () => {
  let browser: Browser
  beforeAll(async () => {
    browser = await launchBrowser()
  })
  afterAll(() => browser.close())

  test('shows the figures and draws its charts, light and dark, on a phone too, and loads nothing', async () => {
    const cwd = scratchFolder()
    writeTraffic(join(cwd, 'access.log'), { lines: 60_000, clients: 4000, perHour: 2300 })
    await runCli(['replay', 'access.log', '--suggest', '--output', 'headgate.yaml'], { cwd })
    const report = await replayJson(
      ['access.log', '--policy', 'headgate.yaml', '--html', 'report.html'],
      '',
      cwd,
    )
    const { page, problems } = await openPage(browser, { viewport: { width: 1200, height: 900 } })
    const loaded: string[] = []
    page.on('request', (request) => loaded.push(request.url()))
    const url = pathToFileURL(join(cwd, 'report.html')).href
    await page.goto(url)

    expect(await page.textContent('h1')).toContain(
      `${report.refused.toLocaleString('en-US')} of 60,000 requests`,
    )
    expect(await page.getByRole('row', { name: report.topClients[0].client }).count()).toBe(1)
    for (const id of ['timeline', 'clients'])
      await expect.poll(() => refusedPixels(page, id), { timeout: 30_000 }).toBeGreaterThan(500)
    // UPDATE_SCREENSHOTS=1 renews the picture in the docs.
    if (process.env.UPDATE_SCREENSHOTS)
      await page.screenshot({ path: join(projectRoot, 'docs/images/replay-report.png'), fullPage: true })

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor)
    const light = await background()
    await page.emulateMedia({ colorScheme: 'dark' })
    await page.setViewportSize({ width: 360, height: 740 })
    expect(await background()).not.toBe(light)
    await expect.poll(() => refusedPixels(page, 'clients'), { timeout: 30_000 }).toBeGreaterThan(500)
    await expect
      .poll(() => page.evaluate(() => document.documentElement.scrollWidth), { timeout: 30_000 })
      .toBe(360)
    expect({ loaded, problems }).toEqual({ loaded: [url], problems: [] })
  })

  test('leads with what a second policy changes, shows the warnings, and hides no figure on a phone', async () => {
    const lines = [0, 1, 2].map((second) => `${combined('10.0.0.1', second, 'GET /a')} "192.0.2.1"`)
    const cwd = scratchFolder({ log: [...lines, combined('10.0.0.2', 3, 'GET /%zz')].join('\n') })
    await runCli(['replay', 'log', '--limit', '1000/1m', '--compare', '1/1m', '--html', 'report.html'], {
      cwd,
    })
    const { page, problems } = await openPage(browser, { viewport: { width: 360, height: 740 } })
    await page.goto(pathToFileURL(join(cwd, 'report.html')).href)
    expect(await page.textContent('h1')).toBe(
      '1/1m would newly refuse 2 of 4 requests (50.0%), from 1 of 2 clients.',
    )
    expect(await page.locator('td:first-child').allTextContents()).toEqual(['10.0.0.1', '/a', 'default'])
    expect(await page.locator('.warnings li').allTextContents()).toEqual([
      expect.stringContaining('X-Forwarded-For is ignored on 3 requests'),
      expect.stringContaining('1 request had no usable path'),
    ])
    await expect.poll(() => refusedPixels(page, 'clients'), { timeout: 30_000 }).toBeGreaterThan(100)
    const hidden = await page.$$eval('.scroll', (all) =>
      all.map((each) => each.scrollWidth - each.clientWidth),
    )
    expect({ hidden, problems }).toEqual({ hidden: [0, 0, 0], problems: [] })
  })

  test("markup in a log's paths, clients, bad lines and name stays text", async () => {
    const markup = '</script><img/src=x/onerror=alert(1)><!--'
    const name = '<b>&amp;.log'
    const cwd = scratchFolder({
      [name]: `${combined('10.0.0.1', 0, `GET /${markup}`)}\n${markup}`,
      ids: `1 ${markup} 0`,
    })
    await runCli(['replay', name, 'ids', '--limit', '0/1m', '--compare', '9/1m', '--html', 'report.html'], {
      cwd,
    })
    const { page, problems } = await openPage(browser)
    await page.goto(pathToFileURL(join(cwd, 'report.html')).href)
    expect(await page.locator('img, b').count()).toBe(0)
    expect(await page.getByRole('cell', { name: markup }).count()).toBe(5)
    expect(await page.title()).toContain(name)
    expect(problems).toEqual([])
  })
})
