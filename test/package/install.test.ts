import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, it } from 'vitest'
import { cached } from '../support/apps/cache.ts'
import { packedHeadgate, runOrThrow } from '../support/apps/package.ts'
import { hashOf } from '../support/cache.mjs'
import { extraCertificates } from '../support/certificates.mjs'
import { projectRoot, runProgram, scratchFolder, startUntil } from '../support/cli.ts'
import { listen, send } from '../support/net.ts'

const APP = `
const guard = headgate({ limit: 1, window: '1m' })
const server = http.createServer((request, response) => guard(request, response, () => response.end()))
server.listen(0, '127.0.0.1', async () => {
  const get = () => fetch('http://127.0.0.1:' + server.address().port).then((response) => response.status)
  console.log(await get(), await get(), createLimiter({ limit: 2, window: '1m' }).limitSync('a').remaining)
  server.close().closeAllConnections()
})`

const FILES = {
  'package.json': '{ "private": true }',
  'app.mjs': `import http from 'node:http'\nimport { createLimiter } from 'headgate'\nimport { headgate } from 'headgate/node'\n${APP}`,
  'app.cjs': `const http = require('node:http')\nconst { createLimiter } = require('headgate')\nconst { headgate } = require('headgate/node')\n${APP}`,
  'headgate.yaml': 'limit: 1\nwindow: 1m',
  'access.log': '1 A 50000\n2 A 50210\n',
}

async function packed(folder: string) {
  const { stdout } = await runProgram(
    'npm',
    ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder],
    { cwd: projectRoot },
  )
  return join(folder, stdout.trim().split('\n').at(-1) as string)
}

/** What npm builds the package from, as it is committed. */
async function hashOfCommitted() {
  const inputs = [
    'src',
    'scripts',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    '.gitignore',
    '.npmrc',
  ]
  return hashOf(await runOrThrow('git', ['ls-tree', 'HEAD', ...inputs], { cwd: projectRoot }))
}

describe('the installed package', () => {
  it.for([
    ['its tarball', 'tarball', packed, async () => (await packedHeadgate()).hash],
    ['a git URL', 'git', async () => `git+${pathToFileURL(projectRoot)}`, hashOfCommitted],
  ] as const)(
    'works in an app, as a proxy and over a log, from %s',
    { timeout: 600_000 },
    async ([, kind, source, hash], { skip }) => {
      if (kind === 'git' && !existsSync(join(projectRoot, '.git')))
        skip('This copy of the project is not a git checkout.')
      // As with the apps' builds, the same source is installed only once.
      const installed = await cached(
        `installed-${kind}`,
        hashOf(await hash(), process.version),
        async (folder) => {
          writeFileSync(join(folder, 'package.json'), FILES['package.json'])
          const args = ['install', '--prefer-offline', '--no-audit', '--no-fund', await source(folder)]
          await runOrThrow('npm', args, { cwd: folder, env: extraCertificates() })
        },
      )
      const cwd = scratchFolder(FILES)
      cpSync(join(installed, 'node_modules'), join(cwd, 'node_modules'), {
        recursive: true,
        verbatimSymlinks: true,
      })

      for (const app of ['app.mjs', 'app.cjs']) {
        expect(await runProgram(process.execPath, [app], { cwd })).toMatchObject({
          code: 0,
          stdout: '200 429 1\n',
        })
      }
      const command = join(cwd, 'node_modules/.bin/headgate')
      expect(await runProgram(command, ['replay', 'access.log', '--rejected'], { cwd })).toMatchObject({
        code: 0,
        stdout: '2\n',
      })

      const upstream = await listen((_, response) => response.end('from the app'))
      const serve = [command, 'serve', '--listen', '127.0.0.1:0', '--upstream', upstream]
      const [proxy] = await startUntil(serve, /http:\/\/127\.0\.0\.1:\d+(?=\s)/, { cwd })
      expect([(await send(proxy, '/')).body, (await send(proxy, '/')).status]).toEqual(['from the app', 429])

      const missing = await runProgram(command, ['bans', '--store', 'postgres://app:hunter2@127.0.0.1/app'], {
        cwd,
      })
      expect([missing.code, missing.stderr]).toEqual([1, expect.stringMatching(/npm install pg/)])
      expect(missing.stderr).not.toContain('hunter2')
    },
  )
})

describe('the manifest', () => {
  // npm refuses to install beside an older Redis client or framework that a range excludes, even one that the
  // app never hands to headgate, and resolves the peers of an optional peer that is not there.
  it('names its optional peers without ranges, so that it installs beside any version', () => {
    const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'))
    expect(manifest.peerDependencies).toBeUndefined()
    expect(manifest.peerDependenciesMeta).toMatchObject({ next: { optional: true }, pg: { optional: true } })
  })
})

describe('the demo', () => {
  it('replays a log, then prints a command that shows a 429', async () => {
    const options = { cwd: projectRoot, env: { ...process.env, PORT: '0' } }
    const { 0: command, input } = await startUntil(['examples/demo/start.mjs'], /for i in .* done/, options)
    expect(input).toContain('203.0.113.50')
    expect((await runProgram('sh', ['-c', command])).stdout).toBe(`${'200\n'.repeat(10)}429\n429\n`)
  })
})
