import Bowser from 'bowser'
import { isbot } from 'isbot'
import { shortDigest } from './short-digest.ts'

export interface Agent {
  readonly browser: string
  readonly system: string
  readonly device: string
  /** Stands for the whole text in a visitor's digest, which is quicker to take over something short. */
  readonly mark: string
}

const MAX_LENGTH = 512
const MAX_CACHED = 2000
const UNKNOWN = 'Unknown'
/** Bowser names a browser that it does not know by the start of the text, which would make names without end. */
const BROWSERS: ReadonlySet<string> = new Set(Object.values(Bowser.BROWSER_MAP))

const cache = new Map<string, Agent | null>()

function parse(text: string): Agent | null {
  const mark = shortDigest(text)
  if (text === '') return { browser: UNKNOWN, system: UNKNOWN, device: UNKNOWN, mark }
  if (isbot(text)) return null
  const parser = Bowser.getParser(text, true)
  const browser = parser.getBrowserName()
  const device = parser.getPlatformType()
  if (device === 'bot') return null
  return {
    browser: BROWSERS.has(browser) ? browser : UNKNOWN,
    system: parser.getOSName() || UNKNOWN,
    device: device || UNKNOWN,
    mark,
  }
}

/** `null` for a bot. */
export function agentOf(userAgent = ''): Agent | null {
  const text = userAgent.slice(0, MAX_LENGTH)
  let agent = cache.get(text)
  if (agent !== undefined) return agent
  if (cache.size >= MAX_CACHED) cache.delete(cache.keys().next().value as string)
  agent = parse(text)
  cache.set(text, agent)
  return agent
}
