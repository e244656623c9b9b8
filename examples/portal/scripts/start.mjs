// Installs what is missing, writes the demo's settings once, and starts the development server.
import { spawn, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const portal = fileURLToPath(new URL('..', import.meta.url))
const checkout = join(portal, '../..')
const QUIET = ['--ignore-scripts', '--no-audit', '--no-fund']

/** @param {string} cwd @param {string[]} args @returns {void} */
function node(cwd, args) {
  const { status } = spawnSync(process.execPath, args, { cwd, stdio: 'inherit' })
  if (status !== 0) throw new Error(`"node ${args.join(' ')}" failed in ${cwd}.`)
}

/** @param {string} cwd @param {string[]} args @returns {void} */
const npm = (cwd, args) => node(cwd, [String(process.env.npm_execpath), ...args])

/** Installs headgate as its package, the way that an app would have it. @returns {void} */
function installCheckout() {
  const setup = join(checkout, 'scripts/setup.mjs')
  if (!existsSync(setup)) throw new Error('headgate is not installed. Run "npm install headgate".')
  node(checkout, [setup])
  const folder = mkdtempSync(join(tmpdir(), 'portal-'))
  try {
    npm(checkout, ['pack', '--ignore-scripts', '--silent', '--pack-destination', folder])
    npm(portal, ['install', '--no-save', '--include=dev', ...QUIET, join(folder, readdirSync(folder)[0])])
  } finally {
    rmSync(folder, { recursive: true })
  }
}

process.chdir(portal)
if (!process.env.npm_execpath) throw new Error('Start the portal with "npm start".')
if (!existsSync('node_modules/next')) npm(portal, ['ci', '--include=dev', ...QUIET])
if (!existsSync('node_modules/headgate')) installCheckout()
if (!existsSync('.env.development.local')) {
  const settings = `BETTER_AUTH_SECRET=${randomBytes(32).toString('hex')}\nDEMO=1\n`
  writeFileSync('.env.development.local', settings, { mode: 0o600 })
}

// The demo's password is public and its inbox is open, so it listens on this machine only.
const { PORT = '3000' } = process.env
const env = { BETTER_AUTH_URL: `http://localhost:${PORT}`, NEXT_TELEMETRY_DISABLED: '1', ...process.env }
const args = ['node_modules/next/dist/bin/next', 'dev', '--hostname', 'localhost', '--port', PORT]
const server = spawn(process.execPath, args, { env, stdio: 'inherit' })
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.kill(signal))
server.on('exit', (code) => process.exit(code ?? 0))
