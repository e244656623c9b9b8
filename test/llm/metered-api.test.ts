import { join } from 'node:path'
import OpenAI from 'openai'
import { describe, expect, it, onTestFinished } from 'vitest'
import { startProgram, until } from '../proxy/support.ts'
import { chromiumPath, launchBrowser, openPage } from '../support/browser.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { provideSqlite } from '../support/sqlite.ts'

const sqlite = await provideSqlite()

async function start(folder = scratchFolder()) {
  const env = { DATA_DIR: folder, PORT: '0' }
  const program = startProgram(process.execPath, [join(projectRoot, 'examples/metered-api/start.mjs')], env)
  const origin = await program.firstOrigin()
  await until(() => expect(program.output.stdout).toContain('Ctrl-C'))
  const client = (apiKey: string) => new OpenAI({ baseURL: `${origin}/v1`, apiKey })
  // biome-ignore lint/suspicious/noExplicitAny: the reply is checked by the tests
  const usage = (key: string): Promise<any> => client(key).get('/usage')
  const records = (key: string, used: number) =>
    until(async () => expect((await usage(key)).tokens.used).toBe(used))
  async function chat(key: string, content: string, stream = false) {
    const body = { model: 'stand-in', messages: [{ role: 'user' as const, content }] }
    const { completions } = client(key).chat
    const answer = await (stream ? completions.stream(body).finalChatCompletion() : completions.create(body))
    return answer.usage?.total_tokens as number
  }
  /** Runs the printed line that matches, as a user would. */
  const runPrinted = (line: RegExp) =>
    runProgram('sh', ['-c', line.exec(program.output.stdout)?.[0] ?? 'false'], { cwd: projectRoot, env })
  return { ...program, origin, folder, client, usage, records, chat, runPrinted }
}

describe.skipIf(!sqlite)('the metered API example', () => {
  it("meters an organisation's keys together, from its billing day, and keeps the totals over a restart", async () => {
    const api = await start()
    const before = await api.usage('demo-acme')
    expect(before.tokens).toMatchObject({ limit: 2_000_000, used: 1_184_300 })
    expect(before.history.map(({ from }: { from: number }) => new Date(from).getUTCDate())).toEqual(
      Array(6).fill(15),
    )
    const spent =
      (await api.chat('demo-acme', 'Hello', true)) + (await api.chat('demo-acme-staging', 'Hello again'))
    await api.records('demo-acme', 1_184_300 + spent)

    const unlimited = await api.chat('demo-globex', 'word '.repeat(10_000))
    await api.records('demo-globex', 18_420_600 + unlimited)
    expect((await api.usage('demo-globex')).tokens).toMatchObject({ limit: null, remaining: null })

    const csv = await api.runPrinted(/node dist.*/)
    expect(csv).toMatchObject({ code: 0, stderr: '' })
    expect(csv.stdout).toMatch(new RegExp(`acme.*\\b${1_184_300 + spent}\\b`))

    expect(await api.stop('SIGTERM')).toBe(0)
    expect(api.output.stderr).toBe('')
    const { history } = await (await start(api.folder)).usage('demo-acme')
    expect(history).toEqual([{ ...before.history[0], used: 1_184_300 + spent }, ...before.history.slice(1)])
  })

  it('alerts once at each share, refuses a spent plan, and charges nothing for a bad request', async () => {
    const api = await start()
    await expect(api.chat('wrong', 'Hello')).rejects.toMatchObject({ status: 401 })
    await expect(
      api.client('demo-tinker').post('/chat/completions', { body: { messages: [7] } }),
    ).rejects.toMatchObject({ status: 400 })
    await api.records('demo-tinker', 3800)

    const { stdout } = await api.runPrinted(/curl .*/)
    let used = 3800 + Number(/"total_tokens":(\d+)/.exec(stdout)?.[1])
    for (const length of [800, 10, 8000]) {
      await api.records('demo-tinker', used)
      used += await api.chat('demo-tinker', 'a'.repeat(length))
    }
    await api.records('demo-tinker', used)
    expect(used).toBeGreaterThan(5000)
    await expect(api.chat('demo-tinker', 'Hello')).rejects.toMatchObject({ status: 429 })
    await until(() =>
      expect(api.output.stdout.match(/(?<=^Alert: .*tinker.* )\d+%/gm)).toEqual(['80%', '100%']),
    )
  })

  it.skipIf(!chromiumPath)(
    "has a usage page that follows a chat, and keeps users' text as text",
    async () => {
      const [api, browser] = await Promise.all([start(), launchBrowser()])
      onTestFinished(() => browser.close())
      const { page, problems } = await openPage(browser)
      const shows = (selector: string, text: string) =>
        until(async () => expect(await page.textContent(selector)).toContain(text))
      await page.goto(`${api.origin}/#key=demo-tinker`)
      await shows('h1', 'Tinker & <Sons>')
      await shows('.total', '3,800 of 5,000 · 76%')
      expect(await page.locator('#history tr').count()).toBe(4)

      await page.getByLabel('Message').fill(`<img src=x>${'a'.repeat(800)}`)
      await page.getByRole('button', { name: 'Send' }).click()
      await shows('#notice', 'You have used 81%')
      await shows('#reply', '<img src=x>')

      await page.getByLabel('API key').fill('demo-globex')
      await page.getByRole('button', { name: 'Show' }).click()
      await shows('#remaining', 'Unlimited')
      expect(problems).toEqual([])

      await page.goto(`${api.origin}/#key=wrong`)
      await shows('#notice', 'not known')
      expect(await page.isVisible('main')).toBe(false)
    },
  )
})
