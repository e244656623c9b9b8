import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { projectRoot } from '../support/cli.ts'
import { npmTool } from '../support/install.mjs'
import { readProjectFile } from '../support/sources.ts'

const throttler = await npmTool('throttler')

/** The members of a declared type or interface, without those of the types that it nests. */
function membersOf(declarations: string, type: string) {
  const code = declarations.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '')
  const start = new RegExp(`(?:type|interface) ${type}\\b[^{]*\\{`).exec(code)
  if (!start) throw new Error(`The package no longer declares ${type}.`)
  let [depth, outer] = [1, '']
  for (const character of code.slice(start.index + start[0].length)) {
    if ('{('.includes(character)) depth++
    if (depth === 1) outer += character
    if ('})'.includes(character) && --depth === 0) break
  }
  return Array.from(outer.matchAll(/^\s*(\w+)\??:/gm), ([, name]) => name)
}

/** The names in the first column of the package's table, where the second says something. */
function coveredFor(name: string) {
  const section = readProjectFile('docs/migrating.md').text.split(`\n## ${name}\n`)[1].split('\n## ')[0]
  return Array.from(section.matchAll(/^\|([^|]+)\| *\S[^|]{3,}\|$/gm)).flatMap(([, cell]) =>
    Array.from(cell.matchAll(/`(\w+)/g), ([, option]) => option),
  )
}

test.for([
  {
    name: 'express-rate-limit',
    root: projectRoot,
    files: ['dist/index.d.ts'],
    types: ['Options', 'RateLimitRequestHandler'],
    atLeast: 24,
  },
  {
    name: '@fastify/rate-limit',
    root: projectRoot,
    files: ['types/index.d.ts'],
    types: ['CreateRateLimitOptions', 'RateLimitOptions', 'RateLimitPluginOptions'],
    atLeast: 23,
  },
  {
    name: '@nestjs/throttler',
    root: throttler,
    files: ['dist/throttler-module-options.interface.d.ts', 'dist/throttler.decorator.d.ts'],
    types: [
      'ThrottlerOptions',
      'ThrottlerModuleOptions',
      'ThrottlerAsyncOptions',
      'ThrottlerMethodOrControllerOptions',
    ],
    atLeast: 17,
  },
])(
  'the migration guide has a row for every option of $name',
  ({ name, root, files, types, atLeast }, { skip }) => {
    if (!root) return skip()
    const declarations = files
      .map((file) => readFileSync(join(root, 'node_modules', name, file), 'utf8'))
      .join('\n')
    const options = new Set(types.flatMap((type) => membersOf(declarations, type)))
    const covered = coveredFor(name)
    expect(options.size).toBeGreaterThanOrEqual(atLeast)
    expect([...options].filter((option) => !covered.includes(option))).toEqual([])
  },
)
