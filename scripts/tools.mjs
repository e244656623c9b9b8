import { execFile, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { delimiter } from 'node:path'
import { fileURLToPath } from 'node:url'

/** @param {string} path @returns {string} */
export function fromRoot(path) {
  return fileURLToPath(new URL(`../${path}`, import.meta.url))
}

const IN_ROOT = {
  cwd: fromRoot('.'),
  env: { ...process.env, PATH: fromRoot('node_modules/.bin') + delimiter + process.env.PATH },
  shell: process.platform === 'win32',
}

/**
 * Runs a command of the project's own tools in the project's root, and tells whether it succeeded.
 * @param {string} command @param {string[]} [args] @returns {boolean}
 */
export function runTool(command, args = []) {
  return spawnSync(command, args, { ...IN_ROOT, stdio: 'inherit' }).status === 0
}

/**
 * The same beside other work. What the command printed comes with its result.
 * @param {string} command @param {string[]} args @returns {Promise<{ succeeded: boolean, output: string }>}
 */
export function runToolAside(command, args) {
  return new Promise((resolve) =>
    execFile(command, args, { ...IN_ROOT, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ succeeded: !error, output: stdout + stderr || (error?.message ?? '') }),
    ),
  )
}

/** As `runTool`, and leaves this process free to tend other work. @returns {Promise<boolean>} */
export async function runToolAsync(command, args) {
  const [status] = await once(spawn(command, args, { ...IN_ROOT, stdio: 'inherit' }), 'close')
  return status === 0
}
