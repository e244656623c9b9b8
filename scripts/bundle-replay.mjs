// Joins the modules of `headgate replay` into a few files. It uses every feature, and Node takes longer to find
// and link their hundreds of modules than to replay a small log.
import { relative, resolve } from 'node:path'
import { build } from 'esbuild'
import { fromRoot } from './tools.mjs'

const FOLDER = fromRoot('dist/cli/replay')

/** @type {import('esbuild').BuildOptions} */
const OPTIONS = {
  absWorkingDir: fromRoot('.'),
  outdir: FOLDER,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
}

/** The files that every command has loaded before it runs. @returns {Promise<Set<string>>} */
async function loadedAtStart() {
  const main = 'dist/cli/main.js'
  const { metafile } = await build({ ...OPTIONS, entryPoints: [main], metafile: true, write: false })
  const files = new Set([main])
  for (const file of files)
    for (const { path, kind, external } of metafile.inputs[file].imports)
      if (kind === 'import-statement' && !external) files.add(path)
  return new Set([...files].map(fromRoot))
}

/** @returns {Promise<void>} */
export async function bundleReplay() {
  // These stay outside, so that an error has one class in the bundle, in the CLI and in a policy's own code.
  const shared = await loadedAtStart()
  /** @type {import('esbuild').Plugin} */
  const sharedStayOutside = {
    name: 'shared',
    setup(bundler) {
      bundler.onResolve({ filter: /^\./ }, ({ path, resolveDir, kind }) => {
        const file = resolve(resolveDir, path)
        const fromBundle = `./${relative(FOLDER, file).replaceAll('\\', '/')}`
        // A replay counts in memory, so a copy of each store's client would only be weight.
        const isStore = kind === 'dynamic-import' && file.startsWith(fromRoot('dist/stores'))
        return shared.has(file) || isStore ? { path: fromBundle, external: true } : undefined
      })
    },
  }
  await build({
    ...OPTIONS,
    entryPoints: ['dist/cli/replay/run.js'],
    plugins: [sharedStayOutside],
    chunkNames: 'chunk-[hash]',
    minifyWhitespace: true,
    lineLimit: 200,
    allowOverwrite: true,
  })
}
