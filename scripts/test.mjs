// Runs the static checks and the tests, and ends with one line that counts them all.
// The build before it has checked the types. With arguments, as in `npm test -- test/limits`, it runs only those tests.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { runTool } from './tools.mjs'

const filters = process.argv.slice(2)
const scratch = mkdtempSync(join(tmpdir(), 'headgate-test-run-'))
const count = { passed: 0, failed: 0, skipped: 0 }

/** @param {string} command @param {string[]} args @returns {void} */
function check(command, args) {
  count[runTool(command, args) ? 'passed' : 'failed']++
}

if (filters.length === 0) {
  const tarball = join(scratch, `headgate-${process.env.npm_package_version}.tgz`)
  check('biome', ['ci', '--error-on-warnings', '.'])
  check('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', scratch])
  check('publint', ['run', tarball, '--strict'])
  check('attw', [tarball, '--profile', 'esm-only', '--format', 'table-flipped'])
}

const reportFile = join(scratch, 'report.json')
const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${reportFile}`]
const succeeded = runTool('vitest', ['run', ...reporters, ...filters])
let failedTests = 0
try {
  const report = JSON.parse(readFileSync(reportFile, 'utf8'))
  count.passed += report.numPassedTests
  count.skipped += report.numPendingTests
  failedTests = report.numFailedTests
} catch {
  console.error('The test runner wrote no report.')
}
// A file that cannot load, or an unhandled error, fails the run without failing any one test.
count.failed += succeeded ? failedTests : Math.max(1, failedTests)

rmSync(scratch, { recursive: true, force: true })
console.log(
  `${count.passed} passed, ${count.failed} failed${count.skipped ? `, ${count.skipped} skipped` : ''}`,
)
process.exit(count.failed === 0 ? 0 : 1)
