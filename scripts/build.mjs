import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { buildSync } from 'esbuild'
import { bundleReplay } from './bundle-replay.mjs'
import { buildCommonJs } from './commonjs.mjs'
import { withConditions } from './entry-points.mjs'
import { featureLists, writeDerived } from './features.mjs'
import { fromRoot, runTool } from './tools.mjs'

for (const [path, text] of Object.entries(featureLists())) writeDerived(path, text)
rmSync(fromRoot('dist'), { recursive: true, force: true })
if (!runTool('tsc')) process.exit(1)
chmodSync(fromRoot('dist/cli/main.js'), 0o755)

const { policySchema } = await import('../dist/cli/policy-schema.js')
writeDerived('policy.schema.json', `${JSON.stringify(policySchema(), null, 2)}\n`)

// The script of each page that headgate serves or writes becomes a string in a module, with its chart library
// inside, so that it survives an app's bundler.
const folders = readdirSync(fromRoot('src'), { recursive: true }).filter((path) => /[/\\]browser$/.test(path))
for (const folder of folders) {
  const entry = fromRoot(`src/${folder}/main.ts`)
  rmSync(fromRoot(`dist/${folder}`), { recursive: true })
  if (!existsSync(entry)) continue
  const options = { bundle: true, minify: true, format: 'iife', target: 'es2022', write: false }
  const [{ text }] = buildSync({ entryPoints: [entry], ...options }).outputFiles
  mkdirSync(fromRoot(`dist/${folder}`))
  writeFileSync(fromRoot(`dist/${folder}/script.js`), `export const SCRIPT = ${JSON.stringify(text)}\n`)
}

await bundleReplay()

const manifest = withConditions(JSON.parse(readFileSync(fromRoot('package.json'), 'utf8')))
writeDerived('package.json', `${JSON.stringify(manifest, null, 2)}\n`)
await buildCommonJs(manifest)
