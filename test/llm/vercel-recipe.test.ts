import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, onTestFinished, vi } from 'vitest'
import { until } from '../proxy/support.ts'
import { projectRoot } from '../support/cli.ts'
import { listen } from '../support/net.ts'
import { readProjectFile } from '../support/sources.ts'
import { vercel } from './clients.ts'
import { standInProvider, WORDS } from './provider.ts'

// The recipe is run as the docs print it.
const [, recipe] = /## The Vercel AI SDK.*?```ts\n(.*?)```/s.exec(
  readProjectFile('docs/llm.md').text,
) as string[]
const file = join(projectRoot, '.cache/vercel-recipe.ts')
mkdirSync(join(projectRoot, '.cache'), { recursive: true })
writeFileSync(file, recipe.replace("'headgate'", "'../src/index.ts'"))
const { gate, chatRoute } = await import(file)

async function ask(address: string, headers = {}): Promise<Response> {
  const origin = await listen(standInProvider().handler)
  const route = chatRoute(vercel({ origin, headers })('stand-in'))
  return route(new Request('http://localhost/chat', { method: 'POST', body: 'Hello' }), { address })
}

const used = async (address: string) => (await gate.usage(address))[0].used

it("settles the Vercel AI SDK's stream, which holds no usage, from its handler", async () => {
  const body = await (await ask('203.0.113.1')).text()
  expect(body).toContain(WORDS[0])
  expect(body).not.toMatch(/\b240\b/)
  await until(async () => expect(await used('203.0.113.1')).toBe(240))
})

it('leaves the estimate when the client hangs up', async () => {
  const response = await ask('203.0.113.2', { 'x-stall': '1' })
  let received = ''
  for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    received += text
    if (received.includes(WORDS[0])) break
  }
  expect(received).toContain(WORDS[0])
  expect(await used('203.0.113.2')).toBe(2000)
})

it('leaves the estimate when the provider fails', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  expect(await (await ask('203.0.113.3', { 'x-status': '400' })).text()).toContain('"type":"error"')
  expect(await used('203.0.113.3')).toBe(2000)
})
