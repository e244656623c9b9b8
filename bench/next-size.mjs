// What `headgate/next` adds to a Next.js edge bundle. A Node built-in fails the build.
// `node bench/next-size.mjs --files` also lists what fills it.
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { printResult } from './harness.mjs'

const kbOf = (files) =>
  gzipSync(Buffer.concat(files.map(({ contents }) => contents)), { level: 9 }).length / 1024

function bundle(external) {
  const resolveDir = fileURLToPath(new URL('..', import.meta.url))
  return build({
    stdin: { contents: "export { createGate, headgate } from 'headgate/next'", resolveDir },
    bundle: true,
    minify: true,
    platform: 'browser',
    conditions: ['edge-light'],
    define: { 'process.env.NEXT_RUNTIME': '"edge"', 'process.env.NODE_ENV': '"production"' },
    format: 'esm',
    external: ['next', ...external],
    write: false,
    metafile: true,
  })
}

const whole = await bundle([])
const withoutJose = await bundle(['jose'])
console.log('\nNext.js edge entry, minified and gzipped, KB of 1,024 bytes')
// An edge function is uploaded whole, so what it would load only on demand counts too.
printResult('middleware, with everything that it can load', [kbOf(whole.outputFiles)], { atMost: 25 })
printResult('the same without jose, which only the jwt option loads', [kbOf(withoutJose.outputFiles)])

if (process.argv.includes('--files')) {
  const files = Object.entries(Object.values(whole.metafile.outputs)[0].inputs)
  for (const [path, { bytesInOutput }] of files.sort((a, b) => b[1].bytesInOutput - a[1].bytesInOutput)) {
    if (bytesInOutput > 0) console.log(`     ${String(bytesInOutput).padStart(6)} bytes before gzip  ${path}`)
  }
}
