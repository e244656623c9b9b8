import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http'
import { connect } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { expect, onTestFinished, vi } from 'vitest'
import { stringify } from 'yaml'
import { runProgram, scratchFolder } from '../support/cli.ts'
import { systemProgram } from '../support/install.mjs'
import { listen, send } from '../support/net.ts'
import { quickCommand } from '../support/quick-command.ts'

export const until = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 30_000, interval: 10 })

/** Starts a program that lasts for the running test at most. */
export function startProgram(
  program: string,
  args: string[],
  env = {},
  stopSignal: NodeJS.Signals = 'SIGKILL',
) {
  const child = spawn(program, args, { env: { ...process.env, ...env } })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (more) => {
      output[name] += more
    })
  }
  const exited = once(child, 'close').then(([code]) => code as number | null)
  const stop = (signal: NodeJS.Signals) => {
    child.kill(signal)
    return exited
  }
  onTestFinished(async () => void (await stop(stopSignal)))
  const firstOrigin = async () => {
    const find = () => /https?:\/\/127\.0\.0\.1:\d+/.exec(output.stdout + output.stderr)?.[0]
    await until(() => expect(find() ?? child.exitCode).not.toBeNull())
    expect(child.exitCode, output.stderr).toBeNull()
    return find() as string
  }
  return { child, output, exited, stop, firstOrigin }
}

export async function startUpstream(name: string, port = 0, journal = '') {
  const script = fileURLToPath(new URL('fixtures/upstream.mjs', import.meta.url))
  const program = startProgram(process.execPath, [script, name, String(port), journal])
  const origin = await program.firstOrigin()
  return { ...program, origin, port: Number(new URL(origin).port) }
}

/** Runs `headgate serve` on a free port, with the policy, if there is one, in a YAML file. */
export const startProxy = (policy: object | undefined, ...flags: string[]) =>
  startProxyAfter(undefined, policy, ...flags)

/** The same, after a shell command that sets a limit or redirects its output. */
export async function startProxyAfter(
  command: string | undefined,
  policy: object | undefined,
  ...flags: string[]
) {
  const file = join(scratchFolder(), 'headgate.yaml')
  const writePolicy = (next: object | string) =>
    writeFileSync(file, typeof next === 'string' ? next : stringify(next))
  if (policy) writePolicy(policy)
  const serve = [...(await quickCommand()), 'serve', '--listen', '127.0.0.1:0']
  const args = [...serve, ...(policy ? ['--policy', file] : []), ...flags]
  const program = command
    ? startProgram('sh', ['-c', `${command} && exec "$@"`, 'sh', process.execPath, ...args])
    : startProgram(process.execPath, args)
  const origin = await program.firstOrigin()
  const said = (pattern: RegExp) => program.output.stderr.match(new RegExp(pattern, 'g'))?.length ?? 0
  const says = (pattern: RegExp, times = 1) =>
    until(() => expect(said(pattern), program.output.stderr).toBeGreaterThanOrEqual(times))
  const reload = async (next: object | string) => {
    const outcome = /Reloaded|Kept the old policy/
    const before = said(outcome)
    writePolicy(next)
    program.child.kill('SIGHUP')
    await says(outcome, before + 1)
  }
  const workerIds = () => [...program.output.stderr.matchAll(/Worker (\d+) is ready/g)].map(([, id]) => +id)
  return { ...program, origin, file, writePolicy, reload, said, says, workerIds }
}

export function isRunning(id: number) {
  try {
    return process.kill(id, 0) && !/\) Z /.test(readFileSync(`/proc/${id}/stat`, 'utf8'))
  } catch {
    return false
  }
}

/** Stops a process with SIGSTOP. The result lets it go on, as the end of the test does. */
export function freeze(id: number) {
  const thaw = () => void (isRunning(id) && process.kill(id, 'SIGCONT'))
  process.kill(id, 'SIGSTOP')
  onTestFinished(thaw)
  return thaw
}

export const roomy = { limit: 1_000_000, window: '1m' }

/** A proxy with a limit that is never reached, in front of a handler in the test's own process. */
export async function proxyTo(handler: RequestListener, proxy: object = {}, policy: object = roomy) {
  const upstream = await listen(handler)
  return { ...(await startProxy({ ...policy, proxy: { upstreams: [upstream], ...proxy } })), upstream }
}

/** Answers with the request as it arrived. */
export async function echo(request: IncomingMessage, response: ServerResponse) {
  const { method, url, headers, rawHeaders } = request
  const body = await text(request).catch(() => undefined)
  response.end(JSON.stringify({ method, url, headers, rawHeaders, body }))
}

export const echoed = async (...args: Parameters<typeof send>) => JSON.parse((await send(...args)).body)

export async function inTurn<T>(count: number, ask: (index: number) => Promise<T>) {
  const results: T[] = []
  for (let index = 0; index < count; index++) results.push(await ask(index))
  return results
}

export const statuses = (count: number, ...args: Parameters<typeof send>) =>
  inTurn(count, async () => (await send(...args)).status)

/** A bare connection, for bytes that an HTTP client would not send. */
export function dial(origin: string, bytes = '') {
  const socket = connect(Number(new URL(origin).port), '127.0.0.1').on('error', () => {})
  onTestFinished(() => void socket.destroy())
  let received = ''
  socket.on('data', (chunk) => {
    received += chunk.toString('latin1')
  })
  socket.write(bytes, 'latin1')
  const closed = new Promise<string>((resolve) => socket.on('close', () => resolve(received)))
  const receives = (part: string) => until(() => expect(received).toContain(part))
  return { socket, closed, receives, received: () => received }
}

/** A self-signed certificate for one name, such as `IP:127.0.0.1`; nothing without openssl. */
export async function makeCertificate(name: string) {
  const openssl = await systemProgram('openssl')
  if (!openssl) return undefined
  const folder = scratchFolder()
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
  const kind = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test'.split(
    ' ',
  )
  const made = await runProgram(openssl, [
    ...kind,
    '-addext',
    `subjectAltName=${name}`,
    '-out',
    cert,
    '-keyout',
    key,
  ])
  expect(made.code, made.stderr).toBe(0)
  return { cert, key }
}
