import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { testFleet } from '../fleet/servers.ts'
import { chromiumPath } from '../support/browser.ts'
import { listen } from '../support/net.ts'
import { goTo, sharedBrowser, shows, tooWide } from './page-support.ts'
import { POLICY, TOKEN, watchedGate } from './support.ts'

describe.skipIf(!chromiumPath)("a fleet's dashboard in Chromium", () => {
  const open = sharedBrowser()

  it('lists the servers, and warns of another policy, a silent server, damage and an outage', async () => {
    const { connect, store } = testFleet()
    function server(name: string, more = {}) {
      const own = connect()
      const site = watchedGate({ ...POLICY, fleet: { name }, store: own, onWarning() {}, ...more })
      onTestFinished(() => site.gate.close())
      return { ...site, documents: own.documents }
    }
    const odd = `<img src=x>${'w'.repeat(40)}`
    const [first, second, third] = [server('web-1'), server('web-2'), server(odd, { headers: false })]
    for (const { visit } of [first, second, third]) await visit('203.0.113.1', '/api/items', 2)
    await first.gate.ban('198.51.100.0/24', 'forever')

    const { page } = await open(`${await listen(first.dashboard.node)}/#token=${TOKEN}`, {
      viewport: { width: 360, height: 740 },
    })
    await shows(page, '#traffic-tiles', /Requests 6 .*Allowed 2 .*Refused 4 /)
    await page.getByRole('link', { name: '3 servers' }).click()
    await shows(
      page,
      '#server-list',
      /<img src=x>w+ .* differs .*web-1 serves this page.* Running web-2 .* Running/,
    )
    await shows(page, '#warnings', /policies differ: \w+ on web-1, web-2; \w+ on <img src=x>/)
    expect([await tooWide(page), await page.locator('img').count()]).toEqual([[], 0])

    await second.gate.close()
    const { now } = Date
    const spies = [
      vi.spyOn(third.documents, 'write').mockRejectedValue(new Error('The connection was refused.')),
      vi.spyOn(Date, 'now').mockImplementation(() => now() + 90_000),
    ]
    onTestFinished(() => {
      for (const spy of spies) spy.mockRestore()
    })
    await store.documents.write({ id: 'controls/head', revision: 'f'.repeat(16), text: '{' })
    await shows(page, '#server-list', /<img src=x>w+ .*1 min \d+ s ago Silent/)
    await shows(page, '#server-list', /web-2 .* Stopped/)
    await goTo(page, 'bans')
    await shows(page, '#warnings', /^<img src=x>w+ has gone silent/)
    await shows(page, '#controls-problems', 'Damage was found in the stored controls.')
    await shows(page, '#bans-list', '198.51.100.0/24')

    store.isDown = true
    await shows(page, '#controls-problems', 'This server cannot read changes')
    store.isDown = false
  })
})
