import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readProjectFile } from '../support/sources.ts'

const page = readProjectFile('docs/guarantees.md').text
const TEST_LINK = /\[([^\]]+)\]\(([^)]+\.ts)\)/g

/** A title is the whole first argument of a call, or the name of a case in the conformance kit. */
function hasTest(file: string, title: string) {
  const { text } = readProjectFile(join('docs', file))
  const titles = text.matchAll(/(?:\b(?:test|it|describe)\(|\)\(|^ {2}\[)\s*(['"`])(.+?)\1,/gm)
  return Array.from(titles, (match) => match[2]).includes(title)
}

test('every test that the guarantees name exists', () => {
  const links = Array.from(page.matchAll(TEST_LINK), ([, title, file]) => ({ title, file }))
  expect(links.length).toBeGreaterThan(40)
  expect(links.filter(({ title, file }) => !hasTest(file, title))).toEqual([])
  expect(hasTest(links[0].file, links[0].title.slice(0, -1))).toBe(false)
})

test('every guarantee names a test', () => {
  const tables = page.split('\n\n').filter((block) => /^\|.*\| Test +\|\n/.test(block))
  const lastCells = tables.flatMap((table) => table.split('\n').slice(2)).map((row) => row.split('|').at(-2))
  expect(tables.length).toBeGreaterThan(8)
  expect(lastCells.filter((cell) => !/^ \[.*\.ts\)/.test(cell))).toEqual([])
})
