import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { createProgram } from '../../src/cli/program.ts'
import { projectRoot } from '../support/cli.ts'

const sections = readFileSync(join(projectRoot, 'docs/commands.md'), 'utf8').split(/^## /m).slice(1)
const rowsOf = (section = '') =>
  Array.from(section.matchAll(/^\| `(-.*?)` +\|(.*?)\|/gm), ([, flag, next]) => ({ flag, next }))
const shared = rowsOf(sections.find((section) => section.startsWith('Flags that several commands share')))
const { commands } = createProgram()

test('docs/commands.md has a section for each command, and for no other', () => {
  const names = commands.map((command) => command.name())
  expect(sections.flatMap((section) => /^headgate ([\w-]+)\n/.exec(section)?.[1] ?? [])).toEqual(names)
  expect(names).toEqual(expect.arrayContaining(shared.flatMap(({ next }) => next.match(/\w+/g) ?? [next])))
})

test.each(commands.map((command) => [command.name(), command.options] as const))(
  'docs/commands.md lists exactly the flags of %s',
  (name, options) => {
    const listed = [
      ...shared.filter(({ next }) => next.includes(`\`${name}\``)),
      ...rowsOf(sections.find((section) => section.startsWith(`headgate ${name}\n`))),
    ]
    const declared = options.map(({ flags }) =>
      flags.replace(/[<[].*/, (value) => value.replace(/[<>]/g, '').toUpperCase()),
    )
    expect(listed.map(({ flag }) => flag).sort()).toEqual(declared.sort())
  },
)
