import { existsSync } from 'node:fs'
import { join } from 'node:path'
import * as zlib from 'node:zlib'
import { buildSync } from 'esbuild'
import { expect, it, onTestFinished } from 'vitest'
import { newerNode } from '../support/apps.ts'
import { runProgram, scratchFolder } from '../support/cli.ts'
import { npmTool, unavailable } from '../support/install.mjs'
import { send } from '../support/net.ts'
import { seededRandom } from '../support/random.ts'
import { startWorkerd } from '../support/workerd.ts'
import { chatEvents, streamText } from './bodies.ts'
import { JSON_TYPE, STREAM_TYPE } from './reading.ts'

const programPath = (name: string) => join(import.meta.dirname, 'programs', name)

async function run(program: string, args: string[], name: string) {
  const [{ text }] = buildSync({
    entryPoints: [programPath(name)],
    bundle: true,
    format: 'esm',
    platform: 'node',
    write: false,
  }).outputFiles
  const cwd = scratchFolder({ 'main.mjs': text, 'samples.json': samples })
  const { stdout, stderr } = await runProgram(program, [...args, 'main.mjs'], {
    cwd,
    env: { DENO_NO_UPDATE_CHECK: '1' },
  })
  expect(stderr).toBe('')
  return JSON.parse(stdout)
}

async function runtime(path: string) {
  const program = join((await npmTool('runtimes')) ?? '', 'node_modules', path)
  return existsSync(program) ? program : unavailable(path, 'It needs Linux on x64.')
}

/** Node 20 cannot compress with zstd, so this writes a frame of one stored block. */
function zstdFrame(text: string): Buffer {
  const header = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0x40, 0, 0, 0])
  header.writeUIntLE(text.length * 8 + 1, 6, 3)
  return Buffer.concat([header, Buffer.from(text)])
}

const { int } = seededRandom(1)
const stream = streamText(
  chatEvents(Array.from({ length: 400 }, () => Array.from({ length: 20 }, () => int(0, 1e9)).join())),
)
const short = streamText(chatEvents(['hello']))
const megabyte = 'a'.repeat(2 ** 20)
const CASES: [encoding: string | undefined, body: Buffer, total: unknown, type?: string][] = [
  [undefined, Buffer.from(stream), 150],
  ['gzip', Buffer.from(stream), 150],
  ['gzip', zlib.gzipSync(stream), 150],
  ['deflate', zlib.deflateSync(stream), 150],
  ['deflate', zlib.deflateRawSync(stream), 150],
  ['gzip', zlib.gzipSync(stream).subarray(0, 20_000), 'none'],
  ['gzip', Buffer.alloc(50_000, 0xff), 'unreadable'],
  ['gzip', zlib.gzipSync(`{"text":"${megabyte.repeat(80)}`, { level: 4 }), 'unreadable', JSON_TYPE],
  ['br', zlib.brotliCompressSync(short), 150],
  ['zstd', zstdFrame(short), 150],
  ['zstd', zstdFrame(short).subarray(0, 100), 'none'],
]
const samples = JSON.stringify(
  CASES.map(([encoding, body, , type = STREAM_TYPE]) => ({
    type,
    encoding,
    base64: body.toString('base64'),
  })),
)
const totalsWithout = (...lacking: unknown[]) =>
  CASES.map(([encoding, , total]) => (lacking.includes(encoding) ? 'unreadable' : total))

const runtimes = [
  { name: 'Bun', program: await runtime('@oven/bun-linux-x64-baseline/bin/bun'), args: ['--no-install'] },
  {
    name: 'Deno',
    program: await runtime('@deno/linux-x64-glibc/deno'),
    args: ['run', '-A', '--no-lock', '--cached-only'],
  },
  { name: 'current Node', program: await newerNode(), args: [] },
]

for (const { name, program, args } of runtimes) {
  it.skipIf(!program)(`reads every encoding on ${name}`, async () => {
    expect(await run(program as string, args, 'read-samples.ts')).toEqual(totalsWithout())
  })
}

it('reads zstd only if this Node has it', async () => {
  const expected = 'createZstdDecompress' in zlib ? totalsWithout() : totalsWithout('zstd')
  expect(await run(process.execPath, [], 'read-samples.ts')).toEqual(expected)
})

it('reads all but zstd on workerd, without Node compatibility', async ({ skip }) => {
  const workerd = await startWorkerd(programPath('worker.ts'))
  if (!workerd) return skip()
  onTestFinished(() => workerd.stop())
  const { body } = await send(workerd.origin, '/', { method: 'POST', body: samples })
  expect(JSON.parse(body)).toEqual(totalsWithout('zstd'))
})

it('reads a body of any length and shape in constant memory', async () => {
  const results = await run(process.execPath, ['--expose-gc'], 'long-bodies.ts')
  expect(results).toHaveLength(8)
  for (const { name, total, grownBytes } of results) {
    expect(total, name).toBe(7)
    expect(grownBytes, name).toBeLessThan(2 ** 20)
  }
})
