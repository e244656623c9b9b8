export const BOT_CLASSES = ['search', 'ai', 'preview', 'monitor', 'tool', 'other'] as const
export type BotClass = (typeof BOT_CLASSES)[number]

export interface KnownBot {
  readonly name: string
  readonly class: BotClass
  /** What its user agent holds, in lower case. */
  readonly token: string
  /** Where its maker lists its addresses. */
  readonly url?: string | undefined
  /** The domains in which its addresses have their names. */
  readonly domains?: readonly string[] | undefined
}

const GOOGLE = 'https://developers.google.com/static/crawling/ipranges/'
const ANTHROPIC = 'https://claude.com/crawling/bots.json'

const bot = (name: string, kind: BotClass, url?: string, domains?: string[], token = name): KnownBot => ({
  name,
  class: kind,
  token,
  url,
  domains,
})

/** Bots whose makers publish nothing that the gate reads. */
const unlisted = (kind: BotClass, names: string): KnownBot[] =>
  names.split(' ').map((name) => bot(name, kind))

/** The first whose token a user agent holds is the one that it claims to be. */
export const knownBots = (): KnownBot[] => [
  // Apple's Messages borrows two other bots' names, and comes from its users' own addresses.
  bot('imessage', 'preview', undefined, undefined, 'facebot twitterbot'),
  bot('googlebot', 'search', `${GOOGLE}common-crawlers.json`, ['googlebot.com']),
  bot('adsbot-google', 'search', `${GOOGLE}special-crawlers.json`, ['google.com']),
  bot('bingbot', 'search', 'https://www.bing.com/toolbox/bingbot.json', ['search.msn.com']),
  bot('applebot', 'search', 'https://search.developer.apple.com/applebot.json', ['applebot.apple.com']),
  bot('yandexbot', 'search', undefined, ['yandex.ru', 'yandex.com', 'yandex.net'], 'yandex.com/bots'),
  bot('baiduspider', 'search', undefined, ['baidu.com', 'baidu.jp']),
  bot('gptbot', 'ai', 'https://openai.com/gptbot.json'),
  bot('oai-searchbot', 'ai', 'https://openai.com/searchbot.json'),
  bot('chatgpt-user', 'ai', 'https://openai.com/chatgpt-user.json'),
  bot('claude-user', 'ai', ANTHROPIC),
  bot('claude-searchbot', 'ai', ANTHROPIC),
  bot('claudebot', 'ai', ANTHROPIC),
  bot('perplexity-user', 'ai', 'https://www.perplexity.ai/perplexity-user.json'),
  bot('perplexitybot', 'ai', 'https://www.perplexity.ai/perplexitybot.json'),
  bot('ccbot', 'ai', 'https://index.commoncrawl.org/ccbot.json'),
  bot('mistralai-user', 'ai', 'https://mistral.ai/mistralai-user-ips.json'),
  bot('facebookexternalhit', 'preview', 'https://www.facebook.com/peering/geofeed'),
  bot('stripe', 'tool', 'https://stripe.com/files/ips/ips_webhooks.json', undefined, 'stripe/1.0'),
  ...unlisted('search', 'duckduckbot petalbot seznambot qwantbot mojeekbot msnbot slurp'),
  ...unlisted('ai', 'bytespider amazonbot meta-externalagent meta-externalfetcher diffbot youbot cohere-ai'),
  ...unlisted('preview', 'telegrambot twitterbot slackbot discordbot linkedinbot pinterestbot redditbot'),
  bot('whatsapp', 'preview', undefined, undefined, 'whatsapp/'),
  ...unlisted('monitor', 'uptimerobot pingdom statuscake site24x7 kube-probe elb-healthchecker googlehc'),
  ...unlisted('tool', 'curl wget python-requests python-urllib python-httpx aiohttp scrapy go-http-client'),
  ...unlisted('tool', 'libwww-perl apache-httpclient node-fetch axios postmanruntime headlesschrome'),
  ...unlisted('other', 'ahrefsbot semrushbot mj12bot dotbot'),
]
