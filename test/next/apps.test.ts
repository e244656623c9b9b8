import { execFileSync } from 'node:child_process'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { sharedSuite } from '../support/app-suite.ts'
import { buildApp, type InstalledApp, type RunningApp } from '../support/apps.ts'
import { endSuite } from '../support/end-suite.ts'
import { send } from '../support/net.ts'
import { outcomeSuite } from '../support/outcome-suite.ts'
import { browserSuite } from './browser-suite.ts'
import { httpSuite } from './http-suite.ts'
import { BASE, startNext } from './support.ts'

describe.each([
  { version: 16, file: 'proxy', onEdge: false },
  { version: 15, file: 'edge middleware', onEdge: true },
])('Next.js $version, with $file', ({ version, onEdge }) => {
  let built: InstalledApp
  let app: RunningApp
  beforeAll(async () => {
    built = await buildApp({ folders: ['next', `next-${version}`] })
    app = await startNext(built)
  })
  afterAll(() => app?.stop())

  sharedSuite(() => app.origin, { basePath: BASE })
  httpSuite(
    () => app,
    () => built,
    onEdge,
  )
  browserSuite(() => app, onEdge)

  describe('with a plugin of the gate', () => {
    let recording: RunningApp
    beforeAll(async () => {
      recording = await startNext(built, { RECORD_ENDS: '1' })
    })
    afterAll(() => recording?.stop())

    describe.each([
      ['middleware and protectRoute', '/api/end'],
      ['middleware and protectApiRoute', '/api/end-old-style'],
      ['protectRoute alone', '/solo/end'],
      ...(onEdge ? [] : [['middleware alone', '/api/end-bare']]),
    ])('%s', (_, path) =>
      endSuite(
        () => recording,
        () => BASE + path,
      ),
    )

    test('says once that edge middleware sees no response', () => {
      expect(recording.log().match(/RESPONSE_NOT_SEEN/g) ?? []).toHaveLength(onEdge ? 1 : 0)
    })

    describe.each([
      ['protectRoute alone', '/solo/outcome'],
      ...(onEdge
        ? []
        : [
            ['middleware and protectRoute', '/api/outcome'],
            ['middleware and protectApiRoute', '/api/outcome-old-style'],
            ['middleware alone', '/api/outcome-bare'],
          ]),
    ])('outcomes under %s', (_, path) =>
      outcomeSuite(() => recording.origin + BASE + path, { canEncode: path.endsWith('old-style') }),
    )

    if (onEdge)
      test('edge middleware fails a request whose limit needs the response', async () => {
        expect((await send(recording.origin, `${BASE}/api/outcome?limit=held`)).status).toBe(500)
        await vi.waitFor(() => expect(recording.log()).toMatch(/The limit "held" .* protectRoute/))
      })
  })

  test.each(['require', 'await import'])(
    'a unit test can %s the package and call actions with no request',
    (load) => {
      const script = `(async () => {
      const { guardAction } = ${load}('headgate/next')
      const { createActionClient, rateLimitMiddleware } = ${load}('headgate/actions')
      const action = createActionClient().use(rateLimitMiddleware({ limit: 1 })).action(() => 'ok')
      const guard = () => guardAction({}, { limit: { name: 'own', limit: 1, window: '1h' } })
      console.log(JSON.stringify([await action(), await action(), await guard()]))
    })()`
      for (const flags of [[], ['--conditions=react-server']]) {
        const output = execFileSync(built.node, [...flags, '-e', script], {
          cwd: built.folder,
          encoding: 'utf8',
        })
        expect(JSON.parse(output)).toMatchObject([
          { data: 'ok' },
          { error: { code: 'RATE_LIMIT' } },
          { user: null },
        ])
      }
    },
  )
})
