import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createGate, type RouteOptions } from '../../src/index.ts'
import { loadPolicy } from '../../src/policy/file/index.ts'
import { projectRoot, runCli, runProgram, scratchFolder } from '../support/cli.ts'

const manifest = (dependencies: object, more = {}) => ({
  'package.json': JSON.stringify({ dependencies, ...more }),
})
const ESM = { type: 'module' }
const TS = { 'tsconfig.json': '{}' }

function contents(folder: string) {
  const files = readdirSync(folder, { recursive: true }).filter((name) =>
    statSync(join(folder, name)).isFile(),
  )
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), 'utf8')]))
}

/** Runs init, and checks that every file that was there is as it was. */
async function init(files: Record<string, string>, ...args: string[]) {
  const cwd = scratchFolder(files)
  const result = await runCli(['init', ...args], { cwd })
  const after = contents(cwd)
  expect(after).toMatchObject(files)
  return {
    ...result,
    cwd,
    after,
    written: Object.keys(after)
      .filter((name) => !(name in files))
      .sort(),
  }
}

function install(cwd: string, ...names: string[]) {
  mkdirSync(join(cwd, 'node_modules/@trpc'), { recursive: true })
  symlinkSync(projectRoot, join(cwd, 'node_modules/headgate'))
  for (const name of names)
    symlinkSync(join(projectRoot, 'node_modules', name), join(cwd, 'node_modules', name))
}

/** The lines that init tells the user to add. */
const stepOf = (stdout: string) => /^Next: .*\n\n((?: {2}.*\n)+)/m.exec(stdout)?.[1]

test.each([
  [
    { ...manifest({ next: '^16.0.0', express: '5' }), ...TS, 'src/app/page.tsx': '' },
    ['headgate.config.ts', 'src/proxy.ts'],
  ],
  [manifest({ next: '15.5.0' }), ['headgate.config.mjs', 'instrumentation.js', 'middleware.js']],
  [
    { ...manifest({ '@builder.io/qwik-city': '1' }), ...TS },
    ['headgate.config.ts', 'src/routes/plugin@headgate.ts'],
  ],
  [manifest({}, { devDependencies: { nuxt: '4' } }), ['headgate.yaml']],
  [{}, ['headgate.yaml']],
])('writes a policy that the command reads, and the hook-up: %#', async (files, expected) => {
  const { code, written, cwd, stdout } = await init(files)
  expect([code, written]).toEqual([0, expected])
  const explain = /npx headgate (explain .*)/.exec(stdout)?.[1].split(' ')
  expect(await runCli(explain, { cwd })).toMatchObject({ code: 0, stdout: expect.stringContaining('login') })
})

describe('what it writes and prints limits a real app', () => {
  const overHttp = (server: string) => `${server}.listen(0, '127.0.0.1', async function () {
    console.log((await fetch('http://127.0.0.1:' + this.address().port)).headers.get('x-ratelimit-remaining'))
    process.exit()
  })`

  test.each([
    [
      'express',
      {},
      "const app = require('express')()",
      overHttp("require('node:http').createServer(app.get('/', (_, r) => r.end()))"),
    ],
    ['koa', {}, "const app = new (require('koa'))()", overHttp('app')],
    [
      'fastify',
      ESM,
      "const app = (await import('fastify')).default()",
      "console.log((await app.inject('/')).headers['x-ratelimit-remaining'])",
    ],
    [
      'hono',
      ESM,
      "const app = new (await import('hono')).Hono()",
      "console.log((await app.request('/', {}, { address: '::1' })).headers.get('x-ratelimit-remaining'))",
    ],
    [
      'h3',
      ESM,
      "const h3 = await import('h3'), app = h3.createApp()",
      overHttp(
        "(await import('node:http')).createServer(h3.toNodeListener(app.use(h3.eventHandler(() => 'ok'))))",
      ),
    ],
    [
      '@trpc/server',
      ESM,
      "const t = (await import('@trpc/server')).initTRPC.create()",
      `const resHeaders = new Headers()
      await t.router({ a: procedure.query(() => 1) }).createCaller({ address: '::1', resHeaders }).a()
      console.log(resHeaders.get('x-ratelimit-remaining'))`,
    ],
  ])('on %s', async (name, type, before, after) => {
    const { cwd, stdout } = await init(manifest({ [name]: '*' }, type))
    install(cwd, name)
    writeFileSync(join(cwd, 'server.js'), [before, stepOf(stdout), after].join(';\n'))
    expect(await runProgram(process.execPath, ['server.js'], { cwd })).toMatchObject({
      stdout: '299\n',
      code: 0,
    })
  })

  test('good sign-ins start no ban, failed ones do, and a form that always redirects is limited too', async () => {
    const { cwd } = await init(manifest({ express: '5' }, ESM))
    install(cwd)
    const script = `const { gate } = await import('./headgate.gate.mjs')
      const signIn = gate.protect((request) => new Response(null, { status: Number(request.headers.get('x-status')) }))
      for (const status of [401, 302]) {
        const request = () => new Request('http://app.example/login', { method: 'POST', headers: { 'x-status': status } })
        let passed = 0
        while (passed < 99 && (await signIn(request(), { address: '192.0.2.' + (status % 100) })).status === status) passed++
        console.log(passed)
      }`
    const { stdout, stderr } = await runProgram(process.execPath, ['--input-type=module', '-e', script], {
      cwd,
    })
    expect(stdout, stderr).toBe('5\n30\n')
  })

  test('from a YAML policy that was there', async () => {
    const { cwd, written } = await init({
      ...manifest({ express: '5' }, ESM),
      'headgate.yaml': 'limit: 0\nwindow: 1m\n',
    })
    expect(written).toEqual(['headgate.gate.mjs'])
    install(cwd)
    const script = `const { gate } = await import('./headgate.gate.mjs')
      console.log((await gate.check(new Request('http://app.example/'), { address: '::1' })).response.status)`
    expect((await runProgram(process.execPath, ['--input-type=module', '-e', script], { cwd })).stdout).toBe(
      '429\n',
    )
  })
})

test('writes TypeScript that compiles inside rootDir', async () => {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    rootDir: 'src',
    outDir: 'out',
    skipLibCheck: true,
    declaration: true,
  }
  const tsconfig = JSON.stringify({ compilerOptions })
  const { cwd, stdout } = await init({
    ...manifest({ hono: '4' }, ESM),
    'tsconfig.json': tsconfig,
    'src/app.ts': '',
  })
  install(cwd, 'hono')
  writeFileSync(
    join(cwd, 'src/app.ts'),
    `import { Hono } from 'hono'\nconst app = new Hono()\n${stepOf(stdout)}`,
  )
  expect(await runProgram(join(projectRoot, 'node_modules/.bin/tsc'), [], { cwd })).toMatchObject({
    stdout: '',
    code: 0,
  })
})

test("keeps the project's own middleware, shows what to merge, and changes nothing when run again", async () => {
  const first = await init({ ...manifest({ next: '16' }), ...TS, 'middleware.js': 'export default () => {}' })
  expect(first.written).toEqual(['headgate.config.ts', 'instrumentation.ts'])
  expect(first.stdout).toMatch(/Merge this into middleware\.js:\n\n {2}import \{ headgate \}/)
  expect(await init(first.after)).toMatchObject({ code: 0, written: [] })
})

describe('with next-intl', () => {
  const APP = manifest({ next: '16', 'next-intl': '4' })
  const routing = (more = '') => ({
    'src/i18n/routing.js': `export const routing = defineRouting({
      // locales: ['xx'],
      locales: ['fr', "en"], defaultLocale: 'en', ${more}
    })`,
  })

  test.each([
    [routing(), "list: ['fr', 'en'], default: 'en', prefix: 'always'"],
    [routing("localePrefix: 'as-needed'"), "list: ['fr', 'en'], default: 'en', prefix: 'as-needed'"],
    [routing("localePrefix: 'never'"), "list: ['fr', 'en'], except: '/**'"],
    [routing('localeDetection: false'), "list: ['fr', 'en'], except: '/**'"],
    [{ 'messages/fr.json': '{}', 'messages/en.json': '{}' }, "list: ['en', 'fr'], except: '/**'"],
  ])('sets locales, so that rules cover each of them: %#', async (files, locales) => {
    const { after, cwd } = await init({ ...APP, ...files })
    expect(after['headgate.config.mjs']).toContain(`\n  locales: { ${locales} },`)
    const explain = ['explain', 'POST', '/fr/login', '--policy', 'headgate.config.mjs']
    expect((await runCli(explain, { cwd })).stdout).toContain('POST /login')
  })

  test('composes the two middlewares', async () => {
    const { after } = await init({ ...APP, ...routing() })
    expect(after['src/proxy.js']).toContain("import { routing } from './i18n/routing.js'")
    expect(after['src/proxy.js']).toContain(
      '/^\\/api\\/|\\./.test(request.nextUrl.pathname) ? undefined : intl',
    )
  })

  test.each([
    [{ 'i18n/routing.js': "defineRouting({ locales: ['en', ...others] })" }, "['en', 'fr']"],
    [{ ...routing(), 'headgate.config.mjs': 'export default {}' }, "['fr', 'en']"],
  ])('says to add locales where it cannot: %#', async (files, list) => {
    const { stdout, after } = await init({ ...APP, ...files })
    expect(stepOf(stdout)).toContain(`locales: { list: ${list}`)
    expect(after['headgate.config.mjs']).not.toContain('locales')
  })
})

describe('the sign-in limits', () => {
  /** Loads the policy that init has written. Its handler answers once `together` requests have reached it. */
  async function signInsOf(name: string, options?: RouteOptions) {
    const { cwd } = await init(manifest({ [name]: '*' }))
    const gate = createGate(
      await loadPolicy(join(cwd, name === 'nuxt' ? 'headgate.yaml' : 'headgate.config.mjs')),
    )
    async function signIn(status: number, together = 1): Promise<boolean[]> {
      const request = () => new Request('http://app.example/login', { method: 'POST' })
      const verdicts = await Promise.all(
        Array.from({ length: together }, () => gate.check(request(), { address: '192.0.2.1', ...options })),
      )
      for (const verdict of verdicts) if (verdict.allowed) await verdict.finish({ status })
      return verdicts.map(({ allowed }) => allowed)
    }
    return { gate, signIn }
  }

  test.each([
    ['express', 401, undefined],
    ['nuxt', 403, undefined],
    ['@nestjs/core', 401, undefined],
    ['@sveltejs/kit', 400, undefined],
    ['next', 401, { limit: 'login' }],
    ['@trpc/server', 401, { limit: ['login', 'login-attempts'] }],
  ])('of %s let an office sign in at once, and ban after five failures', async (name, failure, options) => {
    const { gate, signIn } = await signInsOf(name, options)
    expect(await signIn(200, 12)).not.toContain(false)
    for (let count = 0; count < 5; count++) expect(await signIn(failure)).toEqual([true])
    expect(await gate.bans()).toEqual([])
    expect(await signIn(200)).toEqual([false])
    expect(await gate.bans()).toMatchObject([{ limit: 'login' }])
  })

  test('of Next.js middleware allow 30 attempts, and ban nobody', async () => {
    const { gate, signIn } = await signInsOf('next')
    expect((await signIn(200, 40)).filter(Boolean)).toHaveLength(30)
    expect(await gate.bans()).toEqual([])
  })
})

describe('in NestJS, SvelteKit, Astro and React Router', () => {
  test('keeps the policy inside src for Nest, whichever platform it has', async () => {
    const files = { ...manifest({ '@nestjs/core': '12', fastify: '5' }, ESM), ...TS, 'src/app.module.ts': '' }
    const { written, stdout } = await init(files)
    expect(written).toEqual(['src/headgate.config.ts'])
    expect(stepOf(stdout)).toContain("import policy from './headgate.config.js'")
  })

  test('writes the hook for SvelteKit, and has nothing to add when run again', async () => {
    const first = await init({ ...manifest({ '@sveltejs/kit': '2' }), ...TS })
    expect(first.written).toEqual([
      'headgate.config.ts',
      'src/hooks.server.ts',
      'src/lib/server/headgate.gate.ts',
    ])
    expect(first.after['src/hooks.server.ts']).toContain("from './lib/server/headgate.gate'")
    expect(await init(first.after)).toMatchObject({
      written: [],
      stdout: expect.not.stringContaining('Merge'),
    })
  })

  test.each([
    [
      '@sveltejs/kit',
      'src/hooks.server.js',
      'export const handle = 1',
      'handle = sequence(headgate(gate), yours)',
    ],
    ['@sveltejs/kit', 'src/hooks.server.js', 'export const handleError = 1', 'handle = headgate(gate)'],
    ['astro', 'src/middleware/index.ts', 'export const onRequest = 1', "from '../headgate.gate.js'"],
  ])('keeps a hook of %s, and says what to add: %#', async (name, path, text, line) => {
    const { written, stdout } = await init({ ...manifest({ [name]: '*' }), [path]: text })
    expect(written).toEqual(['headgate.config.mjs', expect.stringContaining('headgate.gate.js')])
    expect(stdout.split(`Merge this into ${path}:`)[1]).toContain(line)
  })

  test('says that a static Astro site meets no middleware', async () => {
    const stepFor = async (config: string) =>
      stepOf((await init({ ...manifest({ astro: '5' }), 'astro.config.mjs': config })).stdout)
    expect(await stepFor("// output: 'server'")).toMatch(/astro add node.*\n.*output: 'server'/)
    expect(await stepFor("export default { output: 'server', adapter: node() }")).toBeUndefined()
  })

  test('asks for the flag on React Router 7 alone, and takes no browser app for a server', async () => {
    const files = {
      'react-router.config.ts': "export default { appDirectory: 'src' }",
      'src/root.tsx': '',
      ...TS,
    }
    const seven = await init({ ...manifest({ '@react-router/dev': '^7.15.0', express: '5' }), ...files })
    expect(seven.written).toEqual(['headgate.config.ts', 'src/headgate.server.ts'])
    expect(seven.stdout).toMatch(/to src\/root\.tsx:.*'\.\/headgate\.server'.*v8_middleware: true/s)
    expect((await init({ ...manifest({ '@react-router/dev': '8' }), ...files })).stdout).not.toContain('v8_')
    expect((await init(manifest({ 'react-router': '7', express: '5' }))).stdout).toContain('for express')
  })
})

test('trusts Cloudflare in a Workers project, and takes --framework over package.json', async () => {
  const { after } = await init({ ...manifest({ express: '5' }), 'wrangler.toml': '' }, '--framework', 'hono')
  expect(after['headgate.config.mjs']).toContain("\n  trustProxy: 'cloudflare',")
  expect(after['headgate.gate.mjs']).toContain("'headgate/hono'")
})

test('reads a package.json with a byte-order mark', async () => {
  expect((await init({ 'package.json': '\ufeff{"dependencies":\r\n{"fastify":"5"}}' })).stdout).toContain(
    'for fastify',
  )
})

test.each([
  [{ 'package.json': '{' }, [], 1, 'INVALID_SYNTAX'],
  [{ ...manifest({ next: '16' }), 'headgate.yaml': 'limit: 1' }, [], 1, 'POLICY_NOT_IMPORTABLE'],
  [{}, ['--framework', 'rails'], 2, 'Allowed choices'],
])('writes nothing when it cannot go on: %#', async (files, args, code, words) => {
  expect(await init(files, ...args)).toMatchObject({
    code,
    written: [],
    stderr: expect.stringContaining(words),
  })
})
