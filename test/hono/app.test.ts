import { afterAll, beforeAll } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { buildApp, type RunningApp, startApp } from '../support/apps.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'

let app: RunningApp
let outcomes: RunningApp
beforeAll(async () => {
  const built = await buildApp({ folders: ['servers'] })
  app = await startApp(built, ['hono.js'])
  outcomes = await startApp(built, ['hono-outcomes.js'])
})
afterAll(() => Promise.all([app?.stop(), outcomes?.stop()]))

sharedSuite(() => app.origin)
outcomeSuite(() => outcomes.origin)
