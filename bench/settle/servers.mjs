// Starts the stand-in model and the proxy, each in a process that reports what it uses.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { scratchFolder } from '../proxy/servers.mjs'

/** @typedef {{ origin: string, resources(): Promise<{ cpuSeconds: number, peakMb: number }>, stop(): void }} Server */

/** @param {string} script @param {string[]} [args] @returns {Promise<Server>} */
async function start(script, args = []) {
  const execArgv = ['--import', new URL('resources.mjs', import.meta.url).href]
  const child = fork(new URL(script, import.meta.url), args, { execArgv, silent: true })
  const origin = await new Promise((resolve, reject) => {
    child.on('exit', () => reject(new Error(`Did not start: ${script}`)))
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        const found = /http:\/\/127\.0\.0\.1:\d+/.exec(text)
        if (found) resolve(found[0])
      })
    }
  })
  async function resources() {
    child.send('report')
    return (await once(child, 'message'))[0]
  }
  return { origin, resources, stop: () => void child.kill('SIGKILL') }
}

/** @returns {Promise<Server>} */
export const startModel = () => start('model.mjs')

/** @param {string} upstream @param {object} limit @returns {Promise<Server>} */
export function startProxy(upstream, limit) {
  const policy = join(scratchFolder(), 'headgate.json')
  writeFileSync(policy, JSON.stringify(limit))
  return start('../../dist/cli/main.js', [
    'serve',
    '--policy',
    policy,
    '--listen',
    '127.0.0.1:0',
    '--upstream',
    upstream,
  ])
}
