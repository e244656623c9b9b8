/** A Cluster or Sentinel URL, taken apart. */
export interface RedisGroup {
  kind: 'cluster' | 'sentinel'
  /** `redis://` or `rediss://`. */
  scheme: string
  /** `USER:PASSWORD@`, percent-encoded, or nothing. */
  login: string
  /** Each `HOST:PORT`. */
  seeds: string[]
  /** Sentinel: the name of the group. */
  name: string
  /** Sentinel: `/DB`, or nothing. */
  database: string
}

const GROUP_URL = /^(rediss?)-(cluster|sentinel):\/\/([^/?#]*@)?([^/?#@]+)(?:\/([\w.:-]+)(\/\d+)?)?\/?$/
const SEED = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i
const DEFAULT_PORTS = { cluster: 6379, sentinel: 26_379 }

/** Gives nothing for a URL that is not of this form. */
export function readRedisGroup(url: string): RedisGroup | undefined {
  const match = GROUP_URL.exec(url)
  if (!match) return undefined
  const [, scheme, , login = '', hosts, name = '', database = ''] = match
  const kind = match[2] as RedisGroup['kind']
  if ((kind === 'sentinel') !== (name !== '')) return undefined
  const seeds: string[] = []
  for (const each of hosts.split(',')) {
    const [, host, port = DEFAULT_PORTS[kind]] = SEED.exec(each) ?? []
    if (!host) return undefined
    seeds.push(`${host}:${port}`)
  }
  return { kind, scheme: `${scheme}://`, login, seeds, name, database }
}
