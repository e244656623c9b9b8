import { join } from 'node:path'
import { build, version } from 'esbuild'
import { cachedFolder, hashOf } from './cache.mjs'
import { projectRoot, runProgram } from './cli.ts'

const RELEASE = 'd9913f6'
const ENTRY = `export { createGate } from './src/index.ts'
export { headgate } from './src/adapters/node/index.ts'
export { Ratelimit } from './src/adapters/upstash/index.ts'
export { createAnalytics } from './src/insight/analytics/index.ts'`

async function run(program: string, ...args: string[]) {
  const { code, stderr } = await runProgram(program, args, { cwd: projectRoot })
  if (code !== 0) throw new Error(`${program} failed: ${stderr}`)
}

/**
 * The released `createGate`, Node adapter, `Ratelimit` and analytics as one module, built from the repository's own history;
 * `undefined` in a checkout without that history. It finds a store's driver from the working directory.
 */
export async function releasedModule(): Promise<string | undefined> {
  const isKnown = await run('git', 'cat-file', '-e', `${RELEASE}^{commit}`).then(
    () => true,
    () => false,
  )
  if (!isKnown) {
    console.warn(`Skipping: this checkout lacks the released commit ${RELEASE}. Run: git fetch --unshallow`)
    return undefined
  }
  const folder = await cachedFolder(`released-${hashOf(RELEASE, ENTRY, version)}`, async (into: string) => {
    const archive = join(into, 'source.tar')
    await run('git', 'archive', '--output', archive, RELEASE, 'src')
    await run('tar', '-xf', archive, '-C', into)
    await build({
      stdin: { contents: ENTRY, resolveDir: into },
      alias: { '#store-url': join(into, 'src/stores/url.ts') },
      nodePaths: [join(projectRoot, 'node_modules')],
      outfile: join(into, 'headgate.mjs'),
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
    })
  })
  return join(folder, 'headgate.mjs')
}
