import { describe, expect, test } from 'vitest'
import { formatApi, readApi } from '../../scripts/api-report.mjs'
import { projectRoot, scratchFolder } from '../support/cli.ts'
import { filesIn, readProjectFile } from '../support/sources.ts'

describe('the public API', () => {
  const api = readApi(projectRoot)

  test('is the one in api-report.txt', () => {
    const advice = 'The public API has changed. If that is meant, run npm run api and commit the report.'
    expect(formatApi(api), advice).toBe(readProjectFile('api-report.txt').text)
  })

  test('has every value named in the docs', () => {
    const words = new Set(filesIn('docs', /\.md$/).flatMap(({ text }) => text.match(/[\w$]+/g)))
    const values = api.subpaths.flatMap(({ name: subpath, exported }) =>
      exported
        .filter(({ name, isValue }) => isValue && name !== 'default')
        .map(({ name }) => ({ subpath, name })),
    )
    expect(values).toContainEqual({ subpath: 'headgate', name: 'createLimiter' })
    expect(values.filter(({ name }) => !words.has(name))).toEqual([])
  })
})

describe('the report', () => {
  const FILES = {
    'package.json': '{ "name": "sample", "type": "module", "exports": { ".": "./dist/index.js" } }',
    'dist/index.d.ts': "export { open } from './open.js';\nexport * as tools from './tools.js';",
    'dist/open.d.ts':
      "import type { Options } from './options.js';\nexport declare function open(options: Options): void;",
    'dist/tools.d.ts': 'export declare const help: () => import("./options.js").Help;',
    'dist/options.d.ts': [
      "type Size = 'small' | 'large';",
      'export type Help = string;',
      'export type Unreached = boolean;',
      'export interface Options {\n    /** A comment. */\n    size?: Size;\n}',
    ].join('\n'),
  }
  function reportWith(from: string, to: string) {
    const files = Object.entries(FILES).map(([name, text]) => [name, text.replace(from, to)])
    return formatApi(readApi(scratchFolder(Object.fromEntries(files))))
  }

  test.each([
    ['a renamed export', '{ open }', '{ open as start }', true],
    ['a value that becomes a type', 'export { open }', 'export type { open }', true],
    ['a type two steps away', " | 'large'", '', true],
    ["a type that a namespace's member returns", 'Help = string', 'Help = number', true],
    ['a comment', 'A comment', 'Other words', false],
    ['a type that no export reaches', 'boolean', 'number', false],
  ])('on %s', (_, from, to, changes) => {
    expect(reportWith(from, to) !== reportWith('', '')).toBe(changes)
  })
})
