import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { newClient, statusesOf } from '../support/app-suite.ts'
import type { InstalledApp } from '../support/apps.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { hasRedis, startRedis } from '../support/redis.mjs'
import { HTML, MEMBER, siteForTest, start } from './support.ts'

const withRedis = await hasRedis()

function textOf(folder: string) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8'))
    .join('\n')
}

export function buildSuite(built: () => InstalledApp) {
  describe('the build', () => {
    test('has references, and no server code, in the client bundle', () => {
      const client = textOf(join(built().folder, '.output/public'))
      const server = textOf(join(built().folder, '.output/server/chunks'))
      expect(client).toContain('/api/_actions/notes/create')
      for (const text of ['a-secret-of-the-server', 'Too short', 'trustProxy', 'STORE_URL']) {
        expect(server.includes(text), text).toBe(true)
        expect(client.includes(text), text).toBe(false)
      }
    })

    test('reads variables when it starts, and names one that is missing', async () => {
      await expect(start(built(), { STORE_URL: '' })).rejects.toThrow(
        /nuxt\.config: store uses \$\{STORE_URL\}/,
      )
    })

    test('stops at start on a wrong policy', async () => {
      await expect(start(built(), { PROTECT: 'some' })).rejects.toThrow(/nuxt\.config: protect must be/)
    })

    test.skipIf(!withRedis)('runs away from its project, with the driver that its store needs', async () => {
      const folder = scratchFolder()
      cpSync(join(built().folder, '.output'), join(folder, '.output'), {
        recursive: true,
        verbatimSymlinks: true,
      })
      const redis = await startRedis()
      onTestFinished(redis.stop)
      const env = { STORE_URL: `${redis.url}?timeout=30s` }
      const sites = [
        await siteForTest({ ...built(), folder }, env),
        await siteForTest({ ...built(), folder }, env),
      ]
      const from = newClient()
      expect(await statusesOf(3, (index) => sites[index % 2].send('/api/limited', { from }))).toEqual([
        200, 200, 429,
      ])
    })

    test("protect: all leaves the build's files and the error page open", async () => {
      const site = await siteForTest(built(), { PROTECT: 'all' })
      const script = /src="(\/_nuxt\/[^"]+)"/.exec(
        (await site.send('/login', { headers: HTML })).body,
      )?.[1] as string
      expect((await site.send(script)).status).toBe(200)
      expect((await site.send('/news')).status).toBe(401)
      const missing = await site.send('/_nuxt/nothing.js', { headers: HTML })
      expect(missing.status).toBe(404)
      const page = await site.send('/nowhere', { headers: { ...HTML, ...MEMBER } })
      expect(page).toMatchObject({ status: 404, body: expect.stringContaining('Our own error page') })
    })

    test('rules for browsers do not break the calls that a page makes as it renders', async () => {
      const site = await siteForTest(built(), {
        STRICT: 'true',
        HTTPS_ONLY: 'true',
        TRAILING_SLASH: 'always',
      })
      const headers = {
        'x-forwarded-for': newClient(),
        'x-forwarded-proto': 'https',
        'sec-fetch-site': 'cross-site',
      }
      expect((await site.send('/shop/', { from: '127.0.0.2', headers })).body).toContain('5 lists of items')
      expect((await site.send('/news/_payload.json', { from: '127.0.0.2', headers })).status).toBe(200)
      expect((await site.send('/api/items/', { from: '127.0.0.2', headers, method: 'POST' })).status).toBe(
        403,
      )
      expect((await site.send('/shop/')).status).toBe(308)
    })

    test('infers types from server to component', async () => {
      const { folder } = built()
      const config = join(scratchFolder(), 'tsconfig.json')
      const generated = join(folder, '.nuxt')
      const files = [`${generated}/nuxt.d.ts`, join(folder, 'app/type-checks.ts')]
      const compilerOptions = { allowJs: true, noEmit: true }
      writeFileSync(
        config,
        JSON.stringify({ extends: `${generated}/tsconfig.json`, compilerOptions, files, include: [] }),
      )
      const { code, stdout } = await runProgram(join(projectRoot, 'node_modules/.bin/tsc'), ['-p', config])
      expect({ code, stdout }).toEqual({ code: 0, stdout: '' })
    })
  })
}
