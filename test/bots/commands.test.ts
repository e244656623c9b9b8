import { join } from 'node:path'
import { describe, expect, it, onTestFinished } from 'vitest'
import { call } from '../cli/support.ts'
import { scratchFolder } from '../support/cli.ts'
import { dnsServer, FAKE, FIREFOX, GOOGLEBOT, listServer, localNetwork, RANGES, REAL } from './support.ts'

localNetwork()

const line = (address: string, agent: string) =>
  `${address} - - [01/Jan/2027:00:00:00 +0000] "GET / HTTP/1.1" 200 5 "-" "${agent}"\n`
const LOG = [
  line(REAL, GOOGLEBOT),
  line(FAKE, GOOGLEBOT),
  line(FAKE, GOOGLEBOT),
  line(FAKE, 'GPTBot/1.1'),
  line('198.51.100.1', FIREFOX),
].join('')

async function project(files: Record<string, string> = {}) {
  const [list, dns] = [await listServer(RANGES), await dnsServer({})]
  const policy = {
    bots: { except: ['googlebot', 'gptbot'], verify: true },
    botDns: dns.address,
    rules: [{ path: '/ops', allow: list.url }],
  }
  const texts = Object.entries(files).map(([name, text]) => [name, text.replace('URL', list.url)])
  const folder = scratchFolder({
    'headgate.json': JSON.stringify(policy),
    'access.log': LOG,
    'google.json': RANGES,
    ...Object.fromEntries(texts),
  })
  onTestFinished(() => expect([list.calls, dns.asked]).toEqual([0, []]))
  const at = (name: string) => join(folder, name)
  return { at, run: (...args: string[]) => call([...args, '--policy', at('headgate.json')]) }
}

describe('with no network', () => {
  it('explain takes the word of --bot, and says what it did not fetch', async () => {
    const { run } = await project()
    const explain = async (...flags: string[]) =>
      JSON.parse((await run('explain', '/', '-H', `User-Agent: ${GOOGLEBOT}`, '--json', ...flags)).stdout)
    const unstated = await explain()
    expect(unstated.verdict.allowed).toBe(true)
    expect(JSON.stringify(unstated.stages)).toMatch(
      /names googlebot \(class search\).*is not fetched offline.*neither verified nor/,
    )
    expect((await explain('--bot', 'impostor')).verdict).toMatchObject({ status: 403, reason: 'bot' })
  })

  it('a table states what is verified and what a list holds', async () => {
    const { run, at } = await project({
      'good.yaml': `tests:
  - { request: GET /, headers: { User-Agent: Googlebot }, bot: verified, expect: allowed }
  - { request: GET /, headers: { User-Agent: Googlebot }, bot: impostor, expect: 403 }
  - { request: GET /ops, address: ${REAL}, given: { lists: { 'URL': [192.0.2.0/24] } }, expect: allowed }
  - { request: GET /ops, address: ${REAL}, expect: 503 }`,
      'idle.yaml': 'tests: [{ request: GET /, bot: verified, expect: allowed }]',
    })
    expect(await run('test', at('good.yaml'))).toMatchObject({ code: 0 })
    expect((await run('test', at('idle.yaml'))).stderr).toContain('a User-Agent header that names a bot')
  })

  it('replay reports traffic by class, and impostors once it has ranges', async () => {
    const { run, at } = await project()
    const plain = JSON.parse((await run('replay', at('access.log'), '--json')).stdout)
    expect(plain).toMatchObject({ refused: 0, bots: { impostors: [], names: [{ impostors: null }, {}] } })
    expect(plain.undecided.map(({ part }) => part)).toEqual(['verify', 'allow in rule /ops'])
    const flags = ['replay', at('access.log'), '--bot-ranges', `googlebot=${at('google.json')}`]
    expect(JSON.parse((await run(...flags, '--json')).stdout).bots).toEqual({
      classes: [
        { class: 'search', requests: 3, refused: 2, clients: 2 },
        { class: 'ai', requests: 1, refused: 0, clients: 1 },
        { class: 'none', requests: 1, refused: 0, clients: 1 },
      ],
      names: [
        {
          name: 'googlebot',
          class: 'search',
          requests: 3,
          refused: 2,
          clients: 2,
          verified: 1,
          impostors: 2,
        },
        { name: 'gptbot', class: 'ai', requests: 1, refused: 0, clients: 1, verified: null, impostors: null },
      ],
      impostors: [{ client: FAKE, name: 'googlebot', requests: 2, refused: 2 }],
    })
    expect((await run(...flags)).stdout).toMatch(
      /Traffic by bot class.*\n {2}search +3 .*203\.0\.113\.7 as googlebot +2/s,
    )
    expect((await run('replay', at('access.log'), '--bot-ranges', 'googlebot=./none.json')).stderr).toContain(
      'does not exist',
    )
  })
})
