import { cpSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { buildApp, type InstalledApp, startApp } from '../support/apps.ts'
import { projectRoot } from '../support/cli.ts'
import { freePort } from '../support/daemon.mjs'

const LEFT_OUT = /^(node_modules|\.next|\.data|\.env.*|next-env\.d\.ts|.*\.tsbuildinfo|.*\.md)$/

/** The portal's own settings, without the source maps and the bundler's cache, which are slow to make. */
const NEXT_CONFIG = `import own from './own.config'

const quick = { turbopackFileSystemCacheForBuild: false, turbopackSourceMaps: false, turbopackInputSourceMaps: false }
export default { ...own, experimental: { ...own.experimental, ...quick } }
`

export const NEXT_START = ['node_modules/next/dist/bin/next', 'start', '-H', '127.0.0.1']

/** Builds the portal's source alone, without what running it in the checkout has left behind. */
export async function buildPortal() {
  const parent = mkdtempSync(join(tmpdir(), 'portal-source-'))
  const source = join(parent, 'portal')
  try {
    const filter = (path: string) => !LEFT_OUT.test(basename(path))
    cpSync(join(projectRoot, 'examples/portal'), source, { recursive: true, filter })
    renameSync(join(source, 'next.config.ts'), join(source, 'own.config.ts'))
    writeFileSync(join(source, 'next.config.ts'), NEXT_CONFIG)
    return await buildApp({ folders: [source] })
  } finally {
    rmSync(parent, { recursive: true })
  }
}

/** The demo, as if behind a proxy, so that each browser can have an address of its own. */
export function settingsFor(port: number) {
  return {
    NODE_ENV: 'production',
    NEXT_TELEMETRY_DISABLED: '1',
    PORT: String(port),
    BETTER_AUTH_URL: `http://127.0.0.1:${port}`,
    BETTER_AUTH_SECRET: 'a secret for tests, of more than 32 characters',
    DEMO: '1',
    TRUSTED_PROXIES: '1',
    DATABASE_URL: '',
    SMTP_URL: '',
  }
}

export async function startPortal(built: InstalledApp, env: Record<string, string>, port?: number) {
  const app = await startApp(built, NEXT_START, { ...settingsFor(port ?? (await freePort())), ...env })
  const answer = await fetch(`${app.origin}/login`).catch(() => undefined)
  if (answer?.ok) return app
  await app.stop()
  throw new Error(`The portal did not start:\n${app.log()}`)
}
