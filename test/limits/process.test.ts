import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { build } from 'esbuild'
import { expect, test } from 'vitest'

/** Runs a script in a process that must end by itself, with no warning, and gives what it prints. */
async function run(script: string) {
  const contents = `import { createLimiter } from './limiter.ts'\n${script}`
  const stdin = { contents, resolveDir: fileURLToPath(new URL('../../src/limits', import.meta.url)) }
  const { outputFiles } = await build({ stdin, bundle: true, platform: 'node', format: 'esm', write: false })
  const child = promisify(execFile)(process.execPath, ['--expose-gc', '--input-type=module'], {
    timeout: 50_000,
  })
  child.child.stdin?.end(outputFiles[0].text)
  const { stdout, stderr } = await child
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

test('counts, bans, leases and a finished wait keep no process alive, and 40 days overflow no timer', async () => {
  const script = `
    let skipped = 0
    const limiter = createLimiter({ limit: 1, window: '40d', clock: () => Date.now() + skipped })
    await limiter.ban('other', '1d')
    await createLimiter({ algorithm: 'concurrency', limit: 1, window: '1d' }).acquire('k', { timeout: '1d' })
    const decisions = [await limiter.limit('k'), await limiter.wait('k', { timeout: 50 })]
    skipped = 40 * 86_400_000 + 1000
    decisions.push(await limiter.limit('k'))
    console.log(JSON.stringify(decisions.map(({ allowed }) => allowed)))`
  expect(await run(script)).toEqual([true, false, true])
})

test("a request's async context is not kept, and no timer is made", async () => {
  const script = `
    import { AsyncLocalStorage, createHook } from 'node:async_hooks'
    const storage = new AsyncLocalStorage()
    const contexts = []
    let limiter
    let timers = 0
    const hook = createHook({ init: (_id, type) => { if (type === 'Timeout') timers++ } }).enable()
    const request = (key) => {
      const context = { payload: new Uint8Array(2 ** 20) }
      contexts.push(new WeakRef(context))
      return storage.run(context, async () => {
        limiter ??= createLimiter({ limit: 100, window: '1h' })
        await limiter.limit(key)
      })
    }
    for (let count = 0; count < 100; count++) await request('client' + (count % 10))
    hook.disable()
    await new Promise((resolve) => setImmediate(resolve))
    gc()
    const kept = contexts.filter((context) => context.deref()).length
    console.log(JSON.stringify({ timers, kept, keys: (await limiter.stats()).keys }))`
  expect(await run(script)).toEqual({ timers: 0, kept: 0, keys: 10 })
})

test('a key cut from a long header does not keep the header, in a small store or a large one', async () => {
  const script = `
    const limiter = createLimiter({ limit: 100, window: '1h' })
    const heap = () => (gc(), process.memoryUsage().heapUsed)
    const bytesEach = (prefix) => {
      const before = heap()
      for (let count = 0; count < 2000; count++) {
        const header = Buffer.from(prefix + count + ',' + 'x'.repeat(16_000)).toString()
        limiter.limitSync(header.slice(0, header.indexOf(',')))
      }
      return (heap() - before) / 2000
    }
    const small = bytesEach('2001:db8:aaaa::')
    for (let count = 0; count < 20_000; count++) limiter.limitSync('k' + count)
    console.log(JSON.stringify([small, bytesEach('2001:db8:bbbb::'), (await limiter.stats()).keys]))`
  const [small, large, keys] = await run(script)
  expect(keys).toBe(24_000)
  expect(Math.max(small, large)).toBeLessThan(1000)
})

test('the memory that a flood took is given back once it has expired', async () => {
  const script = `
    let now = 0
    const limiter = createLimiter({ limit: 100, window: '1m', clock: () => now })
    const packed = async () => (gc(), await new Promise(setImmediate), gc(), process.memoryUsage().arrayBuffers)
    const before = await packed()
    for (; now < 5; now++) for (let count = 0; count < 50_000; count++) limiter.limitSync('k' + count)
    const flooded = (await packed()) - before
    for (now = 120_000; now < 125_000; now++) limiter.limitSync('regular')
    console.log(JSON.stringify([flooded, (await packed()) - before, (await limiter.stats()).keys]))`
  const [flooded, after, keys] = await run(script)
  expect(keys).toBe(1)
  expect(flooded).toBeGreaterThan(6_000_000)
  expect(after).toBeLessThan(1_000_000)
})
