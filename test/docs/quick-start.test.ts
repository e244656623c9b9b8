import { expect, test } from 'vitest'
import { cliPath, runCli, runProgram, scratchFolder, startUntil } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { readProjectFile } from '../support/sources.ts'

const { text } = readProjectFile('docs/quick-start.md')
const lineOf = (start: string) => text.split('\n').find((line) => line.startsWith(start)) as string
const argumentsOf = (command: string) => lineOf(`npx headgate ${command} `).split(' ').slice(2)

test('the commands of the quick start lead to the 429 that it promises', async () => {
  const signIn = '203.0.113.7 - - [01/Mar/2026:10:00:01 +0000] "POST /login HTTP/1.1" 200 2\n'
  const policy = /```yaml\n(.*?)```/s.exec(text)?.[1] as string
  const cwd = scratchFolder({ 'headgate.yaml': policy, 'access.log': signIn.repeat(6) })

  expect((await runCli(argumentsOf('explain'), { cwd })).stdout).toContain('429 banned')
  expect((await runCli(argumentsOf('replay'), { cwd })).stdout).toContain('1 of 6 requests')

  const upstream = await listen((_, response) => response.end())
  const serve = argumentsOf('serve').map((word) =>
    word.replace(':8080', ':0').replace('http://127.0.0.1:3000', upstream),
  )
  const [proxy] = await startUntil([cliPath, ...serve], /http:\/\/127\.0\.0\.1:\d+(?=\s)/, { cwd })
  const curl = lineOf('curl ').replace('http://127.0.0.1:8080', proxy)
  expect((await runProgram('sh', ['-c', curl])).stdout).toBe(`${'200\n'.repeat(5)}429\n`)
})
