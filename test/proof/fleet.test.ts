// A fleet of real processes on a real store, run from its dashboards in Chromium. The tests of a store share its
// processes, and run in order.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { STORES } from '../../soak/stores.mjs'
import { fillIn, press, sharedBrowser, shows } from '../dashboard/page-support.ts'
import { inTurn, until } from '../proxy/support.ts'
import { chromiumPath } from '../support/browser.ts'
import { releasedModule } from '../support/released-build.ts'
import { type Server, startApp, startProxy } from './fleet-servers.ts'

const WITHIN_MS = 2000
const BRIEF_MS = 4000
const [CUSTOMER, CRAWLER, VISITOR] = ['203.0.113.1', '198.51.100.77', '203.0.113.2']
const POLICY = {
  trustProxy: 'loopback',
  limits: { api: { limit: 20, window: '1h' } },
  rules: [{ path: '/api/**', limit: 'api' }],
}

/** How each is set on the page, and how a request shows that it acts. None hides another. */
const CONTROLS = [
  {
    name: 'override',
    view: 'overrides',
    opener: '#new-override',
    verb: 'Override',
    fields: { Client: CUSTOMER, Size: '7777' },
    acts: async (server: Server) =>
      /\bq=7777\b/.test(String((await server.visit(CUSTOMER, '/api/items')).headers['ratelimit-policy'])),
  },
  {
    name: 'range ban',
    view: 'bans',
    opener: '#new-ban',
    verb: 'Ban',
    fields: { Client: '198.51.100.0/24' },
    acts: async (server: Server) => (await server.visit(CRAWLER, '/open')).status === 429,
  },
  {
    name: 'maintenance',
    view: 'maintenance',
    opener: '#switch',
    verb: 'Turn on',
    fields: { 'Paths that stay open': '/api/** /open' },
    acts: async (server: Server) => (await server.visit(VISITOR, '/shop')).status === 503,
  },
]
type Control = (typeof CONTROLS)[number]

const sleepUntil = (time: number) => sleep(Math.max(0, time - Date.now()))

async function goTo(page: Page, view: string) {
  // The page first takes the token out of its address.
  await page.waitForURL((url) => !url.hash.includes('token'))
  await page.goto(new URL(`#${view}`, page.url()).href)
}

/** Sends the open dialog's order. The change was made between the two times that it gives. */
async function confirm(page: Page, verb: string) {
  await shows(page, '#change-plan[aria-busy=false]', 'What will change')
  for (const box of await page.getByLabel('Yes, I mean to do this').all()) await box.check()
  const answered = page.waitForResponse((response) => response.request().postDataJSON()?.force !== undefined)
  const askedAt = Date.now()
  await press(page, verb)
  await answered
  const returnedAt = Date.now()
  await shows(page, '#change-outcome', /^Done/)
  await press(page, 'Close')
  return { askedAt, returnedAt }
}

async function set(page: Page, { view, opener, verb, fields }: Control, duration: string) {
  await goTo(page, view)
  await page.click(opener)
  await fillIn(page, { ...fields, Duration: duration })
  return confirm(page, verb)
}

const released = await releasedModule()

describe.skipIf(!chromiumPath)('a proxy with two workers and two apps', { timeout: 180_000 }, () => {
  const open = sharedBrowser()

  describe.each(['redis', 'postgres'])('on %s', (kind) => {
    const upstream = createServer((_, response) => response.end('ok'))
    let store: Awaited<ReturnType<typeof STORES.redis>>
    let policy: object
    let servers: Server[] = []

    beforeAll(async () => {
      store = await STORES[kind]()
      if (!store) return
      await once(upstream.listen(0, '127.0.0.1'), 'listening')
      const origin = `http://127.0.0.1:${(upstream.address() as AddressInfo).port}`
      // A slow machine must not be taken for an outage.
      policy = { ...POLICY, store: `${store.url}?timeout=5s` }
      servers = await Promise.all([
        startProxy({ ...policy, fleet: { name: 'edge' } }, origin),
        startApp({ ...policy, fleet: { name: 'web-1' } }),
        startApp({ ...policy, fleet: { name: 'web-2' } }),
      ])
    })
    afterAll(async () => {
      await Promise.all(servers.map((server) => server.stop()))
      upstream.close()
      await store?.stop()
    })

    /** Twice on each, since the proxy's workers take connections in turn. */
    const everywhere = <T>(ask: (server: Server) => Promise<T>) =>
      Promise.all([...servers, ...servers].map(ask))
    const expectActing = async ({ name, acts }: Control, isActing: boolean) =>
      expect(await everywhere(acts), name).toEqual(Array(6).fill(isActing))
    const expectAll = (isActing: boolean) => Promise.all(CONTROLS.map((each) => expectActing(each, isActing)))

    test('the totals on every dashboard equal the requests sent', async ({ skip }) => {
      if (!store) skip()
      const sent = [70, 50, 30]
      // Three clients, each of which meets every server.
      const answers = await Promise.all(
        servers.map((server, at) => inTurn(sent[at], (n) => server.visit(`192.0.2.${n % 3}`, '/api/items'))),
      )
      expect(answers.flat().filter(({ status }) => status === 200)).toHaveLength(60)
      for (const server of servers) {
        const { page, problems } = await open(server.dashboard())
        await shows(page, '#traffic-tiles', /^Requests 150 .*Allowed 60 .*Refused 90 /i)
        await goTo(page, 'servers')
        await shows(page, '#server-list tbody', /^edge .* 70 .*web-1 .* 50 .*web-2 .* 30 /)
        expect([await page.locator('#server-list tbody tr').count(), problems]).toEqual([3, []])
        await page.close()
      }
    })

    test('a server of the released version shares their counts and bans', async (context) => {
      if (!store || !released) context.skip()
      const old = await startApp(policy, released)
      context.onTestFinished(() => old.stop())
      const all = [old, ...servers]
      const statusesOf = (client: string, path: string) =>
        Promise.all(all.map(async (server) => (await server.visit(client, path)).status))

      const counted = await inTurn(8, () => statusesOf('192.0.2.10', '/api/items'))
      expect(counted).toEqual([
        ...Array(5).fill([200, 200, 200, 200]),
        ...Array(3).fill([429, 429, 429, 429]),
      ])

      await servers[1].visit(VISITOR, '/ban?client=192.0.2.11')
      expect((await old.visit('192.0.2.11', '/open')).status).toBe(429)
      await old.visit(VISITOR, '/ban?client=192.0.2.12')
      expect(await statusesOf('192.0.2.12', '/api/items')).toEqual([429, 429, 429, 429])
      // The limit has found that ban, and so the fleet knows it on routes without one too.
      for (const client of ['192.0.2.11', '192.0.2.12'])
        await until(async () => expect(await statusesOf(client, '/open')).toEqual([429, 429, 429, 429]))

      await old.visit(VISITOR, '/unban?client=192.0.2.11')
      await servers[2].visit(VISITOR, '/unban?client=192.0.2.12')
      // Each process repeats a refusal from its cache for up to a second.
      await sleep(WITHIN_MS)
      for (const client of ['192.0.2.11', '192.0.2.12'])
        expect(await statusesOf(client, '/open')).toEqual([200, 200, 200, 200])
    })

    test('an override, a range ban and maintenance each act everywhere within 2 seconds', async ({
      skip,
    }) => {
      if (!store) skip()
      await expectAll(false)
      // Each from another server's dashboard.
      await Promise.all(
        CONTROLS.map(async (control, at) => {
          const { page } = await open(servers[at].dashboard())
          const { returnedAt } = await set(page, control, '1h')
          await sleepUntil(returnedAt + WITHIN_MS)
          await expectActing(control, true)
        }),
      )
    })

    test('they outlive a restart of every server, from its first request', async ({ skip }) => {
      if (!store) skip()
      await Promise.all(servers.map((server) => server.kill()))
      await Promise.all(servers.map((server) => server.restart()))
      await expectAll(true)
    })

    test('they hold through a crash of the store, and after it', async ({ skip }) => {
      if (!store) skip()
      await store.crash()
      await expectAll(true)
      // By now, all that a server knows is older than a request would otherwise accept.
      await sleep(WITHIN_MS)
      await expectAll(true)
      await store.restart()
      await expectAll(true)
      // Redis comes back empty, so a new server has them only if the others have written them back.
      await until(async () => {
        const late = await startApp({ ...policy, fleet: true })
        const acting = await Promise.all(CONTROLS.map(({ acts }) => acts(late))).finally(() => late.stop())
        expect(acting).toEqual([true, true, true])
      })
    })

    test('they end on time', async ({ skip }) => {
      if (!store) skip()
      await Promise.all(
        CONTROLS.map(async (control, at) => {
          const { page } = await open(servers[at].dashboard())
          if (control.name === 'maintenance') {
            await goTo(page, control.view)
            await page.click(control.opener)
            await confirm(page, 'Turn off')
            await shows(page, control.opener, 'maintenance on')
          }
          const { askedAt, returnedAt } = await set(page, control, `${BRIEF_MS / 1000}s`)
          await sleepUntil(Math.max(returnedAt + WITHIN_MS, askedAt + BRIEF_MS - 1000))
          const acting = await everywhere(control.acts)
          // On a slow machine these answers may come too late to show anything.
          if (Date.now() < askedAt + BRIEF_MS) expect(acting, control.name).not.toContain(false)
          await sleepUntil(returnedAt + BRIEF_MS + 1)
          await expectActing(control, false)
        }),
      )
    })
  })
})
