import Bowser from 'bowser'
import { isbot } from 'isbot'
import { shortDigest } from './short-digest.ts'

export interface Agent {
  readonly browser: string
  readonly system: string
  readonly device: string
  /** Major versions, or empty. */
  readonly browserVersion: string
  readonly systemVersion: string
  /** The browser and the system as the lists of versions name them. */
  readonly releases: readonly [string, string]
  /** Stands for the whole text in a visitor's digest, which is quicker to take over something short. */
  readonly mark: string
}

const MAX_LENGTH = 512
const MAX_CACHED = 2000
const UNKNOWN = 'Unknown'
/** Bowser names a browser that it does not know by the start of the text, which would make names without end. */
const BROWSERS: ReadonlySet<string> = new Set(Object.values(Bowser.BROWSER_MAP))

const NAMELESS: Omit<Agent, 'mark'> = {
  browser: UNKNOWN,
  system: UNKNOWN,
  device: UNKNOWN,
  browserVersion: '',
  systemVersion: '',
  releases: [UNKNOWN, UNKNOWN],
}

const cache = new Map<string, Agent | null>()

export const releaseOf = (name: string, version: string): string => (version ? `${name} ${version}` : name)

const majorOf = (version = ''): string => /^\d{1,4}(?!\d)/.exec(version)?.[0] ?? ''

function parse(text: string): Agent | null {
  const mark = shortDigest(text)
  if (text === '') return { ...NAMELESS, mark }
  if (isbot(text)) return null
  const parser = Bowser.getParser(text, true)
  const device = parser.getPlatformType() || UNKNOWN
  if (device === 'bot') return null
  const { name = '', version } = parser.getBrowser()
  const [browser, browserVersion] = BROWSERS.has(name) ? [name, majorOf(version)] : [UNKNOWN, '']
  const os = parser.getOS()
  const system = os.name || UNKNOWN
  // Windows sends the version of its kernel, such as NT 6.1 for Windows 7.
  const systemVersion = system === 'Windows' ? (os.versionName ?? '') : majorOf(os.version)
  const releases = [releaseOf(browser, browserVersion), releaseOf(system, systemVersion)] as const
  return { browser, system, device, browserVersion, systemVersion, releases, mark }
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
