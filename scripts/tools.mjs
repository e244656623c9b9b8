import { spawnSync } from 'node:child_process'
import { delimiter } from 'node:path'
import { fileURLToPath } from 'node:url'

/** @param {string} path @returns {string} */
export function fromRoot(path) {
  return fileURLToPath(new URL(`../${path}`, import.meta.url))
}

/**
 * Runs a command of the project's own tools in the project's root, and tells whether it succeeded.
 * @param {string} command @param {string[]} [args] @returns {boolean}
 */
export function runTool(command, args = []) {
  const { status } = spawnSync(command, args, {
    cwd: fromRoot('.'),
    env: { ...process.env, PATH: fromRoot('node_modules/.bin') + delimiter + process.env.PATH },
    stdio: 'inherit',
    shell: process.platform === 'win32',
  })
  return status === 0
}
