import type { Command } from 'commander'
import type { TestFlags } from './explain/run-tests.ts'

export function register(program: Command): void {
  program
    .command('test')
    .description('run a table of requests against the policy, and fail on an unexpected verdict')
    .argument('[files...]', 'tables in YAML or JSON (default: headgate.test.yaml, beside the policy)')
    .option('--policy <file>', 'a policy in YAML, JSON or code (default: headgate.yaml or its like)')
    .option('--strict', 'fail on a warning about the policy too')
    .option('--json', 'print the results as JSON')
    .action(async (files: string[], flags: TestFlags) => {
      const { runTests } = await import('./explain/run-tests.ts')
      await runTests(files, flags)
    })
}
