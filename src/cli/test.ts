import type { Command } from 'commander'
import { POLICY_FLAG } from './flags.ts'
import type { TestFlags } from './test/run.ts'

export function register(program: Command): void {
  program
    .command('test')
    .description('run test cases against the policy, and fail on an unexpected verdict')
    .argument('[file...]', 'files of cases, in YAML or JSON (default: headgate.test.yaml, beside the policy)')
    .option(...POLICY_FLAG)
    .option('--strict', 'fail on a warning about the policy too')
    .option('--json', 'print the results as JSON')
    .action(async (files: string[], flags: TestFlags) => {
      const { runTests } = await import('./test/run.ts')
      await runTests(files, flags)
    })
}
