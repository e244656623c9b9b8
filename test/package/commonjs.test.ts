import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { sharedEntries } from '../../scripts/entry-points.mjs'
import { linkTree } from '../support/apps/cache.ts'
import { packedHeadgate } from '../support/apps/package.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { MAY_INSTALL, npmTool } from '../support/install.mjs'
import { startRedis } from '../support/redis.mjs'

const tools = await npmTool('commonjs')
const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'))
const ENTRIES = sharedEntries(manifest).map(([subpath]) => `headgate${subpath.slice(1)}`)
/** Better Auth has no CommonJS form, so Jest cannot load it, with headgate or without. */
const LOADABLE = ENTRIES.filter((name) => !/auth\/(better-auth|next)$/.test(name))

/** A project with the packed package, beside the frameworks and drivers that this one has. */
async function project(files: Record<string, string>) {
  const cwd = scratchFolder({ 'package.json': '{ "private": true }', ...files })
  mkdirSync(join(cwd, 'node_modules'))
  linkTree((await packedHeadgate()).folder, join(cwd, 'node_modules/headgate'))
  for (const name of readdirSync(join(projectRoot, 'node_modules')).filter((each) => each[0] !== '.'))
    symlinkSync(join(projectRoot, 'node_modules', name), join(cwd, 'node_modules', name))
  return cwd
}

const JEST_TESTS = `
const { createHmac } = require('node:crypto')
const { once } = require('node:events')
const express = require('express')
const { createGate, createLimiter, HeadgateError } = require('headgate')
const { headgate } = require('headgate/node')
const { loadPolicy } = require('headgate/policy')

test('every entry loads', () => {
  for (const name of ${JSON.stringify(LOADABLE)}) expect(require(name)).toBeDefined()
})

test('an app gives a 429', async () => {
  const gate = createGate(await loadPolicy('headgate.yaml'))
  const server = express().use(headgate(gate)).get('/', (_, response) => response.end()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const get = async () => (await fetch('http://127.0.0.1:' + server.address().port)).status
  expect([await get(), await get()]).toEqual([200, 429])
  server.close().closeAllConnections()
})

test('the entries share their errors', () => {
  expect(() => headgate({ limit: -1 })).toThrow(HeadgateError)
})

test('a policy in TypeScript loads', async () => {
  expect(await loadPolicy('headgate.config.ts')).toMatchObject({ limit: 7 })
})

test('a JWT is verified, which loads its code on first use', async () => {
  const secret = 'a secret that is longer than 32 bytes'
  const claims = [{ alg: 'HS256' }, { sub: 'u1', exp: 4e9 }]
  const signed = claims.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')
  const token = signed + '.' + createHmac('sha256', secret).update(signed).digest('base64url')
  const request = new Request('http://app.test/', { headers: { authorization: 'Bearer ' + token } })
  const verdict = await createGate({ jwt: { secret } }).check(request, { address: '203.0.113.7', identify: true })
  expect(verdict.user.id).toBe('u1')
})

test('a store opens from its URL', async () => {
  const gates = [1, 2].map(() => createGate({ limit: 1, window: '1h', store: process.env.REDIS_URL }))
  const allowed = []
  for (const gate of gates) {
    allowed.push((await gate.check(new Request('http://app.test/'), { address: '203.0.113.7' })).allowed)
    await gate.close()
  }
  expect(allowed).toEqual([true, false])
})

test("Jest's fake timers move a limiter's clock", () => {
  jest.useFakeTimers()
  const limiter = createLimiter({ limit: 1, window: '1m' })
  expect([limiter.limitSync('a').allowed, limiter.limitSync('a').allowed]).toEqual([true, false])
  jest.advanceTimersByTime(61_000)
  expect(limiter.limitSync('a').allowed).toBe(true)
})`

test.skipIf(!tools)('Jest runs tests of an app with no configuration', MAY_INSTALL, async ({ skip }) => {
  const redis = await startRedis()
  if (!redis) return skip()
  onTestFinished(redis.stop)
  const cwd = await project({
    'app.test.js': JEST_TESTS,
    'headgate.yaml': 'limit: 1\nwindow: 1h',
    'headgate.config.ts': 'export default { limit: 7 as number }',
  })
  const args = [join(tools, 'node_modules/jest/bin/jest.js'), '--runInBand', '--testTimeout=60000']
  const env = { REDIS_URL: `${redis.url}?timeout=10s`, NO_COLOR: '1' }
  const { code, stderr } = await runProgram(process.execPath, args, { cwd, env })
  expect([code, stderr]).toEqual([0, expect.stringContaining('7 passed, 7 total')])
})

test('a process that both imports and requires has one of every export', async () => {
  const cwd = await project({
    'both.cjs': `(async () => {
      for (const name of ${JSON.stringify(ENTRIES)}) {
        const [required, imported] = [require(name), await import(name)]
        for (const key of Object.keys(imported)) if (required[key] !== imported[key]) console.log(name, key)
      }
      console.log('compared')
    })()`,
  })
  expect(await runProgram(process.execPath, ['both.cjs'], { cwd })).toMatchObject({ stdout: 'compared\n' })
})

const TYPED_APP = `
import { createGate, type Gate } from 'headgate'
import { createActionClient } from 'headgate/actions'
import { headgate } from 'headgate/node'

const gate: Gate = createGate({ limit: 1, window: '1m' })
console.log(typeof headgate(gate), typeof createActionClient)
// @ts-expect-error: the types were found, and are not any
export const wrong = () => headgate({ limit: 'lots' })`

test.skipIf(!tools).for(['commonjs', 'node16'])(
  'TypeScript 5 compiles a program that runs, with module: %s',
  MAY_INSTALL,
  async (module) => {
    const compilerOptions = { module, target: 'es2022', strict: true, skipLibCheck: true, types: [] }
    const cwd = await project({ 'app.ts': TYPED_APP, 'tsconfig.json': JSON.stringify({ compilerOptions }) })
    const tsc = join(tools, 'node_modules/typescript/bin/tsc')
    expect(await runProgram(process.execPath, [tsc], { cwd })).toMatchObject({ code: 0, stdout: '' })
    expect(await runProgram(process.execPath, ['app.js'], { cwd })).toMatchObject({
      stdout: 'function function\n',
    })
  },
)
