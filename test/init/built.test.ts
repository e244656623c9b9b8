import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { NEXT } from '../next/support.ts'
import { statusesOf } from '../support/app-suite.ts'
import { buildApp, newerNode, startApp } from '../support/apps.ts'
import { projectRoot, runCli, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL } from '../support/install.mjs'
import { send } from '../support/net.ts'

interface NewApp {
  /** The app in test/apps whose dependencies it has. */
  like: string
  /** What it takes from that app, beside package.json and the lock file. */
  borrows?: string[]
  files: Record<string, string>
  start: string[]
  needsNewerNode?: boolean
  /** The spelling of /login that the framework does not redirect. */
  login?: string
}

/** Next.js 16 is in test/next/standalone.test.ts. */
const APPS: NewApp[] = [
  {
    like: 'next-15',
    files: {
      // Without what Next.js makes for later builds and of its own files, which is slow and is never read.
      'next.config.mjs': `export default {
        outputFileTracingRoot: import.meta.dirname,
        outputFileTracingExcludes: { 'next-server': ['**/*'] },
        webpack: (config) => ({ ...config, cache: false }),
      }`,
      'app/route.js': "export const GET = () => new Response('Hello')",
    },
    start: [NEXT, 'start', '-H', '127.0.0.1'],
  },
  {
    like: 'qwik',
    borrows: [
      'tsconfig.json',
      'vite.config.js',
      'vite.server.config.js',
      'src/entry.node-server.tsx',
      'src/entry.ssr.tsx',
      'src/root.tsx',
    ],
    files: {
      'src/routes/index.ts': "export const onGet = ({ text }) => text(200, 'Hello')",
      // Qwik runs plugins only for paths that it routes.
      'src/routes/login/index.ts': "export const onPost = ({ text }) => text(401, 'Wrong')",
    },
    start: ['server/entry.node-server.js'],
    login: '/login/',
  },
  {
    like: 'nuxt-4',
    files: {
      // The line that init tells its user to add.
      'nuxt.config.ts': "export default { modules: ['headgate/nuxt'], sourcemap: false }",
      'app/app.vue': '<template>Hello</template>',
      'server/routes/login.post.ts':
        "export default defineEventHandler((event) => { setResponseStatus(event, 401); return 'Wrong' })",
    },
    start: ['.output/server/index.mjs'],
    needsNewerNode: true,
  },
]

const newer = await newerNode()

test.for(APPS)('what init writes limits a production build of $like', MAY_INSTALL, async (app, { skip }) => {
  const { like, borrows = [], files, start, needsNewerNode, login = '/login' } = app
  skip(Boolean(needsNewerNode && !newer))
  // Under the same name, the two apps share one install.
  const inFolder = Object.entries(files).map(([name, text]) => [join(like, name), text])
  const cwd = join(scratchFolder(Object.fromEntries(inFolder)), like)
  for (const name of ['package.json', 'package-lock.json', ...borrows])
    cpSync(join(projectRoot, 'test/apps', like, name), join(cwd, name))
  expect(await runCli(['init'], { cwd })).toMatchObject({ code: 0 })

  const built = await buildApp({ folders: [cwd], node: needsNewerNode ? newer : undefined })
  const { origin, stop } = await startApp(built, start)
  onTestFinished(stop)
  expect(await send(origin, '/')).toMatchObject({
    status: 200,
    body: expect.stringContaining('Hello'),
    headers: { 'x-ratelimit-remaining': '299' },
  })
  // The middleware of Next.js cannot tell a failure, so there only the limit on all attempts applies.
  const allowed = like.startsWith('next') ? 30 : 5
  const signIn = () => send(origin, login, { method: 'POST', headers: { origin } })
  const signIns = await statusesOf(allowed + 1, signIn)
  expect(signIns.indexOf(429), `${signIns}`).toBe(allowed)
})
