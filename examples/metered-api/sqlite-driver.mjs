import { spawnSync } from 'node:child_process'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'

/** @returns {boolean} */
function hasDriver() {
  try {
    return Boolean(
      process.getBuiltinModule('node:sqlite') ?? createRequire(import.meta.url).resolve('better-sqlite3'),
    )
  } catch {
    return false
  }
}

/** Node 22.13 and later have SQLite built in. For an older one, this installs a driver into this folder. @returns {void} */
export function provideSqlite() {
  if (hasDriver()) return
  console.log('This Node has no SQLite of its own. Installing better-sqlite3...')
  const args = ['install', '--prefix', '.', '--no-save', '--no-audit', '--no-fund', 'better-sqlite3@12']
  const cwd = fileURLToPath(new URL('.', import.meta.url))
  const { status } = spawnSync('npm', args, { cwd, stdio: 'inherit', shell: process.platform === 'win32' })
  if (status !== 0) throw new Error('better-sqlite3 could not be installed. Use Node 22.13 or later.')
}
