import { join } from 'node:path'
import { expect, test } from 'vitest'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { readProjectFile } from '../support/sources.ts'
import { lostLines } from './api-widening.ts'
import { RESPELLED_DECLARATIONS } from './corrections.mjs'
import { readRecording } from './support.ts'

test('every line of the released API report is still there, or only widened', () => {
  let released = readRecording('api-report')
  for (const { was, is } of RESPELLED_DECLARATIONS) {
    expect(released).toContain(was)
    released = released.replace(was, is)
  }
  expect(lostLines(released, readProjectFile('api-report.txt').text)).toEqual([])
})

const RELEASED_FORMS = `
import type { LimiterOptions, LimitOptions, Policy, WindowOptions } from ${JSON.stringify(join(projectRoot, 'dist/index.js'))}

declare const windows: readonly WindowOptions[]
declare const budget: Omit<LimiterOptions, 'name' | 'clock'>
export const limit: LimitOptions = { ...budget, limits: windows, limit: ({ user }) => (user ? 2 : 1) }
export const policy: Policy = { ...budget, limits: windows }
`

test("a limit's options take what they took in the release", async () => {
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: [], skipLibCheck: true }
  const folder = scratchFolder({
    'sample.mts': RELEASED_FORMS,
    'tsconfig.json': JSON.stringify({ compilerOptions }),
  })
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc')
  expect(await runProgram(process.execPath, [tsc, '-p', folder])).toMatchObject({ code: 0, stdout: '' })
})

const REPORT = `== sample
export { open }
    function open(path: string, size: Size): File;
== Declarations
interface File {
    name: string;
    mode?: number;
    read?: (size: Size) => string;
}
interface Folder {
    name: string;
}
type Size = 'small' | 'large';
`

test.each([
  ['a new member of a union', "'large'", "'medium' | 'large' | 'huge'", false],
  ['a new optional parameter', 'size: Size', 'size: Size, options?: { a: 1 }', false],
  ['a new type parameter with a default', 'interface File', 'interface File<Data = unknown>', false],
  ['a new field', 'mode?: number;', 'mode?: number;\n    owner?: string;', false],
  ['a function that joins a union', '(size: Size) => string', '((size: Size) => string) | null', false],
  ['a function with another result in a union', '(size: Size) => string', '((size: Size) => 1) | null', true],
  ['a lost member of a union', " | 'large'", '', true],
  ['a new required parameter', 'size: Size', 'size: Size, mode: number', true],
  ['a field that becomes required', 'mode?', 'mode', true],
  ['a lost field that another type still has', '    name: string;\n', '', true],
  ['an export that moves', '== sample', '== sample/other', true],
  ['another result', '): File', '): Promise<File>', true],
])('%s', (_, from, to, loses) => {
  expect(lostLines(REPORT, REPORT.replace(from, to)).length > 0).toBe(loses)
})
