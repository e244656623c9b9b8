// Most tests run the command from a bundle, which would hide an import that Node cannot resolve or a cycle.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { cliPath, runProgram } from '../support/cli.ts'

const folder = dirname(cliPath)

test('what each command loads when it runs also loads unbundled', async () => {
  const loads = readdirSync(folder)
    .filter((name) => name.endsWith('.js'))
    .map((name) => readFileSync(join(folder, name), 'utf8').match(/import\('\.[^']+'\)/g) ?? [])
    .filter((imports) => imports.length > 0)
  expect(loads.length).toBeGreaterThanOrEqual(9)
  for (const imports of loads) {
    const script = ['import("./program.js")', ...imports].map((each) => `await ${each}`).join('\n')
    const result = await runProgram(process.execPath, ['--input-type=module', '-e', script], { cwd: folder })
    expect(result, script).toEqual({ code: 0, stdout: '', stderr: '' })
  }
})
