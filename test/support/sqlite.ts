import Module from 'node:module'
import { join } from 'node:path'
import { npmTool } from './install.mjs'

/**
 * Makes sure that this process can load a SQLite driver, installing better-sqlite3 on a Node that has none.
 * A child process needs `env` for that. `undefined` when no driver can be had.
 */
export async function provideSqlite(): Promise<{ env: Record<string, string> } | undefined> {
  if (process.getBuiltinModule('node:sqlite')) return { env: {} }
  const folder = await npmTool('sqlite')
  if (!folder) return undefined
  const env = { NODE_PATH: join(folder, 'node_modules') }
  Object.assign(process.env, env)
  // Node reads NODE_PATH only at start-up, unless asked again.
  ;(Module as unknown as { _initPaths(): void })._initPaths()
  return { env }
}
