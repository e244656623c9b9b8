import { expect, it } from 'vitest'
import { filesIn, readProjectFile } from '../support/sources.ts'

const source = filesIn('src', /\.ts$/)
  .map(({ text }) => text)
  .join('\n')
const documented = Array.from(
  readProjectFile('docs/errors.md').text.matchAll(/^\| `(\w+)`/gm),
  ([, code]) => code,
)

it('documents every code that is thrown or warned of', () => {
  const raised =
    /(?:(?:Headgate|Field)Error|[wW]arn\w*|fail|super)\(\s*'([A-Z]+(?:_[A-Z]+)+)'|'((?:INVALID|WRONG)_[A-Z_]+)'/g
  const codes = new Set(Array.from(source.matchAll(raised), ([, first, second]) => first ?? second))
  const ofActions = readProjectFile('docs/actions.md').text
  expect(codes.size).toBeGreaterThan(50)
  expect(
    [...codes].filter((code) => !documented.includes(code) && !ofActions.includes(`\`${code}\``)),
  ).toEqual([])
})

it('documents no code twice, and none that the source lacks', () => {
  expect(
    documented.filter((code, at) => documented.indexOf(code) < at || !source.includes(`'${code}'`)),
  ).toEqual([])
})
