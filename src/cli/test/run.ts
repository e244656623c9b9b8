import { existsSync } from 'node:fs'
import { LOCATOR, type Locator, locate, withLocations } from '../../core/policy/source.ts'
import { readCases, type TestCase } from '../../explain/cases.ts'
import { type CaseResult, checkCase, requestsOf, runCase } from '../../explain/run-case.ts'
import { counted } from '../../page/words.ts'
import { readDataFile } from '../../policy/file/document.ts'
import { noteFleet, openPolicy, printWarnings } from '../explain/open.ts'
import { paint } from '../explain/print.ts'
import { printJson } from '../output.ts'
import { UsageError } from '../wrong-call.ts'
import { formatResult } from './print.ts'

export interface TestFlags {
  policy?: string
  strict?: boolean
  json?: boolean
}

interface FileCase extends TestCase {
  readonly [LOCATOR]: Locator
}

interface Run {
  readonly testCase: TestCase
  /** Of the step that failed, or else of the case. */
  readonly place: string
  readonly result: CaseResult
}

function tableBeside(policyFile: string): string {
  const stem = policyFile.replace(/(?:\.config)?\.\w+$/, '')
  const found = ['yaml', 'yml', 'json'].map((end) => `${stem}.test.${end}`).find((file) => existsSync(file))
  if (found) return found
  throw new UsageError(`There is no ${stem}.test.yaml. Write the cases there, or name their file.`)
}

async function loadCases(file: string): Promise<FileCase[]> {
  const { data, locator } = await readDataFile(file)
  const located = { [LOCATOR]: locator }
  return withLocations(located, () => readCases(data)).map((each) => ({ ...each, [LOCATOR]: locator }))
}

function jsonOf({ testCase, place, result: { passed, expected, verdict, found, stepIndex } }: Run): object {
  const step = testCase.steps.length > 1 ? stepIndex + 1 : undefined
  return { name: testCase.title, place, passed, step, expected, verdict, found }
}

export async function runTests(files: readonly string[], flags: TestFlags): Promise<void> {
  const offline = await openPolicy(flags.policy, false)
  const cases = (
    await Promise.all((files.length > 0 ? files : [tableBeside(offline.file)]).map(loadCases))
  ).flat()
  const questions = cases.flatMap(requestsOf).map(({ question }) => question)
  // Only a table that asks for it may need the policy's secrets, or call its URL.
  const identifies = questions.some(({ user }) => user === 'identify')
  const { simulation } = identifies ? await openPolicy(offline.file, true) : offline
  for (const each of cases) withLocations(each, () => checkCase(each, simulation.engine.policy))
  const warnings = printWarnings(simulation, questions)
  noteFleet(simulation, 'A case can state its own with given.')
  const runs: Run[] = []
  for (const testCase of cases) {
    const result = await runCase(simulation, testCase).catch((error) =>
      Promise.reject(locate(error, testCase)),
    )
    const { field } = result.passed ? testCase : testCase.steps[result.stepIndex]
    runs.push({ testCase, place: testCase[LOCATOR](field), result })
  }
  const failed = runs.filter(({ result }) => !result.passed).length
  const passed = runs.length - failed
  if (failed > 0 || (flags.strict && warnings > 0)) process.exitCode = 1
  if (flags.json) return printJson({ passed, failed, warnings, results: runs.map(jsonOf) })
  const lines = runs.map(({ testCase, place, result }) => formatResult(testCase, place, result))
  const summary = `${passed} passed, ${failed} failed${warnings > 0 ? `, ${counted(warnings, 'warning')}` : ''}`
  console.log([...lines, '', paint(process.exitCode ? 'red' : 'green', summary)].join('\n'))
}
