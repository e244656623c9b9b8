import { type Browser, chromium } from 'playwright-core'
import { systemProgram } from './install.mjs'

/** Without these, Chromium calls its maker's hosts at every start. */
const QUIET_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

/** Chromium without its toolbars, which the full browser builds for every context even when it is headless. */
const HEADLESS_SHELL = 'chromium-headless-shell'

/** The system's Chromium, or the one that CHROMIUM names; `undefined` when there is none, so that tests can skip. */
export const chromiumPath: string | undefined =
  process.env.CHROMIUM ?? (await systemProgram(HEADLESS_SHELL, HEADLESS_SHELL, ['chromium']))

export function launchBrowser(...flags: string[]) {
  return chromium.launch({ executablePath: chromiumPath, args: [...QUIET_FLAGS, ...flags] })
}

/** Opens a page in a context of its own. `problems` collects its uncaught errors and console errors. */
export async function openPage(browser: Browser, options?: Parameters<Browser['newPage']>[0]) {
  const page = await browser.newPage(options)
  const problems: string[] = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('console', (message) => {
    if (message.type() === 'error') problems.push(message.text())
  })
  return { page, problems }
}
