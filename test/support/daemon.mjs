// Runs a server program on loopback for tests and benchmarks. Plain JavaScript, so that both can load it.
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, mkdtempSync, rmSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { until } from './until.mjs'

const START_PATIENCE_MS = 180_000
const LOG_LENGTH = 100_000
const PORT_TRIES = 3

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

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

export async function freePort() {
  return (await freePorts(1))[0]
}

/** Calls `start` with two free ports, and again with others should another process take one meanwhile. */
export async function onFreePorts(start) {
  for (let tries = 1; ; tries++) {
    try {
      return await start(...(await freePorts(2)))
    } catch (error) {
      if (tries === PORT_TRIES || !/already in use|EADDRINUSE/i.test(error.message)) throw error
    }
  }
}

export async function acceptsConnections(port) {
  const socket = connect(port, '127.0.0.1')
  await once(socket, 'connect').finally(() => socket.destroy())
  return true
}

async function launch(program, args, isUp, { stopSignal = 'SIGKILL', ...options }) {
  const child = spawn(program, args, { cwd: tmpdir(), ...options, stdio: ['ignore', 'pipe', 'pipe'] })
  let log = ''
  const record = (text) => {
    log = (log + text).slice(-LOG_LENGTH)
  }
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', record)
  child.on('error', (error) => record(error.message))

  let running = true
  function signal(name) {
    try {
      if (running && child.pid) process.kill(options.detached ? -child.pid : child.pid, name)
    } catch (error) {
      if (error.code !== 'ESRCH') throw error
    }
  }
  const killAtExit = () => signal(stopSignal)
  process.setMaxListeners(process.getMaxListeners() + 1).once('exit', killAtExit)
  const closed = new Promise((resolve) => child.once('close', resolve)).then(() => {
    running = false
    process.off('exit', killAtExit).setMaxListeners(process.getMaxListeners() - 1)
  })
  async function kill(name = stopSignal) {
    signal(name)
    await closed
  }

  let reason = 'it exited'
  async function answers() {
    try {
      return await isUp(log)
    } catch (error) {
      reason = error.message
    }
  }
  const settled = await until(() => !running || answers(), START_PATIENCE_MS).catch(() => false)
  if (settled && running) return { log: () => log, signal, kill }
  await kill()
  throw new Error(`${[program, ...args].join(' ')} did not start: ${reason}\n${log}`)
}

/**
 * Starts a program and waits until `isUp`, which is given what it has printed, gives something true.
 * Besides `stopSignal` and `folder`, the options are those of `spawn`; with `detached`, its children get its signals too.
 * @param {string} program @param {string[]} args @param {(log: string) => unknown} isUp
 */
export async function startDaemon(program, args, isUp, { folder, ...options } = {}) {
  let current = await launch(program, args, isUp, options)
  return {
    /** The end of what it has printed. */
    log: () => current.log(),
    freeze: () => current.signal('SIGSTOP'),
    thaw: () => current.signal('SIGCONT'),
    /** Ends it, as a crash unless another signal is named, and keeps its data. */
    kill: (signal) => current.kill(signal),
    async restart() {
      await current.kill()
      current = await launch(program, args, isUp, options)
    },
    /** Ends it and removes `folder`. */
    async stop() {
      await current.kill()
      folder?.remove()
    },
  }
}

/** The `stop` of a group of servers. */
export const stopAll = (servers) => async () =>
  void (await Promise.all(servers.map((server) => server.stop())))
