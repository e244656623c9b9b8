import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { text } from 'node:stream/consumers'
import { createAlerts } from 'headgate/insight'
import { describe, expect, it, onTestFinished } from 'vitest'
import { sharedBrowser, shows, tooWide } from '../dashboard/page-support.ts'
import { TOKEN, watchedGate } from '../dashboard/support.ts'
import { testFleet } from '../fleet/servers.ts'
import { startProxy } from '../proxy/support.ts'
import { chromiumPath } from '../support/browser.ts'
import { runCli, scratchFolder } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'
import { FAKE, GOOGLEBOT, listServer, localNetwork, RANGES, REAL, until } from './support.ts'

localNetwork()

it("the proxy's workers verify by a URL, find a file beside the policy, and keep its last good copy", async () => {
  const [list, upstream] = [await listServer(RANGES), await listen((_, response) => response.end())]
  const base = {
    trustProxy: 'loopback',
    bots: { verify: true },
    botDns: false,
    botRanges: { googlebot: list.url },
  }
  const proxy = await startProxy(base, '--upstream', upstream, '--workers', '2')
  const file = join(dirname(proxy.file), 'blocked.txt')
  async function statuses(address: string, agent = GOOGLEBOT) {
    const headers = { 'x-forwarded-for': address, 'user-agent': agent, connection: 'close' }
    const replies = await Promise.all(Array.from({ length: 6 }, () => send(proxy.origin, '/', { headers })))
    return [...new Set(replies.map(({ status }) => status))]
  }
  await until(async () => expect([await statuses(REAL), await statuses(FAKE)]).toEqual([[200], [403]]))
  writeFileSync(file, '198.51.100.0/24\n')
  await proxy.reload({ ...base, deny: 'blocked.txt' })
  await until(async () => expect(await statuses('198.51.100.1', 'curl/8')).toEqual([403]))
  writeFileSync(file, '<html>')
  await proxy.reload({ ...base, deny: ['blocked.txt', FAKE] })
  await proxy.says(/LIST_FAILED.*blocked.txt is a web page/)
  await until(async () => expect(await statuses(FAKE, 'curl/8')).toEqual([403]))
  expect([await statuses('198.51.100.1', 'curl/8'), await statuses(REAL)]).toEqual([[403], [200]])
})

it("replay's page has the bots of a policy that names none, when asked", async () => {
  const cwd = scratchFolder({
    'access.log': `${FAKE} - - [01/Jan/2027:00:00:00 +0000] "GET / HTTP/1.1" 200 5 "-" "${GOOGLEBOT}"\n`,
    'google.json': RANGES,
  })
  const flags = ['--limit', '9/1m', '--bot-ranges', 'googlebot=google.json', '--html', 'report.html']
  expect(await runCli(['replay', 'access.log', ...flags], { cwd })).toMatchObject({ code: 0 })
  expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toMatch(
    /Traffic by bot class.*203\.0\.113\.7 as googlebot/s,
  )
})

it('a list that fails raises an alert', async () => {
  const bodies: string[] = []
  const url = await listen(async (request, response) => response.end(void bodies.push(await text(request))))
  const { gate } = watchedGate({ deny: (await listServer('')).url, onWarning() {} })
  const alerts = createAlerts({ gate, url, secret: false })
  onTestFinished(() => alerts.close())
  await until(() => expect(bodies.join()).toMatch(/"headgate.list-down".*holds no IP address/))
})

describe.skipIf(!chromiumPath)('the dashboard in Chromium', () => {
  const open = sharedBrowser()

  it("shows a fleet's bots, their impostors and each list's health", async () => {
    const folder = scratchFolder({ 'google.json': RANGES, 'empty.txt': '' })
    const { gate, visit, dashboard } = watchedGate({
      fleet: true,
      store: testFleet().connect(),
      deny: join(folder, 'empty.txt'),
      bots: { verify: true },
      botDns: false,
      botRanges: { googlebot: join(folder, 'google.json') },
      onWarning() {},
    })
    onTestFinished(() => gate.close())
    await visit(FAKE, '/', 3, { 'user-agent': GOOGLEBOT })
    await visit(REAL, '/', 2, { 'user-agent': GOOGLEBOT })
    await visit(REAL, '/', 1, { 'user-agent': 'curl/8' })
    const { page } = await open(`${await listen(dashboard.node)}/#token=${TOKEN}`, {
      viewport: { width: 360, height: 740 },
    })
    await shows(
      page,
      '#bots',
      /search 5 · tool 1 .*googlebot search Impostor 3 3 googlebot search Verified 2 0 curl tool Not verified 1 0/,
    )
    await shows(page, '#health', /empty.txt not loaded, .*Failing .*google.json 2 ranges, no outages Up/)
    expect(await tooWide(page)).toEqual([])
  })
})
