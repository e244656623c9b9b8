import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { type InstalledApp, type RunningApp, startApp } from '../support/apps.ts'
import { type SendOptions, send } from '../support/net.ts'

export const HTML = { accept: 'text/html' }
export const MEMBER = { cookie: 'session=max' }
export const ADMIN = { cookie: 'session=ada' }

export interface Site {
  readonly origin: string
  readonly base: string
  log(): string
  send(path: string, options?: SendOptions): ReturnType<typeof send>
}

export function start(built: InstalledApp, env: Record<string, string> = {}) {
  return startApp(built, ['.output/server/index.mjs'], { STORE_URL: 'memory', ...env })
}

function siteOf(app: () => RunningApp, base = ''): Site {
  return {
    get origin() {
      return app().origin
    },
    base,
    log: () => app().log(),
    send: (path, options) => send(app().origin, base + path, options),
  }
}

/** The built app, running for the tests of the enclosing block. */
export function siteForBlock(built: () => InstalledApp, base = '') {
  let app: RunningApp
  beforeAll(async () => {
    app = await start(built(), { NUXT_APP_BASE_URL: `${base}/` })
  })
  afterAll(() => app?.stop())
  return siteOf(() => app, base)
}

export async function siteForTest(built: InstalledApp, env: Record<string, string>) {
  const app = await start(built, env)
  onTestFinished(app.stop)
  return siteOf(() => app)
}
