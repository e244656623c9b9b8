import { describe, expect, it } from 'vitest'
import type { Policy } from '../../src/index.ts'
import { createMetrics } from '../../src/insight/index.ts'
import { errorOf } from '../gate/support.ts'
import {
  botGate,
  dnsServer,
  FAKE,
  FIREFOX,
  GOOGLEBOT,
  listServer,
  localNetwork,
  RANGES,
  REAL,
  until,
} from './support.ts'

const network = localNetwork()
const YANDEX = 'Mozilla/5.0 (compatible; YandexBot/3.0; +http://yandex.com/bots)'
const VERIFYING: Policy = { bots: { verify: true }, botRanges: { googlebot: '192.0.2.0/24' } }
const EVERYONE = ['0.0.0.0/0', '::/0']

describe('conditions', () => {
  it.each([
    ['any', [GOOGLEBOT, 'curl/8.5.0', 'SomeCrawler/1.0'], [FIREFOX, '']],
    ['none', [FIREFOX, ''], [GOOGLEBOT]],
    ['search', [GOOGLEBOT, YANDEX], ['GPTBot/1.1']],
    ['ai', ['GPTBot/1.1', 'Claude-User/1.0 (claudebot@anthropic.com)'], [GOOGLEBOT]],
    [['preview', 'monitor'], ['Slackbot 1.0', 'kube-probe/1.30'], ['curl/8']],
    ['tool', ['python-requests/2.32'], ['SomeCrawler/1.0']],
    ['other', ['SomeCrawler/1.0'], ['curl/8']],
    ['GPTBot', ['GPTBot/1.1'], ['ClaudeBot/1.0']],
    ['facebookexternalhit', ['facebookexternalhit/1.1'], ['facebookexternalhit/1.1 Facebot Twitterbot/1.0']],
  ])('bot: %s', async (bot, met, unmet) => {
    const { as } = botGate({ rules: [{ bot, deny: EVERYONE }] })
    for (const agent of met) expect([agent, await as(agent)]).toEqual([agent, 403])
    for (const agent of unmet) expect([agent, await as(agent)]).toEqual([agent, 200])
  })

  it.each([
    ['*ExampleCrawler*', 'a examplecrawler/2', 403],
    ['ExampleCrawler', 'ExampleCrawler/2', 200],
    ['a*b*c', 'a-c-b-c', 403],
    ['ab*bc', 'abc', 200],
    ['a.c', 'abc', 200],
    ['', '', 403],
  ])('userAgent: %j with %j', async (userAgent, agent, status) => {
    expect(await botGate({ rules: [{ userAgent, deny: EVERYONE }] }).as(agent)).toBe(status)
  })

  it('exempts a bot that can be verified only once it is, and restricts its impostors too', async () => {
    const { as, warnings } = botGate({
      ...VERIFYING,
      bots: { verify: true, mode: 'shadow' },
      limits: { closed: { limit: 0, window: '1m' } },
      rules: [
        { path: '/', limit: 'closed' },
        { bot: 'googlebot', without: 'closed' },
        { path: '/private', bot: 'search', deny: EVERYONE },
        { path: '/fakes', bot: 'impostor', deny: EVERYONE },
      ],
    })
    const both = async (path: string) => [await as(GOOGLEBOT, REAL, path), await as(GOOGLEBOT, FAKE, path)]
    expect([await both('/'), await both('/private'), await both('/fakes')]).toEqual([
      [200, 429],
      [403, 403],
      [200, 403],
    ])
    expect(warnings).toEqual([])
  })

  it('gives limits in rules that differ only by bot their own counts', async () => {
    const limit = { limit: 1, window: '1m' }
    const rules = [
      { bot: 'ai', limit },
      { bot: 'tool', limit: { ...limit } },
    ]
    const { as, gate } = botGate({ rules })
    expect(await as('GPTBot')).toBe(200)
    gate.reload({ rules: rules.toReversed(), clock: () => Date.UTC(2027, 0, 1) })
    expect([await as('curl/8'), await as('GPTBot')]).toEqual([200, 429])
  })

  it.each<[Policy, string[]]>([
    [{ rules: [{ userAgent: 'probe*', skip: true }] }, ['FORGEABLE_EXEMPTION']],
    [{ rules: [{ bot: 'googlebot', skip: true }] }, ['FORGEABLE_EXEMPTION']],
    [{ ...VERIFYING, rules: [{ bot: 'search', skip: true }] }, ['FORGEABLE_EXEMPTION']],
    [{ rules: [{ bot: 'monitor', address: 'private', skip: true }] }, []],
    [
      {
        ...VERIFYING,
        rules: [
          { bot: 'verified', skip: true },
          { bot: 'ai', bots: 'deny' },
        ],
      },
      [],
    ],
    [{ rules: [{ bot: 'impostor', bots: 'deny' }] }, ['BOTS_NOT_VERIFIED']],
    [{ botRanges: { googlebot: 'https://lists.example/google.json' } }, ['BOTS_NOT_VERIFIED']],
    [{ bots: { except: 'uptimerobot', verify: true } }, ['UNVERIFIABLE_BOT']],
  ])('lints %j', (policy, codes) => {
    expect(botGate(policy).warnings.map((warning) => warning.split(':')[0])).toEqual(codes)
  })

  it.each<[object, RegExp]>([
    [{ rules: [{ bot: 'googlbot', bots: 'deny' }] }, /^rules\[0\].bot .* Did you mean googlebot\?$/],
    [{ bots: { verify: 'yes' } }, /^bots.verify must be true or false/],
    [{ botRanges: { googlebot: [] } }, /^botRanges.googlebot must be/],
    [{ botRanges: { verified: '192.0.2.1' } }, /^botRanges.verified must be/],
    [{ botDns: 'dns.example' }, /^botDns must be/],
    [{ botDns: '127.0.0.1:99999' }, /^botDns must be/],
    [{ limit: 1, window: '1m', by: 'bots' }, /network, bot, /],
  ])('refuses %j', (policy, message) => {
    expect(errorOf(() => botGate(policy)).message).toMatch(message)
  })
})

describe('verify', () => {
  it('refuses "curl googlebot", which passes without it', async () => {
    expect(await botGate({ bots: { except: 'googlebot' } }).as('curl googlebot')).toBe(200)
    const { url } = await listServer(RANGES)
    const { as, events } = botGate({
      bots: { except: 'googlebot', verify: true },
      botRanges: { googlebot: url },
    })
    await until(async () => expect(await as('curl googlebot')).toBe(403))
    expect(events).toMatchObject([
      { reason: 'bot', bot: 'googlebot', botClass: 'search', verification: 'impostor' },
    ])
    expect([await as(GOOGLEBOT, REAL), await as(GOOGLEBOT, '2001:db8:1::5'), await as(FIREFOX)]).toEqual([
      200, 200, 200,
    ])
    expect([await as(GOOGLEBOT, '2001:db8:1:1::5'), await as('curl/8', REAL)]).toEqual([403, 403])
  })

  it('verifies the name that a user agent passes by, when it has two', async () => {
    const { as } = botGate({ ...VERIFYING, bots: { except: 'googlebot', verify: true } })
    expect(await as('Facebot Twitterbot googlebot')).toBe(403)
  })

  it('refuses only impostors when there is no except, and knows the bots of botRanges', async () => {
    const { as } = botGate({ bots: { verify: true }, botRanges: { PartnerSync: [REAL] } })
    expect([await as('curl/8'), await as('PartnerSync/2', REAL), await as('PartnerSync/2')]).toEqual([
      200, 200, 403,
    ])
  })

  it("fetches a maker's list when its bot first comes, and holds no request for it", async () => {
    let answer = () => {}
    const server = await listServer((_, response) => {
      answer = () => response.end(RANGES)
    })
    network.standIn = server.url
    const { as } = botGate({ bots: { except: ['gptbot', 'bingbot'], verify: true } })
    expect([await as(FIREFOX), network.outside]).toEqual([200, []])
    expect([await as('GPTBot/1.1'), await as('GPTBot/1.1')]).toEqual([200, 200])
    await until(() => expect(server.calls).toBe(1))
    answer()
    await until(async () => expect(await as('GPTBot/1.1')).toBe(403))
    expect([await as('GPTBot/1.1', REAL), network.outside]).toEqual([200, ['https://openai.com/gptbot.json']])
  })

  it('fetches and looks up nothing while it is off', async () => {
    const [list, dns] = [await listServer(RANGES), await dnsServer({})]
    const { as } = botGate({
      botRanges: { gptbot: list.url },
      botDns: dns.address,
      rules: [{ bot: 'any', limit: { limit: 9, window: '1m', by: 'bot' } }],
    })
    for (const agent of [GOOGLEBOT, YANDEX, 'GPTBot']) expect(await as(agent)).toBe(200)
    await fetch(list.url)
    expect([list.calls, dns.asked]).toEqual([1, []])
  })

  it('reports in shadow mode, in events and metrics', async () => {
    const { as, events, gate } = botGate({ ...VERIFYING, bots: { verify: true, mode: 'shadow' } })
    const metrics = createMetrics({ gate })
    expect([
      await as(GOOGLEBOT),
      await as(GOOGLEBOT, REAL),
      await as('a"b crawler'),
      await as(FIREFOX),
    ]).toEqual([200, 200, 200, 200])
    expect(events).toMatchObject([{ type: 'would-refuse', reason: 'bot', verification: 'impostor' }])
    expect(metrics.snapshot().bots).toEqual({
      'search googlebot impostor': { requests: 1, refused: 0, wouldRefuse: 1 },
      'search googlebot verified': { requests: 1, refused: 0, wouldRefuse: 0 },
      'other other unverified': { requests: 1, refused: 0, wouldRefuse: 0 },
    })
    expect(metrics.text()).toContain(
      'bot_would_refuse_total{class="search",bot="googlebot",verification="impostor"} 1',
    )
  })
})

describe('DNS', () => {
  const ip6 = '20010db8000000000000000000000005'
  const RECORDS = {
    'PTR 9.2.0.192.in-addr.arpa': 'spider.yandex.com',
    'A spider.yandex.com': REAL,
    [`PTR ${[...ip6].reverse().join('.')}.ip6.arpa`]: 'six.yandex.net',
    'AAAA six.yandex.net': ip6,
    'PTR 1.113.0.203.in-addr.arpa': 'spider.yandex.com',
    'PTR 2.113.0.203.in-addr.arpa': 'spider.notyandex.com',
    'A spider.notyandex.com': '203.0.113.2',
    'PTR 3.113.0.203.in-addr.arpa': 'crawl.googlebot.com',
    'A crawl.googlebot.com': '203.0.113.3',
  }
  async function start(more: Policy = {}) {
    const dns = await dnsServer(RECORDS)
    const policy: Policy = {
      bots: { verify: true },
      botDns: dns.address,
      rules: [{ bot: 'verified', redirect: 'https://verified.example/' }],
      ...more,
    }
    const made = botGate(policy)
    const stateOf = async (address: string, agent = YANDEX) =>
      ({ 200: 'neither', 403: 'impostor' })[await made.as(agent, address)] ?? 'verified'
    return { ...made, dns, policy, stateOf }
  }

  it.each([
    ['a name that leads back', REAL, 'verified'],
    ['the same over IPv6', '2001:db8::5', 'verified'],
    ['a name that leads elsewhere', '203.0.113.1', 'impostor'],
    ['a domain that only ends alike', '203.0.113.2', 'impostor'],
    ["another bot's domain", '203.0.113.3', 'impostor'],
    ['no name', FAKE, 'impostor'],
  ])('%s', async (_, address, state) => {
    const { stateOf, dns } = await start()
    expect(await stateOf(address)).toBe('neither')
    await until(async () => expect(await stateOf(address)).toBe(state))
    expect(dns.asked.filter((question) => question.startsWith('PTR'))).toHaveLength(1)
    expect(dns.asked.join()).not.toContain('notyandex')
  })

  it('keeps an answer over a reload and while the server fails, and takes a failure for no answer', async () => {
    const { stateOf, dns, time, gate, policy } = await start()
    await until(async () => expect(await stateOf(REAL)).toBe('verified'))
    gate.reload({ ...policy, clock: () => time.now })
    dns.mode = 'fail'
    time.now += 2 * 86_400_000
    await until(async () => {
      expect([await stateOf(REAL), await stateOf(FAKE)]).toEqual(['verified', 'neither'])
      time.now += 60_000
      expect(dns.asked.length).toBeGreaterThan(6)
    })
    dns.mode = 'answer'
    await until(async () => {
      time.now += 60_000
      expect([await stateOf(REAL), await stateOf(FAKE)]).toEqual(['verified', 'impostor'])
    })
  })

  it.each([
    ['answer', 20],
    ['silent', 16],
  ] as const)(
    'makes few look-ups for impostors on 2,000 addresses when its server is set to %s',
    async (mode, most) => {
      const { as, dns } = await start()
      dns.mode = mode
      for (let index = 0; index < 2000; index++) {
        await as(YANDEX, `198.18.${index >> 8}.${index & 255}`)
        if (mode === 'answer' && index % 20 === 0) await new Promise(setImmediate)
      }
      await until(() => expect(dns.asked.length).toBeGreaterThanOrEqual(16))
      expect(dns.asked.length).toBeLessThanOrEqual(most)
    },
  )

  it("verifies an address that the maker's list lacks, unless botRanges decides", async () => {
    network.standIn = (await listServer(RANGES)).url
    const { stateOf } = await start()
    await until(async () => expect(await stateOf('203.0.113.3', GOOGLEBOT)).toBe('verified'))
    const own = await start(VERIFYING)
    expect([await own.stateOf('203.0.113.3', GOOGLEBOT), own.dns.asked]).toEqual(['impostor', []])
  })
})

describe('by: bot', () => {
  const policy: Policy = {
    ...VERIFYING,
    bots: { verify: true, mode: 'shadow' },
    limits: { crawlers: { limit: 2, window: '1m', by: 'bot' } },
    rules: [{ limit: 'crawlers' }],
  }

  it("counts a bot across its addresses, and lets no impostor spend the real one's budget", async () => {
    const { as, events } = botGate(policy)
    const three = async (agent: string, prefix: string) => [
      await as(agent, `${prefix}.1`),
      await as(agent, `${prefix}.2`),
      await as(agent, `${prefix}.3`),
    ]
    expect(await three(GOOGLEBOT, '203.0.113')).toEqual([200, 200, 429])
    expect(await three(GOOGLEBOT, '192.0.2')).toEqual([200, 200, 429])
    expect(await three(FIREFOX, '198.51.100')).toEqual([200, 200, 200])
    expect(events.flatMap((event) => (event.type === 'refused' ? event.key : []))).toEqual([
      'bot:googlebot:impostor',
      'bot:googlebot',
    ])
  })

  it("takes a bot's name for its key in an override and a reset", async () => {
    const { as, gate } = botGate(policy)
    await gate.override('Googlebot', { limit: 'crawlers', size: 1 })
    expect([await as(GOOGLEBOT, REAL), await as(GOOGLEBOT, REAL)]).toEqual([200, 429])
    await gate.reset('bot:googlebot', { limit: 'crawlers' })
    expect(await as(GOOGLEBOT, REAL)).toBe(200)
    await expect(gate.override('googlbot', { limit: 'crawlers', size: 1 })).rejects.toMatchObject({
      code: 'INVALID_KEY',
    })
  })
})
