// Runs a server program on loopback for tests and benchmarks. Plain JavaScript, so that both can load it.
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { promisify } from 'node:util'

const START_PATIENCE_MS = 120_000

const idOfNobody = (flag) => Number(execFileSync('id', [flag, 'nobody']))

/** Options for `spawn`. Postgres, PgBouncer and Memcached all refuse to run as root. */
export const unprivileged = process.getuid?.() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : {}

/** A new folder that an unprivileged server may write to. */
export function serverFolder() {
  const path = mkdtempSync(join(tmpdir(), 'headgate-server-'))
  if (unprivileged.uid !== undefined) chownSync(path, unprivileged.uid, unprivileged.gid)
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 5 }) }
}

export function runUnprivileged(program, args) {
  return promisify(execFile)(program, args, { ...unprivileged, cwd: tmpdir() })
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

export async function acceptsConnections(port) {
  const socket = connect(port, '127.0.0.1')
  await once(socket, 'connect').finally(() => socket.destroy())
}

/**
 * Starts a program and waits until `isUp` resolves. `stop` sends a signal and waits for the exit.
 * @param {string} program @param {string[]} args @param {() => Promise<unknown>} isUp
 */
export async function startDaemon(program, args, isUp, { stopSignal = 'SIGKILL', user = unprivileged } = {}) {
  const child = spawn(program, args, { ...user, cwd: tmpdir(), stdio: ['ignore', 'ignore', 'pipe'] })
  let log = ''
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-20_000)
  })
  const kill = () => child.kill(stopSignal)
  process.once('exit', kill)
  let running = true
  const exited = once(child, 'exit').finally(() => {
    running = false
    process.off('exit', kill)
  })
  for (const giveUpAt = Date.now() + START_PATIENCE_MS; ; await sleep(20)) {
    try {
      await isUp()
      break
    } catch (error) {
      if (running && Date.now() < giveUpAt) continue
      kill()
      throw new Error(`${program} did not start: ${error.message}\n${log}`)
    }
  }
  return {
    pid: child.pid,
    log: () => log,
    async stop(signal = stopSignal) {
      child.kill(signal)
      await exited
    },
  }
}
