import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.ts'

test("replays version 1 of the proxy's access log to the refusals that it records", async () => {
  const log = fileURLToPath(new URL('fixtures/access-v1.txt', import.meta.url))
  const { code, stdout, stderr } = await runCli(['replay', log, '--limit', '1/1s', '--rejected'])
  expect([code, stdout]).toEqual([0, '1\n4\n'])
  expect(stderr).not.toContain('malformed')
})
