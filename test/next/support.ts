import { once } from 'node:events'
import { createServer, request } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Browser } from 'playwright-core'
import { onTestFinished } from 'vitest'
import { newClient } from '../support/app-suite.ts'
import { type InstalledApp, startApp } from '../support/apps.ts'
import { openPage } from '../support/browser.ts'

export const BASE = '/portal'
export const NEXT = 'node_modules/next/dist/bin/next'

/** Given a loopback address for a host name, Next.js carries out each rewrite as a request to itself. */
export const startNext = (built: InstalledApp, env?: Record<string, string>, host = 'localhost') =>
  startApp(built, ['--dns-result-order=ipv4first', NEXT, 'start', '-H', host], env)

/** A browser cannot choose its address, so it goes through a relay that connects from a fresh one. */
async function relayFrom(from: string, origin: string) {
  const relay = createServer((incoming, outgoing) => {
    const { url: path, method, headers } = incoming
    const onward = request(origin, { path, method, headers, localAddress: from, agent: false }, (reply) => {
      reply.pipe(outgoing.writeHead(reply.statusCode as number, reply.headers))
    })
    incoming.pipe(onward.on('error', () => outgoing.destroy()))
  })
  await once(relay.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    relay.closeAllConnections()
    relay.close()
  })
  return `http://127.0.0.1:${(relay.address() as AddressInfo).port}`
}

/** A page in a browser of its own, at an address of its own. */
export async function newVisitor(
  browser: Browser,
  origin: string,
  { user = '', javaScriptEnabled = true } = {},
) {
  const from = newClient()
  const site = await relayFrom(from, origin)
  const { page, problems } = await openPage(browser, { javaScriptEnabled })
  onTestFinished(() => page.close())
  if (user) await page.context().addCookies([{ name: 'session', value: user, url: site }])

  /** Clicks one of the fixture's buttons, and gives what `useAction` then shows. */
  async function press(label: string) {
    const replied = page.waitForResponse((response) => response.request().method() === 'POST')
    await page.getByRole('button', { name: label }).click()
    await replied
    const output = page.locator(`#${label}:is([data-status=success], [data-status=error])`)
    return JSON.parse((await output.textContent()) as string)
  }

  return { page, problems, from, press, open: (path: string) => page.goto(site + BASE + path) }
}
