import { build } from 'esbuild'
import { expect, test } from 'vitest'
import { projectRoot } from '../support/cli.ts'

test('headgate/auth loads no auth library or framework', async () => {
  const { metafile } = await build({
    entryPoints: ['dist/auth/index.js'],
    absWorkingDir: projectRoot,
    bundle: true,
    format: 'esm',
    packages: 'external',
    external: ['#store-url'],
    write: false,
    metafile: true,
  })
  const imported = Object.values(metafile.inputs).flatMap(({ imports }) => imports.map(({ path }) => path))
  expect(imported).toContain('dist/auth/lockout.js')
  expect(imported.filter((path) => /better-auth|^next|^react/.test(path))).toEqual([])
})
