import { chmodSync, readdirSync, rmSync } from 'node:fs'
import { buildSync } from 'esbuild'
import { fromRoot, runTool } from './tools.mjs'

rmSync(fromRoot('dist'), { recursive: true, force: true })
if (!runTool('tsc')) process.exit(1)
chmodSync(fromRoot('dist/cli/main.js'), 0o755)

// The script of each page that headgate serves or writes is one file, with its chart library inside.
const pages = readdirSync(fromRoot('src'), { recursive: true }).filter((file) =>
  /browser[/\\]main\.ts$/.test(file),
)
for (const page of pages) {
  const folder = page.slice(0, -'main.ts'.length)
  rmSync(fromRoot(`dist/${folder}`), { recursive: true })
  buildSync({
    entryPoints: [fromRoot(`src/${page}`)],
    outfile: fromRoot(`dist/${folder}main.js`),
    bundle: true,
    minify: true,
    format: 'iife',
    target: 'es2022',
  })
}
