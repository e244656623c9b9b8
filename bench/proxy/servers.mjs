// Starts the servers that the proxy benchmark compares, and loads them with wrk.
import { execFile, spawn } from 'node:child_process'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { freePort } from '../../test/support/daemon.mjs'

/** Never reached, so that every request is counted and then forwarded. */
export const LIMIT = 100_000_000
const CONNECTIONS = 64
const cleanUps = []
process.on('exit', () => {
  for (const cleanUp of cleanUps.toReversed()) cleanUp()
})
const local = (path) => fileURLToPath(new URL(path, import.meta.url))

/** @returns {string} a folder that lasts as long as the process */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'headgate-bench-'))
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** @param {(port: number) => string[]} command @returns {Promise<string>} the origin, once it answers */
async function start(command) {
  const port = await freePort()
  const [program, ...args] = command(port)
  const child = spawn(program, args, { stdio: 'ignore' })
  child.unref()
  cleanUps.push(() => child.kill('SIGKILL'))
  const origin = `http://127.0.0.1:${port}`
  for (let tries = 0; tries < 300 && child.exitCode === null; tries++) {
    if ((await fetch(origin).catch(() => undefined))?.ok) return origin
    await sleep(100)
  }
  throw new Error(`Did not start: ${program} ${args.join(' ')}`)
}

/** @param {string} nginx @param {string} http @param {string} location @returns {Promise<string>} */
function startNginx(nginx, http, location) {
  const folder = scratchFolder()
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  )
  return start((port) => {
    const config = `daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; }
      http { access_log off; keepalive_requests ${LIMIT}; ${temporary.join(' ')} ${http}
        server { listen 127.0.0.1:${port}; location / { ${location} } } }`
    writeFileSync(join(folder, 'nginx.conf'), config)
    return [nginx, '-p', folder, '-e', 'stderr', '-c', 'nginx.conf']
  })
}

/** The cheapest upstream there is, so that it hides no proxy's cost. @param {string} nginx @returns {Promise<string>} */
export const startUpstream = (nginx) =>
  startNginx(nginx, '', `default_type application/json; return 200 '{"hello":"world"}';`)

/** The least that an app can be. @returns {Promise<string>} */
export const startApp = () => start((port) => [process.execPath, local('app.mjs'), String(port)])

/** @param {string} upstream @param {string[]} [policyFlags] @returns {Promise<string>} */
export const startHeadgate = (upstream, policyFlags = ['--limit', `${LIMIT}/1m`]) =>
  start((port) => [
    ...[process.execPath, local('../../dist/cli/main.js'), 'serve', ...policyFlags],
    ...['--listen', `127.0.0.1:${port}`, '--upstream', upstream],
  ])

/** @param {string} upstream @returns {Promise<string>} */
export const startFastify = (upstream) =>
  start((port) => [process.execPath, local('fastify.mjs'), String(port), upstream, String(LIMIT)])

/** @param {string} nginx @param {string} upstream @returns {Promise<string>} */
export const startNginxProxy = (nginx, upstream) =>
  startNginx(
    nginx,
    `limit_req_zone $binary_remote_addr zone=clients:10m rate=1000000r/s;
     upstream app { server ${new URL(upstream).host}; keepalive ${CONNECTIONS * 2}; keepalive_requests ${LIMIT}; }`,
    `limit_req zone=clients burst=1000000 nodelay;
     proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection "";
     proxy_set_header Host $host; proxy_set_header X-Real-IP $remote_addr;
     proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Forwarded-Host $host;
     proxy_set_header X-Forwarded-Proto $scheme;`,
  )

/**
 * @param {string} wrk @param {string} origin @param {number} seconds @param {string[]} [flags] more for wrk
 * @returns {Promise<{ rate: number, p99: number }>}
 */
export async function load(wrk, origin, seconds, flags = []) {
  const args = ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--latency', ...flags, `${origin}/api/items`]
  const { stdout } = await promisify(execFile)(wrk, args)
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`Requests failed:\n${stdout}`)
  const [, p99, unit] = /99%\s+([\d.]+)(us|ms|s)/.exec(stdout)
  return {
    rate: Number(/Requests\/sec:\s+([\d.]+)/.exec(stdout)[1]),
    p99: Number(p99) * { us: 0.001, ms: 1, s: 1000 }[unit],
  }
}
