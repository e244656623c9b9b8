import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { runOrThrow } from '../support/apps/package.ts'
import { buildApp, type InstalledApp, type RunningApp, startApp } from '../support/apps.ts'
import { runProgram } from '../support/cli.ts'
import { endSuite } from '../support/end-suite.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'
import { controllerSuite } from './controller-suite.ts'
import { gatewaySuite } from './gateway-suite.ts'
import { graphqlSuite } from './graphql-suite.ts'

describe.each([11, 12])('Nest %i', (version) => {
  let built: InstalledApp
  beforeAll(async () => {
    built = await buildApp({ folders: ['nestjs', `nestjs-${version}`] })
  })

  describe.each(['express', 'fastify'])('on %s', (PLATFORM) => {
    let app: RunningApp
    let suites: RunningApp
    beforeAll(async () => {
      app = await startApp(built, ['dist/main.js'], { PLATFORM })
      suites = await startApp(built, ['dist/main.js'], { PLATFORM, RECORD_ENDS: '1' })
    })
    afterAll(() => Promise.all([app?.stop(), suites?.stop()]))

    // These test a platform's driver, which is the same under either version.
    if (PLATFORM === (version === 11 ? 'express' : 'fastify')) {
      sharedSuite(() => suites.origin)
      endSuite(() => suites)
      outcomeSuite(() => `${suites.origin}/api/outcome`)
    }
    controllerSuite(() => app.origin)
    const onExpress = version === 11 ? '/graphql/other' : 'http://shop.example/graphql'
    graphqlSuite(() => app.origin, PLATFORM === 'express' ? onExpress : '/%67raphql')
    gatewaySuite(() => suites.origin, PLATFORM === 'express' ? 'socket.io' : 'ws')

    test('has logged no warning and no error', () => {
      expect(app.log()).not.toMatch(/headgate|ERROR|Warning/)
    })
  })

  test('stops at a wrong set-up with a code and the fix, and closes only a gate that it made', async () => {
    const printed = await runOrThrow(built.node, ['dist/set-ups.js'], { cwd: built.folder })
    const like = (pattern: RegExp) => expect.stringMatching(pattern)
    expect(JSON.parse(printed)).toEqual({
      noModule: like(/^WRONG_SETUP: .*Add HeadgateModule.forRoot\(policy\)/),
      noPolicy: like(/^WRONG_SETUP: .*Write HeadgateModule.forRoot\(policy\)/),
      twice: like(/^WRONG_SETUP: .*import it once/),
      noFactory: like(/^WRONG_SETUP: forRootAsync has no useFactory/),
      throttlerOptions: like(/^WRONG_SETUP: .*@nestjs\/throttler.*window: '1m'/),
      throttlerDecorator: like(/^UNKNOWN_FIELD: In a decorator of CatsController.list: .*default/),
      unknownLimit: like(/^UNKNOWN_LIMIT: In a decorator of CatsController.list: .*Did you mean default/),
      unknownSkip: like(/^UNKNOWN_LIMIT: In a decorator of CatsController.list: .*"login"/),
      uncalled: like(/^WRONG_SETUP: .*Write @SkipLimits\(\)/),
      onService: like(/^WRONG_SETUP: .*nothing on MailService.send/),
      onField: like(/^WRONG_SETUP: CatsResolver.owner .*fieldResolverEnhancers/),
      userWithoutId: [like(/^INVALID_USER: request.user has no id.*identify/)],
      userAsText: [like(/^INVALID_USER: request.user has no id.*identify/)],
      middlewareBeforeGuard: [like(/^KEY_NEVER_FOUND: .*your app has signed in.*headgate\/nestjs/)],
      traced: [200, 200, 429],
      closesOwn: true,
      closesGiven: false,
    })
  })

  if (version === 11)
    test("passes under the starter's Jest", async () => {
      const args = [join('node_modules', 'jest/bin/jest.js'), '--config', 'test/jest-e2e.json']
      const { code, stderr } = await runProgram(built.node, args, { cwd: built.folder })
      expect(code, stderr).toBe(0)
      expect(stderr).toContain('4 passed')
    })
})
