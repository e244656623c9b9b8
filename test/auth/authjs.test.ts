// Runs the recipe in docs/auth.md as it stands there, on sessions that real Auth.js issued.
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL, npmTool } from '../support/install.mjs'
import { readProjectFile } from '../support/sources.ts'
import { CookieJar, SECRET } from './site.ts'

const tools = await npmTool('authjs')
const recipe = readProjectFile('docs/auth.md')
  .text.split(/^```(?:ts)?$/m)
  .find((block) => block.includes("from 'next-auth/jwt'"))

afterEach(() => void vi.unstubAllEnvs())

async function loadApp() {
  const folder = scratchFolder({
    'package.json': '{ "type": "module" }',
    'app.ts': `${recipe}\nexport { Auth } from '@auth/core'`,
  })
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(projectRoot, join(folder, 'node_modules/headgate'))
  for (const name of ['next-auth', '@auth'])
    symlinkSync(join(tools, 'node_modules', name), join(folder, 'node_modules', name))
  vi.stubEnv('AUTH_SECRET', SECRET)
  vi.stubEnv('AUTH_URL', undefined)
  const { gate, Auth } = await import(join(folder, 'app.ts'))

  async function signIn(origin: string, { secret = SECRET, name = 'Ada' } = {}) {
    const authorize = () => ({ id: 'ada', name })
    const provider = { id: 'credentials', name: 'Password', type: 'credentials', credentials: {}, authorize }
    const config = { secret, trustHost: true, basePath: '/api/auth', providers: [provider] }
    const jar = new CookieJar()
    const call = async (path: string, init = {}) =>
      jar.keep(
        await Auth(
          new Request(`${origin}/api/auth${path}`, { ...init, headers: { cookie: `${jar}` } }),
          config,
        ),
      )
    const { csrfToken } = await (await call('/csrf')).json()
    await call('/callback/credentials', { method: 'POST', body: new URLSearchParams({ csrfToken }) })
    return `${jar}`
  }

  async function userAt(origin: string, cookie: string) {
    const request = new Request(`${origin}/account`, { headers: { cookie } })
    return (await gate.check(request, { address: '203.0.113.7', identify: true })).user
  }
  return { signIn, userAt }
}

test.skipIf(!tools).for([
  ['on HTTPS', 'https://app.test', 'https://app.test', '__Secure-authjs.session-token='],
  ['behind a proxy that ends TLS', 'https://app.test', 'http://localhost', '__Secure-authjs.session-token='],
  ['on plain HTTP', 'http://localhost', 'http://localhost', ' authjs.session-token='],
])(
  'the Auth.js recipe finds a real session %s, without AUTH_URL',
  MAY_INSTALL,
  async ([, site, seen, name]) => {
    const { signIn, userAt } = await loadApp()
    const cookie = await signIn(site)
    expect(cookie).toContain(name)
    expect(await userAt(seen, cookie)).toEqual({ id: 'ada' })
  },
)

test.skipIf(!tools)(
  "it reads a session that spans cookies, and none of another app's",
  MAY_INSTALL,
  async () => {
    const { signIn, userAt } = await loadApp()
    const site = 'https://app.test'
    const long = await signIn(site, { name: 'x'.repeat(5000) })
    expect(long).toContain('session-token.1=')
    expect(await userAt(site, long)).toEqual({ id: 'ada' })
    expect(await userAt(site, await signIn(site, { secret: `other ${SECRET}` }))).toBeNull()
    expect(await userAt(site, '')).toBeNull()
  },
)

const MIDDLEWARE = `
import { headgate } from 'headgate/next'
import NextAuth from 'next-auth'
import type { NextMiddleware } from 'next/server'

const { auth } = NextAuth({ providers: [] })
const policy = { limit: 1 }
export const plain: NextMiddleware = headgate(policy, auth)
export const wrapped = headgate(policy, auth((request) => (request.auth ? undefined : new Response())))
export const own: NextMiddleware = headgate(policy, (request) => void request.nextUrl.pathname)
// @ts-expect-error: no middleware
headgate(policy, () => 5)`

test.skipIf(!tools)("Auth.js's auth compiles as the app's own middleware", MAY_INSTALL, async ({ skip }) => {
  const withNext = await npmTool('next-safe-action')
  if (!withNext) return skip()
  const options = { strict: true, noEmit: true, skipLibCheck: true, preserveSymlinks: true, types: [] }
  const folder = scratchFolder({
    'proxy.ts': MIDDLEWARE,
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...options, module: 'preserve' } }),
  })
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(projectRoot, join(folder, 'node_modules/headgate'))
  symlinkSync(join(withNext, 'node_modules/next'), join(folder, 'node_modules/next'))
  for (const name of ['next-auth', '@auth'])
    symlinkSync(join(tools, 'node_modules', name), join(folder, 'node_modules', name))
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc')
  expect(await runProgram(process.execPath, [tsc, '-p', folder])).toMatchObject({ code: 0, stdout: '' })
})
