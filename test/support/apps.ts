// Installs, builds and starts the apps in test/apps, each against the packed package as a user would have it.
import { cpSync, existsSync, readFileSync } from 'node:fs'
import { basename, delimiter, dirname, join, resolve } from 'node:path'
import { cached, hashOfFolder, linkTree } from './apps/cache.ts'
import { packedHeadgate, runOrThrow } from './apps/package.ts'
import { cacheRoot, hashOf } from './cache.mjs'
import { extraCertificates } from './certificates.mjs'
import { projectRoot } from './cli.ts'
import { acceptsConnections, freePort, startDaemon } from './daemon.mjs'
import { fromCondaForge, npmTool } from './install.mjs'

const CURRENT_NODE = 26
/** Bundlers make many short-lived objects, and a larger young generation collects them less often. */
const BUILD_ENV = { NODE_OPTIONS: `--max-semi-space-size=64 ${process.env.NODE_OPTIONS ?? ''}` }

export interface AppSource {
  /**
   * Folders in test/apps, or absolute paths, laid one over another. The last holds package.json and its lock file, npm's or pnpm's,
   * so `['nuxt', 'nuxt-3']` and `['nuxt', 'nuxt-4']` share one source.
   */
  folders: string[]
  /** The Node program that installs, builds and runs the app. Default: this one. */
  node?: string
  /** For the build. */
  env?: Record<string, string>
}

export interface InstalledApp {
  folder: string
  node: string
}

export interface RunningApp {
  origin: string
  /** The end of what the app has printed. */
  log(): string
  stop(): Promise<void>
}

/** A current Node, for frameworks that need one; `undefined` when there is none, so that tests can skip. */
export async function newerNode() {
  if (Number.parseInt(process.versions.node, 10) >= CURRENT_NODE) return process.execPath
  return fromCondaForge('node', `nodejs=${CURRENT_NODE}`)
}

/** Without what the test runner sets, by which frameworks would take themselves to be under test. */
function environment(node: string, own: Record<string, string> = {}) {
  const runner = Object.keys(process.env).filter((name) =>
    /^(VITEST.*|TEST|MODE|DEV|PROD|SSR|BASE_URL)$/.test(name),
  )
  return {
    ...Object.fromEntries(runner.map((name) => [name, undefined])),
    PATH: dirname(node) + delimiter + process.env.PATH,
    NODE_ENV: 'production',
    NO_COLOR: '1',
    DO_NOT_TRACK: '1',
    NEXT_TELEMETRY_DISABLED: '1',
    NUXT_TELEMETRY_DISABLED: '1',
    ...own,
  } as Record<string, string>
}

function sourceFolders({ folders }: AppSource) {
  return ['shared', ...folders].map((name) => resolve(projectRoot, 'test/apps', name))
}

async function installedDependencies(source: string, node: string) {
  const files = ['package.json', 'package-lock.json']
  const hash = hashOf(...files.map((file) => readFileSync(join(source, file))), node, process.version)
  return cached(`${basename(source)}-modules`, hash, async (folder) => {
    for (const file of files) cpSync(join(source, file), join(folder, file))
    const args = ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund']
    await runOrThrow('npm', args, { cwd: folder, env: environment(node, extraCertificates()) })
  })
}

/** pnpm lays out node_modules itself, so headgate gets only what it declares. Its store keeps the downloads. */
async function installWithPnpm(cwd: string, node: string) {
  const pnpm = join(`${await npmTool('pnpm')}`, 'node_modules/pnpm/bin/pnpm.cjs')
  const places = [`--store-dir=${cacheRoot}/pnpm/store`, `--cache-dir=${cacheRoot}/pnpm/cache`]
  const args = [
    pnpm,
    'add',
    (await packedHeadgate()).tarball,
    '--ignore-scripts',
    '--prefer-offline',
    ...places,
  ]
  await runOrThrow(node, args, {
    cwd,
    env: environment(node, { ...extraCertificates(), NODE_ENV: 'development' }),
  })
}

/** Puts the app, its dependencies and headgate into `folder`, unbuilt: for a dev server or a type check. */
export async function installApp(source: AppSource, folder: string): Promise<InstalledApp> {
  const { node = process.execPath } = source
  const sources = sourceFolders(source)
  for (const each of sources) cpSync(each, folder, { recursive: true })
  if (existsSync(join(folder, 'pnpm-lock.yaml'))) {
    await installWithPnpm(folder, node)
    return { folder, node }
  }
  const dependencies = await installedDependencies(sources.at(-1) as string, node)
  linkTree(join(dependencies, 'node_modules'), join(folder, 'node_modules'))
  linkTree((await packedHeadgate()).folder, join(folder, 'node_modules/headgate'))
  return { folder, node }
}

/** Installs the app and runs its `build` script, unless this very source has been built against this very dist. */
export async function buildApp(source: AppSource): Promise<InstalledApp> {
  const { node = process.execPath, env = {} } = source
  const sources = sourceFolders(source)
  const hash = hashOf((await packedHeadgate()).hash, ...sources.map(hashOfFolder), JSON.stringify(env), node)
  const folder = await cached(basename(sources.at(-1) as string), hash, async (cwd) => {
    await installApp(source, cwd)
    await runOrThrow('npm', ['run', 'build', '--if-present'], {
      cwd,
      env: environment(node, { ...BUILD_ENV, ...env }),
    })
  })
  return { folder, node }
}

/** Runs `node ...args` in the app's folder, with HOST and PORT set (a free one by default), and waits until it listens. */
export async function startApp(
  { folder, node }: InstalledApp,
  args: string[],
  env: Record<string, string> = {},
): Promise<RunningApp> {
  const port = env.PORT ? Number(env.PORT) : await freePort()
  const daemon = await startDaemon(node, args, () => acceptsConnections(port), {
    cwd: folder,
    env: { ...process.env, ...environment(node, { HOST: '127.0.0.1', PORT: `${port}`, ...env }) },
    // A group of its own, so that the workers of a framework stop with it.
    detached: true,
  })
  return { origin: `http://127.0.0.1:${port}`, log: daemon.log, stop: daemon.stop }
}
