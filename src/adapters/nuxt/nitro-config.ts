import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { Nuxt } from '@nuxt/schema'
import type { FoundPolicy } from './read-policy.ts'
import type { Preset } from './server/nitro.ts'
import { DIST } from './templates.ts'

interface NitroOptions {
  entry: string
  serveStatic: boolean | string
  alias: Record<string, string>
  externals: { inline?: unknown[]; traceInclude?: string[] }
}

/** The entries whose outside requests all come over a socket. */
const LISTENING =
  /presets\/(?:node\/runtime\/node-|_nitro\/runtime\/nitro-dev|vercel\/runtime\/vercel(?:\.|$))/
const DRIVERS = ['ioredis', 'redis', 'pg', 'better-sqlite3', 'memcache-client', 'mongodb']

/** A store's URL loads its driver by name when the server starts, which the build cannot see by itself. */
function driversOf(rootDir: string): string[] {
  const require = createRequire(join(rootDir, 'package.json'))
  try {
    const { dependencies = {} } = require('./package.json')
    return DRIVERS.filter((name) => Object.hasOwn(dependencies, name)).map((name) => require.resolve(name))
  } catch {
    // A driver that is needed and missing is named when the server starts.
    return []
  }
}

/** Nitro leaves JavaScript outside the server folder unbundled in development and prerendering, and then cannot find it. */
function isOwnFile({ options: { rootDir, buildDir } }: Nuxt, id: string): boolean {
  return (
    id.startsWith(`${rootDir}/`) && !id.startsWith(buildDir) && !id.includes('/node_modules/', rootDir.length)
  )
}

/** Fits the server's build to the module. What it returns is filled in before any template is written. */
export function configureNitro(nuxt: Nuxt, policy: FoundPolicy, helpers: string): Preset {
  const preset = { listens: false, servesAssets: false }
  const hook = nuxt.hook as (name: string, listener: (argument: never) => void) => void
  const mayNameStore = policy.isCode || JSON.stringify(policy.data).includes('"store":')
  hook('nitro:config', (config: Partial<NitroOptions>) => {
    // An action that imports its helpers by name, as for a unit test, gets the same ones, bound to the app's gate.
    config.alias = { ...config.alias, 'headgate/actions': helpers }
    config.externals ??= {}
    const { inline = [], traceInclude = [] } = config.externals
    // The generated files reach into the package, so all of it is bundled, and the app has one copy.
    config.externals.inline = [
      ...inline,
      DIST,
      /^headgate(?:\/|$)/,
      helpers.slice(0, helpers.lastIndexOf('/')),
    ]
    if (policy.isCode) config.externals.inline.push((id: string) => isOwnFile(nuxt, id))
    if (mayNameStore) config.externals.traceInclude = [...traceInclude, ...driversOf(nuxt.options.rootDir)]
  })
  hook('nitro:init', ({ options }: { options: NitroOptions }) => {
    preset.listens = LISTENING.test(options.entry ?? '')
    preset.servesAssets = Boolean(options.serveStatic)
  })
  return preset
}
