import { FieldError, type FieldPath } from '../base/errors.ts'
import { readObject } from '../base/fields.ts'
import { readFlag, readHeaders, readMatching, readText } from '../core/policy/values.ts'
import { readAppResponse } from './app-response.ts'
import { type Expectation, readExpectation } from './expectation.ts'
import { type Given, readGivens } from './givens.ts'
import { readMessage } from './message.ts'
import { readCaller, readOverloaded, readTimes, viewOf } from './question.ts'
import type { Sending } from './simulation.ts'
import { readAdvance, readTime } from './time.ts'
import type { Question } from './types.ts'

/** A case with steps may give these for all of them. */
const SHARED_FIELDS = [
  'request',
  'as',
  'identify',
  'headers',
  'address',
  'bot',
  'app',
  'overloaded',
  'pass',
  'message',
]
const REQUEST_FIELDS = [...SHARED_FIELDS, 'times', 'parallel', 'expect']
const REQUEST_LINE = /^\s*(?:([A-Za-z-]+)\s+)?((?:\/|https?:\/\/[^/?#\s])\S*)\s*$/

type Row = Readonly<Record<string, unknown>>

export interface TestRequest extends Sending {
  readonly title: string
  readonly question: Question
  readonly expected: Expectation | undefined
  /** Where one of its fields is written: in its step, or else in its case. */
  pathOf(field: string): FieldPath
}

/** Moves the clock, makes its changes, then sends a request. It need not do them all. */
export interface TestStep {
  readonly field: FieldPath
  readonly advanceMs: number
  readonly givens: readonly Given[]
  readonly request: TestRequest | undefined
}

/** One row of a table of tests. Its steps share their counts and their clock. */
export interface TestCase {
  readonly field: FieldPath
  readonly title: string
  readonly start: number | undefined
  /** The table's, then its own. */
  readonly givens: readonly Given[]
  readonly steps: readonly TestStep[]
}

const mistake = (path: FieldPath, problem: string): FieldError =>
  new FieldError('INVALID_TESTS', path, problem)

function callerInTitle(as: unknown, user: Question['user']): string {
  if (user === 'identify') return ', identified by its headers'
  if (!user) return ''
  const names = [as].flat().map((each) => (typeof each === 'string' ? each : `user ${user.id}`))
  return ` as ${names.join(', ')}`
}

function readRequest(own: Row, path: FieldPath, shared: Row = {}, sharedPath = path): TestRequest {
  // A step that names its caller in one way sets aside the case's other way.
  const namesCaller = 'as' in own || own.identify === true
  const row = { ...shared, ...(namesCaller && { as: undefined, identify: undefined }), ...own } as Row
  const pathOf = (field: string): FieldPath => [
    ...(field in shared && !(field in own) ? sharedPath : path),
    field,
  ]
  const line = readMatching(
    row.request,
    pathOf('request'),
    REQUEST_LINE,
    'a method and a URL, such as GET /admin',
  )
  const [, method = 'GET', url] = REQUEST_LINE.exec(line) as RegExpExecArray
  const identifies = readFlag(row.identify, pathOf('identify'))
  if (identifies && row.as !== undefined)
    throw mistake(pathOf('identify'), 'cannot stand beside as. Keep one of them.')
  const user = identifies ? 'identify' : readCaller(row.as, pathOf('as'))
  const headers = Object.fromEntries([
    ...readHeaders(shared.headers as object, [...sharedPath, 'headers']),
    ...readHeaders(own.headers as object, [...path, 'headers']),
  ])
  const overloaded = readOverloaded(row.overloaded, pathOf('overloaded'))
  const message = row.message === undefined ? undefined : readMessage(row.message, pathOf('message'))
  const question = {
    method,
    url,
    user,
    headers,
    address: row.address,
    bot: row.bot,
    overloaded,
    message,
  } as Question
  viewOf(question, pathOf('address').slice(0, -1))
  const times = readTimes(row.times ?? 1, pathOf('times'))
  const parallel = readFlag(row.parallel, pathOf('parallel'))
  const pass = readFlag(row.pass, pathOf('pass'))
  return {
    title: `${message ? 'MESSAGE' : method} ${url}${callerInTitle(row.as, user)}${pass ? ', with a pass' : ''}${times > 1 ? `, ${times} times${parallel ? ' at once' : ''}` : ''}`,
    question,
    times,
    parallel,
    pass,
    app: row.app === undefined ? undefined : readAppResponse(row.app, pathOf('app')),
    expected: row.expect === undefined ? undefined : readExpectation(row.expect, pathOf('expect')),
    pathOf,
  }
}

function readSteps(row: Row, path: FieldPath, start: number | undefined): TestStep[] {
  const at = [...path, 'steps']
  const stray = REQUEST_FIELDS.find((field) => field in row && !SHARED_FIELDS.includes(field))
  if (stray) throw mistake([...path, stray], 'belongs in one of the steps.')
  if (!Array.isArray(row.steps))
    throw mistake(at, 'must be a list, such as: [{ advance: 15m }, { request: GET /, expect: allowed }]')
  let now = start
  const steps = row.steps.map((value, index): TestStep => {
    const field = [...at, index]
    const { advance, given, ...own } = readObject(value as Row, field, [
      'advance',
      'given',
      ...REQUEST_FIELDS,
    ])
    const advanceMs = advance === undefined ? 0 : readAdvance(advance, [...field, 'advance'], now)
    if (now !== undefined) now += advanceMs
    const sendsNothing = (advance ?? given) !== undefined && Object.keys(own).length === 0
    const givens = readGivens(given, [...field, 'given'])
    return {
      field,
      advanceMs,
      givens,
      request: sendsNothing ? undefined : readRequest(own, field, row, path),
    }
  })
  if (steps.some(({ request }) => request?.expected)) return steps
  throw mistake(at, 'must have a step with an expect, or the case tests nothing.')
}

function readOnlyStep(row: Row, path: FieldPath): TestStep[] {
  const request = readRequest(row, path)
  const expected = request.expected ?? readExpectation(undefined, [...path, 'expect'])
  return [{ field: path, advanceMs: 0, givens: [], request: { ...request, expected } }]
}

function readCase(value: unknown, path: FieldPath, table: Pick<TestCase, 'start' | 'givens'>): TestCase {
  if (Object(value).advance !== undefined)
    throw mistake([...path, 'advance'], "belongs in one of a case's steps, since each case starts afresh.")
  const row = readObject(value as Row, path, ['name', ...REQUEST_FIELDS, 'start', 'given', 'steps'])
  const start = row.start === undefined ? table.start : readTime(row.start, [...path, 'start'])
  const steps = row.steps === undefined ? readOnlyStep(row, path) : readSteps(row, path, start)
  const [first] = steps.flatMap(({ request }) => request?.title ?? [])
  return {
    field: path,
    title: row.name === undefined ? first : readText(row.name, [...path, 'name']),
    start,
    givens: [...table.givens, ...readGivens(row.given, [...path, 'given'])],
    steps,
  }
}

/** A table with no case would pass without having tested anything, so it is an error. */
export function readCases(data: unknown): TestCase[] {
  const isTable = data && typeof data === 'object' && !Array.isArray(data)
  const { tests, start, given }: Row = isTable ? readObject(data as Row, [], ['tests', 'start', 'given']) : {}
  const time = start === undefined ? undefined : readTime(start, ['start'])
  const givens = readGivens(given, ['given'])
  if (Array.isArray(tests) && tests.length > 0)
    return tests.map((row, index) => readCase(row, ['tests', index], { start: time, givens }))
  throw mistake(
    ['tests'],
    'must be a field that lists cases, such as: tests: [{ request: GET /admin, expect: 403 }]',
  )
}
