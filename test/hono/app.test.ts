import { afterAll, beforeAll } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { buildApp, type RunningApp, startApp } from '../support/apps.ts'

let app: RunningApp
beforeAll(async () => {
  app = await startApp(await buildApp({ folders: ['servers'] }), ['hono.js'])
})
afterAll(() => app?.stop())

sharedSuite(() => app.origin)
