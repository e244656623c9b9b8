import { dirname, join } from 'node:path'
import { build } from 'esbuild'
import { describe, expect, it } from 'vitest'
import { projectRoot } from '../support/cli.ts'
import { filesIn } from '../support/sources.ts'

/** Each layer may import its own folder and those of the layers after it. */
const LAYERS = [
  ['cli'],
  ['proxy', 'replay', 'dashboard', 'explain', 'usage', 'operator'],
  ['adapters', 'client', 'page'],
  ['auth'],
  ['actions', 'insight'],
  ['gate'],
  ['policy'],
  ['features'],
  ['activity'],
  ['core'],
  ['request', 'stores', 'outgoing'],
  ['limits'],
  ['base'],
]

describe('the source', () => {
  it('imports only downwards', () => {
    const layerOf = (path: string) => LAYERS.findIndex((folders) => folders.includes(path.split('/')[1]))
    const upward = filesIn('src', /\/.*\.ts$/).flatMap(({ path, text }) =>
      Array.from(text.matchAll(/(?:from |import\()'(\.[^']+)'/g), ([, target]) => join(dirname(path), target))
        .filter((target) => layerOf(path) < 0 || layerOf(target) < layerOf(path))
        .map((target) => `${path} imports ${target}`),
    )
    expect(upward).toEqual([])
  })

  it('has no circle of imports, those of types aside', () => {
    const valueImport = /^(?:import|export) (?!type )(?:[\w\s{},*]+ from )?'(\.[^']+)'/gm
    const imports = new Map(
      filesIn('src', /\.ts$/).map(({ path, text }) => [
        path,
        Array.from(text.matchAll(valueImport), ([, target]) => join(dirname(path), target)),
      ]),
    )
    const circles: string[] = []
    const done = new Set<string>()
    function visit(path: string, trail: string[]): void {
      if (trail.includes(path))
        return void circles.push([...trail.slice(trail.indexOf(path)), path].join(' > '))
      if (done.has(path)) return
      for (const target of imports.get(path) ?? []) visit(target, [...trail, path])
      done.add(path)
    }
    for (const path of imports.keys()) visit(path, [])
    expect(imports.get('src/gate/engine.ts')).toContain('src/features/index.ts')
    expect(circles).toEqual([])
  })

  it('leaves deciding, queueing and leases to the two drivers', () => {
    const lifecycle =
      /ngine\.decide\(|\bcharges\.(?:delayMs|holdsLeases)|\b(?:waitForTurn|holdLeases\w*|release|refund)\(|\.leases\b|(?:context|checked)\.end\(/
    const hosts = ['src/adapters', 'src/actions', 'src/proxy']
      .flatMap((folder) => filesIn(folder, /\.ts$/))
      // The first is a limiter and no gate, and the others manage processes and connections.
      .filter(
        ({ path }) => !/^src\/(?:adapters\/upstash|proxy\/(?:workers|upstreams|primary|run))\b/.test(path),
      )
    expect(hosts.length).toBeGreaterThan(50)
    expect(hosts.filter(({ text }) => lifecycle.test(text)).map(({ path }) => path)).toEqual([])
  })

  it.each([
    ['createLimiter', ['@noble/hashes']],
    ['createGate', ['@noble/hashes', 'eventsource-parser', 'isbot']],
  ])('bundles %s for the edge with no Node built-in, and loads only %j', async (name, packages) => {
    const { metafile } = await build({
      stdin: { contents: `export { ${name} } from 'headgate'`, resolveDir: projectRoot },
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'browser',
      outdir: 'unused',
      write: false,
      metafile: true,
    })
    const { outputs } = metafile
    const entry = Object.values(outputs).find(({ entryPoint }) => entryPoint === '<stdin>')
    const eager = [
      entry,
      ...(entry?.imports ?? [])
        .filter(({ kind }) => kind === 'import-statement')
        .map(({ path }) => outputs[path]),
    ]
    const used = eager
      .flatMap((chunk) => Object.entries(chunk?.inputs ?? {}))
      .filter(([, input]) => input.bytesInOutput > 0)
    const names = used.flatMap(([path]) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [])
    expect([...new Set(names)].sort()).toEqual(packages)
  })
})
