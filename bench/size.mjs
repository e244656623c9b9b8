// What each entry point adds to a browser or edge bundle, where a Node built-in fails the build, and what an install
// puts on disk. `node bench/size.mjs --files` also lists what fills each bundle.
import { execFileSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { fromRoot } from '../scripts/tools.mjs'
import { printResult } from './harness.mjs'

const root = fromRoot('.')

/** To measure another entry point, add a row. `external` names the packages that its host provides. */
const entries = [{ label: 'createLimiter', source: "export { createLimiter } from 'headgate'", atMostKb: 8 }]

console.log('\nBundle size, minified and gzipped, KB of 1,024 bytes')
for (const { label, source, external, atMostKb } of entries) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: source, resolveDir: root },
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

/** @param {...string} args @returns {string} */
const npm = (...args) => execFileSync('npm', args, { cwd: root, encoding: 'utf8' })

/** @param {string} folder @returns {number} */
function bytesIn(folder) {
  const found = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)))
  return found.reduce((sum, each) => sum + (each.isFile() ? each.size : 0), 0)
}

const [{ unpackedSize }] = JSON.parse(npm('pack', '--dry-run', '--ignore-scripts', '--json'))
const dependencies = npm('ls', '--omit=dev', '--all', '--parseable').trim().split('\n').slice(1)
console.log('\nInstalled size, MB of files')
printResult('headgate', [unpackedSize / 1e6])
printResult(`its ${dependencies.length} dependencies`, [
  dependencies.reduce((sum, each) => sum + bytesIn(each), 0) / 1e6,
])
