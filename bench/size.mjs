// What each entry point adds to a browser or edge bundle. A Node built-in fails the build.
// `node bench/size.mjs --files` also lists what fills each bundle.
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { printResult } from './harness.mjs'

/** To measure another entry point, add a row. `external` names the packages that its host provides. */
const entries = [{ label: 'createLimiter', source: "export { createLimiter } from 'headgate'", atMostKb: 8 }]

console.log('\nBundle size, minified and gzipped, KB of 1,024 bytes')
for (const { label, source, external, atMostKb } of entries) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir: fileURLToPath(new URL('..', import.meta.url)) },
    bundle: true,
    minify: true,
    platform: 'browser',
    format: 'esm',
    external,
    write: false,
    metafile: true,
  })
  printResult(label, [gzipSync(outputFiles[0].contents, { level: 9 }).length / 1024], { atMost: atMostKb })
  if (!process.argv.includes('--files')) continue
  const files = Object.entries(Object.values(metafile.outputs)[0].inputs).filter(
    ([, file]) => file.bytesInOutput > 0,
  )
  for (const [path, { bytesInOutput }] of files.sort((a, b) => b[1].bytesInOutput - a[1].bytesInOutput)) {
    console.log(`     ${String(bytesInOutput).padStart(6)} bytes before gzip  ${path}`)
  }
}
