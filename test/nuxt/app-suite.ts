import { afterAll, beforeAll, describe } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { buildApp, type InstalledApp, type RunningApp, startApp } from '../support/apps.ts'
import { endSuite } from '../support/end-suite.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'
import { actionsSuite } from './actions-suite.ts'
import { browserSuite } from './browser-suite.ts'
import { buildSuite } from './build-suite.ts'
import { pagesSuite } from './pages-suite.ts'
import { siteForBlock } from './support.ts'

/** Everything that one production build of the app must do. */
export function nuxtSuite(version: 3 | 4, node?: string) {
  let app: InstalledApp
  const built = () => app
  beforeAll(async () => {
    app = await buildApp({ folders: ['nuxt', `nuxt-${version}`], node })
  })

  describe.each(['', '/portal'])('at %s/', (basePath) => {
    const site = siteForBlock(built, basePath)
    sharedSuite(() => site.origin, { basePath })
    pagesSuite(site)
    actionsSuite(site)
  })
  describe('with a plugin of the gate', () => {
    let recording: RunningApp
    beforeAll(async () => {
      recording = await startApp(app, ['.output/server/index.mjs'], { STORE_URL: 'memory', RECORD_ENDS: '1' })
    })
    afterAll(() => recording?.stop())

    endSuite(() => recording)
    outcomeSuite(() => `${recording.origin}/api/outcome`)
  })
  buildSuite(built)
  browserSuite(built)
}
