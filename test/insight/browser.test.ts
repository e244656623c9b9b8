import { build } from 'esbuild'
import { createGate } from 'headgate'
import { createAnalytics } from 'headgate/analytics'
import { headgate } from 'headgate/node'
import { expect, it, onTestFinished } from 'vitest'
import { until } from '../proxy/support.ts'
import { chromiumPath, launchBrowser, openPage } from '../support/browser.ts'
import { projectRoot } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { CHROME, newFile, sqlite } from './support.ts'

const APPS = {
  React: `
    import { Analytics } from 'headgate/react'
    import { createElement, StrictMode } from 'react'
    import { flushSync } from 'react-dom'
    import { createRoot } from 'react-dom/client'
    flushSync(() => createRoot(app).render(createElement(StrictMode, null, createElement(Analytics))))`,
  Vue: `
    import { Analytics } from 'headgate/vue'
    import { createApp } from 'vue'
    createApp(Analytics).mount(app)`,
}

it.skipIf(!chromiumPath || !sqlite).each(Object.entries(APPS))(
  'the gate and the %s component count each page once in Chromium',
  async (_, contents) => {
    const bundle = await build({ stdin: { contents, resolveDir: projectRoot }, bundle: true, write: false })
    const gate = createGate({})
    const analytics = createAnalytics({ gate, database: newFile() })
    onTestFinished(() => analytics.close())
    const guard = headgate(gate)
    let beacons = 0
    const origin = await listen((request, response) =>
      guard(request, response, async () => {
        if (request.url === '/_headgate/beacon') {
          await analytics.nodeBeacon(request, response)
          beacons++
        } else if (request.url === '/app.js') response.end(bundle.outputFiles[0].text)
        else {
          response.setHeader('content-type', 'text/html')
          response.end('<div id="app"></div><script src="/app.js"></script>')
        }
      }),
    )
    const browser = await launchBrowser()
    onTestFinished(() => browser.close())
    const { page, problems } = await openPage(browser, { userAgent: CHROME })

    const steps = [
      () => page.goto(`${origin}/start?hush`, { referer: 'http://news.example/story' }),
      () => page.evaluate(() => history.pushState(null, '', '/second')),
      () => page.goBack(),
    ]
    for (const [done, step] of steps.entries()) {
      await step()
      await until(() => expect(beacons).toBe(done + 1))
    }
    await analytics.flush()
    expect((await analytics.views()).reverse()).toMatchObject([
      { path: '/start', referrer: 'news.example', browser: 'Chrome' },
      { path: '/second', referrer: '' },
      { path: '/start', referrer: '' },
    ])
    expect(await analytics.summary()).toMatchObject({ visitors: 1, visits: 1, bounceRate: 0 })
    expect(problems).toEqual([])
  },
)
