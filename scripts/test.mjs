// Runs the static checks and the tests, and ends with one line that counts them all.
// The build before it has checked the types. With arguments, as in `npm test -- test/limits`, it runs only those tests.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ESM_ONLY } from './entry-points.mjs'
import { runToolAside, runToolAsync } from './tools.mjs'

const filters = process.argv.slice(2)
const scratch = mkdtempSync(join(tmpdir(), 'headgate-test-run-'))
const count = { passed: 0, failed: 0, skipped: 0 }

/** Each of these uses one core, so they run beside the tests. */
async function runStaticChecks() {
  const tarball = join(scratch, `headgate-${process.env.npm_package_version}.tgz`)
  const esmOnly = ESM_ONLY.map((subpath) => subpath.slice(2))
  return [
    await runToolAside('biome', ['ci', '--error-on-warnings', '.']),
    await runToolAside('npm', ['pack', '--ignore-scripts', '--silent', '--pack-destination', scratch]),
    await runToolAside('publint', ['run', tarball, '--strict']),
    await runToolAside('attw', [tarball, '--format', 'table-flipped', '--exclude-entrypoints', ...esmOnly]),
  ]
}

const staticChecks = filters.length === 0 ? runStaticChecks() : []
const reportFile = join(scratch, 'report.json')
const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${reportFile}`]
const succeeded = await runToolAsync('vitest', ['run', ...reporters, ...filters])
for (const check of await staticChecks) {
  process.stdout.write(check.output)
  count[check.succeeded ? 'passed' : 'failed']++
}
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
