// Next.js deploys only the packages that it sees named: Turbopack bundles them, and webpack builds trace them. Both
// read a name through this table. Other bundlers do not, and so leave a driver where it is installed.
const NAMES = {
  ioredis: 'ioredis',
  redis: 'redis',
  pg: 'pg',
  sqlite: 'better-sqlite3',
  memcached: 'memcache-client',
  mongodb: 'mongodb',
}

/** The driver that an app's build has taken in, if it has. Inside `try`, one that is not installed fails no build. */
export function deployedDriver(name: string): unknown {
  try {
    if (name === NAMES.ioredis) return require(NAMES.ioredis)
    if (name === NAMES.redis) return require(NAMES.redis)
    if (name === NAMES.pg) return require(NAMES.pg)
    if (name === NAMES.sqlite) return require(NAMES.sqlite)
    if (name === NAMES.memcached) return require(NAMES.memcached)
    if (name === NAMES.mongodb) return require(NAMES.mongodb)
  } catch {}
  return undefined
}
