// Makes dist/cjs from the built ES modules, for loaders that cannot `require` one.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, posix } from 'node:path'
import { build, transform } from 'esbuild'
import { commonJsName, sharedEntries } from './entry-points.mjs'
import { fromRoot } from './tools.mjs'

/** Dependencies with no CommonJS form of their own, and the file of each that holds its licence. */
const BUNDLED = { '@noble/hashes': 'LICENSE', jose: 'LICENSE.md' }

const MODULE_URL = "const __moduleUrl = require('node:url').pathToFileURL(__filename).href;"

/** @type {import('esbuild').Plugin} */
const otherPackagesStayOutside = {
  name: 'external',
  setup(bundler) {
    bundler.onResolve({ filter: /^[@a-z]/ }, ({ path, kind }) => {
      const isInside = kind === 'entry-point' || Object.keys(BUNDLED).some((name) => path.startsWith(name))
      return isInside ? undefined : { external: true }
    })
  },
}

/** @param {string} path @param {string} text @returns {void} */
function write(path, text) {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, text)
}

/** The ES module's own types, so that a gate is one type however it was loaded. */
function declarations(name, file, hasDefault) {
  const from = posix.relative(posix.dirname(`dist/cjs/${name}`), file)
  const lists = hasDefault ? ['*', '{ default }'] : ['*']
  const excuse = '// @ts-ignore: `module: node16` objects to an ES module here, and reads it all the same.'
  return lists.map((list) => `${excuse}\nexport ${list} from '${from}'\n`).join('')
}

/** @param {{ exports: object }} manifest @returns {Promise<void>} */
export async function buildCommonJs(manifest) {
  const entries = sharedEntries(manifest).map(([subpath, file]) => ({ in: file, out: commonJsName(subpath) }))
  // Only ES modules can be split, and without shared chunks each entry would have its own classes.
  const { outputFiles, metafile } = await build({
    absWorkingDir: fromRoot('.'),
    entryPoints: entries,
    outdir: 'dist/cjs',
    chunkNames: 'chunks/[hash]',
    outExtension: { '.js': '.cjs' },
    plugins: [otherPackagesStayOutside],
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    metafile: true,
    write: false,
  })
  await Promise.all(
    outputFiles.map(async ({ path, text }) => {
      const { code } = await transform(text, {
        format: 'cjs',
        supported: { 'dynamic-import': false },
        define: { 'import.meta.url': '__moduleUrl' },
        banner: `'use strict';${text.includes('import.meta.url') ? MODULE_URL : ''}`,
        minifyWhitespace: true,
        lineLimit: 200,
      })
      write(path, code)
    }),
  )
  for (const { in: file, out } of entries) {
    const hasDefault = metafile.outputs[`dist/cjs/${out}.cjs`].exports.includes('default')
    write(fromRoot(`dist/cjs/${out}.d.cts`), declarations(out, file, hasDefault))
  }
  const licences = Object.entries(BUNDLED).map(
    ([name, file]) => `${name}\n\n${readFileSync(fromRoot(`node_modules/${name}/${file}`), 'utf8')}`,
  )
  write(fromRoot('dist/cjs/LICENSES.txt'), licences.join('\n\n'))
}
