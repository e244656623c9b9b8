import type { TestCase } from '../../explain/cases.ts'
import type { Expectation, Findings, Used } from '../../explain/expectation.ts'
import type { CaseResult } from '../../explain/run-case.ts'
import { counted, figure, moment, printable } from '../../page/words.ts'
import { causeInWords, paint, verdictInWords } from '../explain/print.ts'

function headerInWords([name, value]: [string, string | boolean | null], kind: string): string {
  if (typeof value === 'string') return `${kind} ${name}: ${value}`
  return value ? `${kind} ${name} with any value` : `no ${kind} ${name}`
}

function usageInWords([name, used]: [string, Used | null]): string {
  return used === null
    ? `${name} did not apply`
    : `${[used].flat().map(figure).join(' and ')} used of ${name}`
}

function userInWords(user: string | null): string {
  return user === null ? 'nobody was identified' : user === 'guest' ? 'a guest' : `user ${user}`
}

/** One line for each thing beyond the verdict, in the same order for what was expected and what was found. */
function detailsOf({
  user,
  headers = {},
  requestHeaders = {},
  usage = {},
  delay,
}: Expectation | Findings): string[] {
  return [
    ...(delay === undefined ? [] : [delay === 0 ? 'no delay' : `a delay of ${figure(delay)} ms`]),
    ...(user === undefined ? [] : [userInWords(user)]),
    ...Object.entries(headers).map((each) => headerInWords(each, 'header')),
    ...Object.entries(requestHeaders).map((each) => headerInWords(each, 'request header')),
    ...Object.entries(usage).map(usageInWords),
  ]
}

function wantedVerdict({ user, headers, requestHeaders, usage, delay, ...verdict }: Expectation): string {
  const wanted = Object.entries(verdict).map(([field, value]) =>
    field === 'allowed' ? (value ? 'allowed' : 'not allowed') : `${field} ${value}`,
  )
  return wanted.join(', ')
}

function outcomeInWords({ verdict, found }: CaseResult): string {
  return `${verdictInWords(verdict)}${verdict.allowed && found.status !== 200 ? `, and the app answers ${found.status}` : ''}`
}

function labelled(label: string, lines: readonly string[]): string[] {
  return lines
    .filter(Boolean)
    .map((line, index) => printable(`    ${(index ? '' : label).padEnd(10)}${line}`))
}

export function formatResult({ title, start, steps }: TestCase, place: string, result: CaseResult): string {
  const { passed, stepIndex, time, expected, verdict, found } = result
  if (passed) {
    const aside = steps.length > 1 ? counted(steps.length, 'step') : outcomeInWords(result)
    return `${paint('green', '✓')} ${printable(title)}  ${paint('dim', aside)}`
  }
  const when = start === undefined ? '' : `, at ${moment(new Date(time).toISOString())} UTC`
  return [
    `${paint('red', `✗ ${title}`)}  ${paint('dim', place)}`,
    ...(steps.length > 1
      ? labelled(`step ${stepIndex + 1}`, [`${steps[stepIndex].request?.title}${when}`])
      : []),
    ...labelled('expected', [wantedVerdict(expected), ...detailsOf(expected)]),
    ...labelled('got', [`${outcomeInWords(result)} ${causeInWords(verdict)}`.trimEnd(), ...detailsOf(found)]),
  ].join('\n')
}
