// The tests start the command about a thousand times, and half of each start goes into loading its hundreds of modules.
import { cpSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { fromRoot } from '../../scripts/tools.mjs'
import { cached } from './apps/cache.ts'
import { hashOf } from './cache.mjs'

/** Optimising the WebAssembly of undici's HTTP parser takes a process longer than it will spend parsing in any test. */
const NO_WASM_OPTIMISER = '--liftoff-only'

const MAIN = 'dist/cli/main.js'

async function bundleInto(folder: string): Promise<void> {
  const { build } = await import('esbuild')
  // The command reads its version, and finds jiti and the drivers, from where it lies.
  cpSync(fromRoot('package.json'), join(folder, 'package.json'))
  symlinkSync(fromRoot('node_modules'), join(folder, 'node_modules'), 'junction')
  await build({
    entryPoints: [fromRoot(MAIN)],
    outdir: join(folder, 'dist/cli'),
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    external: ['jiti'],
    // Each module runs as it does unbundled, whether or not anything uses its exports.
    ignoreAnnotations: true,
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  })
}

let bundled: Promise<string> | undefined

/** Node's arguments for running the built command from a bundle, which is made once for each build. */
export async function quickCommand(): Promise<string[]> {
  bundled ??= cached('command', hashOf(fromRoot(MAIN), `${statSync(fromRoot(MAIN)).mtimeMs}`), bundleInto)
  return [NO_WASM_OPTIMISER, join(await bundled, MAIN)]
}
